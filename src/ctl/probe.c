#include <modbus.h>
#include <string.h>

#include "ctl/commands.h"
#include "io/listen.h"
#include "util/signals.h"
#include "util/text.h"

#define TRIAL_TIME (60 * MILLISECOND)
#define TRIAL_PATIENCE (300 * MILLISECOND)
#define MOST_GUESSES 48

struct guess {
	int order, shift, table; /* UNSET, 0 and UNSET leave things as they are */
	double oddness;
};

static void print_signals(const struct listening *h, const struct experiment *exp)
{
	char name[16];

	printf("%-9s %8s %14s %14s %12s\n", "signal", "position", "raw", "scaled", "rms");
	for (int k = 0; k < h->inputs.count; k++) {
		const struct wire *w = &h->inputs.wire[k];
		const char *doubt = listening_doubt(h, exp, k);

		printf("%-9s %8d %14.7g %14.7g %12.5g%s%s\n", wire_name(w, name, sizeof(name)),
		       w->signal.position, (h->signal[k].last - w->signal.offset) / w->signal.scale,
		       h->signal[k].last, listening_rms(h, k), doubt ? "  " : "",
		       doubt ? doubt : "");
	}
}

static void print_sequence(const struct listening *h, const struct experiment *exp)
{
	const double rate =
	        exp->io.type == IO_UDP ? exp->sample_rate : (double)(h->samples - 1) / h->seconds;

	if (rate < 3 * exp->grid.frequency)
		puts("phase sequence: the link is too slow to show it");
	else if (!(fabs(h->turn) > 1e-5 * h->sweep))
		puts("phase sequence: none, the voltages do not turn");
	else
		printf("phase sequence: %s\n",
		       h->turn > 0 ? "positive (a, b, c)"
		                   : "negative (a, c, b), which rotord handles too");
}

/* A cycle without its writes is scaled up by their number. */
static void print_rate(const struct listening *h, const struct experiment *exp, bool answered)
{
	struct plan reads, writes;

	if (exp->io.type == IO_UDP) {
		printf("rate: the sender sustains %.0f Hz; the file says %g Hz\n",
		       (double)(h->periods - 1) / h->seconds, exp->sample_rate);
		return;
	}
	plan_reads(&exp->io, &reads);
	plan_writes(&exp->io, &writes);

	const bool estimated =
	        !answered && writes.count && exp->io.connection != CONNECTION_EXCHANGE;
	const double scale = estimated ? 1 + (double)writes.count / reads.count : 1;
	const double highest = 1e9 / (scale * histogram_quantile(&h->cycle, 0.99));

	printf("rate: a cycle takes %.0f us at the median and %.0f us at worst%s\n",
	       scale * histogram_quantile(&h->cycle, 0.5) / 1e3,
	       scale * histogram_quantile(&h->cycle, 1) / 1e3,
	       estimated ? ", with its writes estimated" : "");
	printf("rate: the link sustains up to %.0f Hz in 99 %% of cycles; the file says %g Hz%s\n",
	       highest, exp->sample_rate, exp->sample_rate > highest ? ", which is too fast" : "");
}

static void print_refusals(const struct listening *h)
{
	for (int k = LINK_SHORT; k <= LINK_MISSED; k++)
		if (h->counter[k])
			printf("frames %s: %ju\n", link_counter_names[k], (uintmax_t)h->counter[k]);
	if (h->fault)
		printf("the node fails: %s\n", link_explain(h->fault));
}

/* Returns false if that would move a signal out of range. */
static bool apply(const struct guess *g, struct io_config *io)
{
	struct signal *const lists[] = { io->voltages, io->currents, &io->dc_voltage };
	const int counts[] = { io->voltage_count, io->current_count,
		               io->dc_voltage.position != UNSET };

	io->counter.position = io->applied.position = UNSET;
	for (int list = 0; list < COUNT_OF(lists); list++)
		for (struct signal *s = lists[list]; s < lists[list] + counts[list]; s++) {
			s->position += g->shift;
			s->byte_order = g->order == UNSET ? s->byte_order : g->order;
			s->table = g->table == UNSET ? s->table : g->table;
			if (s->position < 0)
				return false;
		}
	return true;
}

/* Manuals count from 1, or from 30001 and 40001, which also name the table. */
static int list_guesses(const struct experiment *exp, struct guess *guesses)
{
	const bool modbus = experiment_scope(exp) & ONLY_MODBUS;
	const struct guess moves[] = { { UNSET, 0, UNSET, 0 },
		                       { UNSET, -1, UNSET, 0 },
		                       { UNSET, 1, UNSET, 0 },
		                       { UNSET, 0, !exp->io.table, 0 },
		                       { UNSET, -30001, TABLE_INPUT, 0 },
		                       { UNSET, -40001, TABLE_HOLDING, 0 } };
	const int orders = experiment_scope(exp) & (ONLY_RAW | ONLY_MODBUS) ? 4 : 0;
	int count = 0;

	for (int order = UNSET; order < orders; order++)
		for (int k = order == UNSET;
		     k < (modbus ? COUNT_OF(moves) : 3) && order != exp->io.byte_order; k++) {
			guesses[count] = moves[k];
			guesses[count++].order = order;
		}
	return count;
}

static void print_guess(const char *lead, const struct guess *g)
{
	char text[160] = "";

	if (g->order != UNSET)
		text_append(text, sizeof(text), " and byte_order: %s", byte_order_names[g->order]);
	if (g->shift)
		text_append(text, sizeof(text), " and every input's address %d %s%s", abs(g->shift),
		            g->shift < 0 ? "lower" : "higher",
		            abs(g->shift) == 1 ? " (off by one)" : "");
	if (g->table != UNSET)
		text_append(text, sizeof(text), " and table: %s",
		            g->table == TABLE_INPUT ? "input" : "holding");
	printf("%s%s\n", lead, text + strlen(" and"));
}

/* Never with answers: a guess must not write anywhere. */
static void suggest(const struct experiment *exp, struct listening *scratch)
{
	static struct experiment trial;
	struct guess guesses[MOST_GUESSES];
	const struct guess *best = NULL;
	const int count = list_guesses(exp, guesses);
	struct error err;

	for (struct guess *g = guesses; g < guesses + count; g++) {
		trial = *exp;
		g->oddness = apply(g, &trial.io) && !listen_to(&trial, false, TRIAL_TIME,
		                                               TRIAL_PATIENCE, scratch, &err)
		                     ? listening_oddness(scratch, exp)
		                     : INFINITY;
		if (g->oddness < (best ? best->oddness : 1))
			best = g;
	}
	if (!best) {
		puts("No other byte order or address looks right. Is the grid on? Check encoding, "
		     "scale and offset.");
		return;
	}
	print_guess("suggestion: the values look right with", best);
	for (const struct guess *g = guesses; g < guesses + count; g++)
		if (g != best && g->oddness <= 2 * best->oddness)
			print_guess("            or with", g);
}

static int probe(const struct experiment *exp, bool answer, double duration, struct error *err)
{
	static struct listening heard;
	const int64_t length = clock_from_seconds(duration);

	if (exp->io.type == IO_REPLAY)
		return error_input(err, "%s: 'rotorctl info' shows what a recording holds",
		                   exp->path);
	if (listen_to(exp, answer, length, MAX(length, 2 * SECOND), &heard, err))
		return -1;
	if (heard.samples)
		print_signals(&heard, exp);
	if (heard.samples > 1) {
		print_sequence(&heard, exp);
		print_rate(&heard, exp, answer);
	}
	print_refusals(&heard);
	if (listening_oddness(&heard, exp) < 1)
		return heard.fault ? error_system(err, "the link failed while it was probed") : 0;
	if (heard.samples || heard.fault == EMBXILADD || heard.counter[LINK_SHORT])
		suggest(exp, &heard);
	return error_system(err, "the link does not give the samples that %s describes", exp->path);
}

int command_probe(struct client *client, int argc, char **argv)
{
	double duration = 1;
	bool answer = false;
	const struct usage usage = {
		"rotorctl probe",
		"FILE",
		"Reads an experiment's link, for commissioning, and never enables anything. It "
		"shows each signal,\n"
		"the phase sequence and the rate that the link sustains. If values look wrong, it "
		"tries other\n"
		"byte orders and addresses, and exits with 1. Stop the daemon first.",
		1,
		1,
		{ { "duration", "SECONDS", "default 1", .number = &duration, .min = 0.01,
		    .max = 3600 },
		  { "answer", NULL,
		    "write off in each cycle, once the outputs are known to be right",
		    .flag = &answer } },
	};
	struct error err;
	struct experiment *exp =
	        experiment_load_for(PURPOSE_WIRING, options_parse(&usage, argc, argv)[0], &err);

	(void)client;
	signals_catch_stop();

	const bool failed = !exp || probe(exp, answer, duration, &err);

	experiment_destroy(exp);
	fflush(stdout);
	return failed ? error_report(&err) : EXIT_SUCCESS;
}

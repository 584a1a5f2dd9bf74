/* `rotorctl probe`: what a link delivers, held against its file. */
#include <modbus.h>
#include <string.h>

#include "config/library.h"
#include "ctl/commands.h"
#include "ctl/draft.h"
#include "ctl/probe_guess.h"
#include "protect/sample_delivery.h"
#include "util/signals.h"
#include "util/text.h"

#define PATIENCE (2 * SECOND)
#define PACE_TOLERANCE 0.05
#define WRONG_PACE 2 /* times too fast or too slow: less may be a simulator that lags */

static void print_frames(const struct listening *h)
{
	char text[FAULT_TEXT_SIZE] = "";

	if (!h->taken.size)
		return;
	sighting_describe(h->taken, text, sizeof(text));
	if (h->neighbour.size) {
		text_append(text, sizeof(text), "; beside them come ");
		sighting_describe(h->neighbour, text, sizeof(text));
	}
	printf("samples: %s\n", text);
}

static void print_signals(const struct listening *h, const struct experiment *exp)
{
	char name[WIRE_NAME_SIZE];
	int width = 9;

	for (int k = 0; k < exp->io.extra_count; k++)
		width = MAX(width, (int)strlen(exp->io.extras[k].name));
	printf("%-*s %8s %14s %14s %12s\n", width, "signal", "position", "raw", "scaled", "rms");
	for (int k = 0; k < h->inputs.count; k++) {
		const struct wire *w = &h->inputs.wire[k];
		const char *doubt = listening_doubt(h, exp, k);

		printf("%-*s %8d ", width, wire_name(w, exp, name), w->signal.position);
		if (isnan(h->signal[k].last) && !doubt)
			printf("%14s", "no value");
		else
			printf("%14.7g %14.7g %12.5g",
			       (h->signal[k].last - w->signal.offset) / w->signal.scale,
			       h->signal[k].last, listening_rms(h, k));
		printf("%s%s\n", doubt ? "  " : "", doubt ? doubt : "");
	}
}

static void print_grid(const struct listening *h, const struct experiment *exp)
{
	const double rate =
	        exp->too_slow ? (double)(h->samples - 1) / h->seconds : exp->sample_rate;
	const double frequency = grid_check_turns(&h->voltages) * rate;

	printf("voltage: %.4g V rms to neutral; the file says %g V\n", grid_check_rms(&h->voltages),
	       exp->grid.voltage);
	if (rate < 3 * exp->grid.frequency || isnan(frequency)) {
		puts("phase sequence: the link is too slow to show it");
	} else if (fabs(frequency) < 0.01 * exp->grid.frequency) {
		puts("phase sequence: none, the voltages do not turn");
	} else {
		printf("frequency: %.2f Hz; the file says %g Hz\n", fabs(frequency),
		       exp->grid.frequency);
		printf("phase sequence: %s\n",
		       frequency > 0 ? "positive (1, 2, 3)"
		                     : "negative (1, 3, 2), which rotord handles too");
	}
}

/* Both return whether the link keeps the file's rate. With answers, a sender may wait for them. */
static bool print_pace(const struct listening *h, const struct experiment *exp, bool answered)
{
	const double rate = (double)(h->voltages.periods - 1) / h->seconds,
	             pace = rate / exp->sample_rate;

	printf("rate: the sender sustains %.0f Hz; the file says %g Hz", rate, exp->sample_rate);
	printf(fabs(pace - 1) > PACE_TOLERANCE ? ", so that is %.3g times real time\n" : "\n",
	       pace);
	return answered || (pace < WRONG_PACE && pace > 1.0 / WRONG_PACE);
}

/* A cycle without its writes is scaled up by their number. */
static bool print_cycles(const struct listening *h, const struct experiment *exp, bool answered)
{
	struct wiring outputs;

	wiring_outputs(&exp->io, &outputs);

	const int writes = outputs.plan.count;
	const bool estimated = !answered && writes && exp->io.connection != CONNECTION_EXCHANGE;
	const double scale = estimated ? 1 + (double)writes / h->inputs.plan.count : 1;
	const double usual = scale * histogram_quantile(&h->cycle, 0.5),
	             highest = 1e9 / (scale * histogram_quantile(&h->cycle, 0.99));

	printf("rate: a cycle takes %.0f us at the median and %.0f us at worst%s\n", usual / 1e3,
	       scale * histogram_quantile(&h->cycle, 1) / 1e3,
	       estimated ? ", with its writes estimated" : "");
	printf("rate: the link sustains up to %.0f Hz in 99 %% of cycles; the file says %g Hz%s\n",
	       highest, exp->sample_rate, exp->sample_rate > highest ? ", which is too fast" : "");
	return usual * exp->sample_rate < 1e9;
}

static void print_refusals(const struct listening *h)
{
	for (int k = LINK_SHORT; k <= LINK_MISSED; k++)
		if (h->counter[k])
			printf("frames %s: %ju\n", link_counter_names[k], (uintmax_t)h->counter[k]);
	if (*h->complaint)
		printf("%s: %s\n", h->fault ? "the node fails" : "no samples", h->complaint);
	if (*h->doubt)
		printf("note: %s\n", h->doubt);
}

/* Returns how many there are. */
static int print_contradictions(const struct listening *h, const struct experiment *exp,
                                bool keeps_rate)
{
	const double delivered =
	        experiment_cycle(exp) * (double)h->samples / (double)h->voltages.periods;
	const bool lean = !exp->too_slow && delivered < sample_delivery_needed(exp);
	char text[GRID_CHECK_TEXT_SIZE];
	const bool wrong_grid = grid_check_contradiction(&h->voltages, exp, text);

	if (wrong_grid)
		printf("wrong: %s\n", text);
	if (lean)
		printf("wrong: the link delivers %.3g samples in a grid cycle, where control needs "
		       "%.3g\n",
		       delivered, sample_delivery_needed(exp));
	else if (!keeps_rate)
		printf("wrong: the link does not run at sample_rate, %g Hz\n", exp->sample_rate);
	return wrong_grid + (lean || !keeps_rate);
}

static int probe(const struct experiment *exp, bool answer, double duration, struct error *err)
{
	static struct listening heard;
	const int64_t length = clock_from_seconds(duration);
	bool keeps_rate = true;

	if (exp->io.type == IO_REPLAY)
		return error_input(err, "%s: 'rotorctl info' shows what a recording holds",
		                   exp->path);
	if (listen_to(exp, answer, length, MAX(length, PATIENCE), &heard, err))
		return -1;
	print_frames(&heard);
	if (heard.samples)
		print_signals(&heard, exp);
	if (heard.samples > 1) {
		print_grid(&heard, exp);
		keeps_rate =
		        (exp->io.type == IO_UDP ? print_pace : print_cycles)(&heard, exp, answer);
	}
	print_refusals(&heard);

	const bool any = heard.samples, plausible = listening_oddness(&heard, exp) < 1;
	const bool unmapped = fault_cause(heard.fault) == CAUSE_EXCEPTION &&
	                      fault_detail(heard.fault) == MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;

	if (!any && !*heard.complaint)
		return error_system(err, "nothing arrives at %s",
		                    exp->io.type == IO_UDP ? exp->io.listen : exp->io.target);
	if (plausible && heard.fault)
		return error_system(err, "the link failed while it was probed");
	if (!(heard.samples > 1 && print_contradictions(&heard, exp, keeps_rate)) && plausible &&
	    !*heard.complaint)
		return 0;
	if (!plausible && (any || unmapped || heard.counter[LINK_SHORT]) &&
	    !probe_guess(exp, &heard) && (any || unmapped))
		puts("No other byte order or address looks right. Is the grid on? Check encoding, "
		     "scale and offset.");
	return error_system(err, "the link does not give the samples that %s describes", exp->path);
}

int command_probe(struct client *client, int argc, char **argv)
{
	struct draft_options draft = { .duration = 1, .unit = 1 };
	bool answer = false;
	const struct usage usage = {
		"rotorctl probe",
		"[FILE]",
		"Reads an experiment's link, and never enables anything. It shows what arrives, "
		"each "
		"signal, the\n"
		"grid's voltage, frequency and sequence, and the link's rate. It exits with 1 if "
		"those "
		"contradict\n"
		"the file, and then tries other byte orders and addresses. Stop the daemon first.\n"
		"With --listen or --modbus in place of FILE, it prints a first experiment file.",
		0,
		1,
		{ { "duration", "SECONDS", "default 1", .number = &draft.duration, .min = 0.01,
		    .max = 3600 },
		  { "answer", NULL,
		    "write off in each cycle, once the outputs are known to be right",
		    .flag = &answer },
		  { "listen", "HOST:PORT", "where a simulator sends its UDP frames",
		    .text = &draft.listen },
		  { "modbus", "HOST:PORT", "a Modbus TCP node", .text = &draft.node },
		  { "unit", "ID", "that node's unit id; default 1", .number = &draft.unit,
		    .max = 255, .whole = true },
		  { "address", "N", "the first of its registers to look at; default 0",
		    .number = &draft.address, .max = 65535, .whole = true } },
	};
	const char *path = library_resolve_operands(options_parse(&usage, argc, argv))[0];
	struct error err;

	(void)client;
	if (!!path + !!draft.listen + !!draft.node != 1)
		return options_complain(&usage, "give one of FILE, --listen and --modbus");
	if (answer && !path)
		return options_complain(&usage,
		                        "--answer needs a FILE that says where the outputs are");
	signals_catch_stop();
	if (!path)
		return draft_print(&draft, &err) ? error_report(&err) : EXIT_SUCCESS;

	struct experiment *exp = experiment_read(path, &err);
	const bool failed = !exp || probe(exp, answer, draft.duration, &err);

	experiment_destroy(exp);
	fflush(stdout);
	return failed ? error_report(&err) : EXIT_SUCCESS;
}

/* Says what a link delivers where that is not what its file expects. */
#include "ctl/probe_guess.h"

#include <string.h>

#include "util/text.h"

#define TRIAL_TIME (60 * MILLISECOND)
#define TRIAL_PATIENCE (300 * MILLISECOND)
#define MOST_GUESSES 48

struct guess {
	int order, shift, table; /* UNSET, 0 and UNSET leave things as they are */
	double oddness;
};

/* Returns false if that would move a signal out of range. */
static bool apply(const struct guess *g, struct io_config *io)
{
	struct signal *const lists[] = { io->voltages, io->currents, &io->dc_voltage };
	const int counts[] = { io->voltage_count, io->current_count,
		               io->dc_voltage.position != UNSET };

	io->counter.position = io->applied.position = UNSET;
	io->extra_count = 0;
	for (int list = 0; list < COUNT_OF(lists); list++)
		for (struct signal *s = lists[list]; s < lists[list] + counts[list]; s++) {
			const bool scaled = s->exponent != UNSET;

			s->position += g->shift;
			s->exponent += scaled ? g->shift : 0;
			s->byte_order = g->order == UNSET ? s->byte_order : g->order;
			s->table = g->table == UNSET ? s->table : g->table;
			if (s->position < 0 || s->position > UINT16_MAX ||
			    (scaled && (s->exponent < 0 || s->exponent > UINT16_MAX)))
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

bool probe_guess(const struct experiment *exp, struct listening *scratch)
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
	if (!best)
		return false;
	print_guess("suggestion: the values look right with", best);
	for (const struct guess *g = guesses; g < guesses + count; g++)
		if (g != best && g->oddness <= 2 * best->oddness)
			print_guess("            or with", g);
	return true;
}

/* Currents that are added to a law's reference: control.inject. keys.c says what each field means.
 */
#ifndef CONFIG_TONES_H
#define CONFIG_TONES_H

#include "yaml/schema.h"

#define TONES_MAX 16

/* The later choices are the sequences from 2 up, which only more phases have. */
enum tone_sequence { SEQUENCE_ZERO, SEQUENCE_POSITIVE, SEQUENCE_NEGATIVE };

/*
 * Phase k of n carries amplitude cos(2 pi frequency t + angle - 2 pi h k / n), for the sequence h.
 * Phases count in the order in which the grid's voltage reaches them.
 */
struct tone {
	double amplitude, frequency, order, angle, at, until, voltage_limit;
	int sequence, phase;
};

struct tones {
	int count;
	struct tone tone[TONES_MAX];
};

extern const struct key tone_keys[];

struct experiment;

/* h, which is negative for the negative sequence. */
static inline int tone_sequence_number(const struct tone *tone)
{
	if (tone->sequence == UNSET)
		return 1;
	if (tone->sequence == SEQUENCE_NEGATIVE)
		return -1;
	return tone->sequence > SEQUENCE_NEGATIVE ? tone->sequence - 1 : tone->sequence;
}

/* In Hz, on a grid of that frequency. */
static inline double tone_frequency(const struct tone *tone, double grid)
{
	return isnan(tone->order) ? tone->frequency : tone->order * grid;
}

/* Refuses what the converter cannot inject. `path` is the list's in the document. */
int tones_check(const struct tones *tones, const struct experiment *exp, const char *path,
                struct document *doc, struct error *err);

/* From one tone or a list as a file spells them, or the same in JSON. They are checked. */
int tones_from_json(struct tones *tones, const json_t *value, const struct experiment *exp,
                    struct error *err);

#endif

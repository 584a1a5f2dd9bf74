/* What a bench did while it was pulsed: an entry for each period, from the quiet lead-in on. */
#ifndef COMMISSION_CAPTURE_H
#define COMMISSION_CAPTURE_H

#include "sample/snapshot.h"
#include "startup/pulses.h"

/* The answers that go with the samples. */
struct answer {
	bool on, lost; /* it is enabled; its sample never came, so the last answer stood */
	double duty[ROTOR_MAX_PHASES];
};

struct capture {
	struct pulse_plan plan;
	int phases, count;
	uint64_t first;                 /* the number of the first sample */
	int filled;                     /* entries that stand in for samples which were lost */
	int pulses, begins[PULSES_MAX]; /* the entries whose answers begin a pulse */
	double cycle;                   /* of the grid, in samples */
	double slowest; /* s: the longest that an answer took, if the caller knows */
	struct rotor_measurement *m;
	struct answer *answer;

	/* The rest is private. */
	int capacity;
	double rate;
};

struct capture *capture_create(const struct experiment *exp, double ceiling, struct error *err);
void capture_destroy(struct capture *c);

/* Takes snapshots in order, and keeps those of the test. Fails if that goes on for too long. */
int capture_add(struct capture *c, const struct snapshot *s, struct error *err);

/* Measures the cycle. Fails unless all pulses are there, with few samples lost. */
int capture_finish(struct capture *c, struct error *err);

#endif

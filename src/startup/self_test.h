/* Fires the pulses that come before the regulator, and judges the wiring by them. Safe in real
 * time. */
#ifndef STARTUP_SELF_TEST_H
#define STARTUP_SELF_TEST_H

#include "startup/wiring_fit.h"

enum self_test_step { SELF_TEST_REST, SELF_TEST_PULSE, SELF_TEST_PASSED, SELF_TEST_FAILED };

struct self_test {
	double duty[ROTOR_MAX_PHASES]; /* of a pulse */

	/* The rest is private. */
	bool judges, firing;    /* the latter: the latest pulse counts */
	bool dead_bus, probing; /* the latter: its first pulse is still to be judged */
	int spoilt;             /* pulses that were fired again */
	struct pulse_plan plan;
	int64_t age; /* samples since the latest pulse began; below zero before the first */
	int attempts;
	double rectified; /* A: the most that the diodes have carried between two pulses */
	int tried;        /* mistakes */
	struct mistake likeliest;
	struct fit sound, best;
	struct pulse_set set;
	struct rotor_measurement window[PULSE_WINDOW_MAX];
};

/*
 * With a ceiling above 0 A, it judges nothing: the pulses are for `rotorctl commission` to read.
 * On a bus that reads dead, a pulse first proves that it is. The others follow with
 * control.self_test.
 */
void self_test_begin(struct self_test *t, const struct experiment *exp, double ceiling,
                     bool dead_bus);

struct self_test_input {
	const struct rotor_measurement *m;
	unsigned steps;
	bool fit;  /* the grid is; or else no pulse begins */
	bool late; /* the far end is doing without the answers, so a pulse is not what it seems */
};

/* For each sample. With SELF_TEST_FAILED comes a trip. */
enum self_test_step self_test_step(struct self_test *t, const struct experiment *exp,
                                   const struct self_test_input *in, struct trip *trip);

#endif

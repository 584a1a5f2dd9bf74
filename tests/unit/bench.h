/* The engine against the plant in simulated time, with a real bench's flaws in between. */
#ifndef TESTS_BENCH_H
#define TESTS_BENCH_H

#include "law/following.h"
#include "sim/simulation.h"
#include "support.h"

/* All zero is an ideal bench. */
struct flaws {
	void (*sense)(struct rotor_measurement *m); /* spoils the readings */
	double dead_time;                           /* as a share of the period */
	double noise, step;                         /* of the currents, A; twice as many volts */
	double gain_error;                          /* with a sign of its own for each channel */
	bool own_feedback;              /* the test says what the contacts' feedback reads */
	bool blocked;                   /* the gates */
	int lost_answers, lost_samples; /* from now on, so many in a row */
	unsigned late;                  /* periods, as the engine is told */
	double extra[EXTRA_MAX];        /* what the extra inputs read */
	double external[EXTERNAL_MAX];  /* and those of io.externals */
};

extern struct simulation sim;
extern struct snapshot now;
extern struct flaws flaws;
extern const struct engine *bench_engine; /* the one whose outcome is told */

/* Takes over the experiment. The plant's `delay` may differ from the experiment's. */
void bench_begin(struct experiment *exp, int delay);

/*
 * A 60 kVA converter at 10 kHz with a limit of 135 A. Each text goes inside its section, but `more`
 * is whole lines.
 */
struct experiment *bench_lcl(const char *converter, const char *control, const char *more);

/* What its file says when it states the lightly damped filter; and a scenario that has the same. */
#define TOLD "filter: {capacitance: 50e-6, damping: 0.1, inductance: 0.2e-3}"
#define LIGHT_FILTER "filter: {capacitance: 50e-6, damping: 0.1, grid_side: 0.2e-3}\n"

/* That converter with its filter stated and no neutral, with these AC inputs. */
struct experiment *bench_sensed(const char *inputs, const char *control);
#define TWO_CURRENTS "voltages: [0, 1, 2], currents: [3, 4]"
#define TWO_LINES "line_to_line: true, voltages: [0, 1], currents: [3, 4, 5]"

/* Takes over the experiment, in the scenario with this text. */
void bench_begin_in(struct experiment *exp, const char *scenario, ...) PRINTF_LIKE(2);

/* Gives the bench the conduct of a file that is read so, with this io section. */
void bench_take_conduct(bool first_release, const char *io);

/* After a change of sim.scenario. */
void bench_rebuild(int delay);

/* Gives a start the process of a user's law, if it needs one. */
void bench_supply(const struct engine *engine, struct command *command);

const char *bench_command(enum command_kind kind);
const char *bench_swap(const struct experiment *next);
void bench_lose_link(void);
void bench_set(double p, double q);
void bench_set_law(const char *name, double value);
void bench_amplitude(double amplitude);

/* Gives the engine one sample. Returns its duties, or NULL for off. */
const double *bench_answer(const struct rotor_measurement *m, unsigned steps);

/* The paper's law's regulator, in an engine. */
#define regulator_of(engine) (((struct following *)(engine).law.state)->regulator)

/* Returns the largest true current on the way. */
double bench_run(double seconds);

/* The same, but it ends at a trip, once the answers under way have taken effect. */
double bench_run_to_trip(double seconds);

/* test_experiment() at 20 kW, for 0.3 s. */
void bench_begin_running(const char *more);

/* The trip's text, or the state's name. */
const char *bench_outcome(void);

#define assert_outcome(beginning)                                                                  \
	ck_assert_msg(!strncmp(bench_outcome(), beginning, strlen(beginning)), "%s, not %s",       \
	              bench_outcome(), beginning)

#endif

/*
 * A control law: from a sample and a set-point to the bridge's voltages. The engine does all else,
 * from the start-up and the protections to the modulator. Every function runs in real time.
 */
#ifndef LAW_LAW_H
#define LAW_LAW_H

#include <stdalign.h>

#include "sample/snapshot.h"
#include "sample/trip.h"

#define LAW_STATE_SIZE (12 * KIB)

struct formed {
	double voltage, frequency; /* V rms, Hz */
};

struct law_input {
	const struct rotor_measurement *m;   /* less the current sensors' offsets */
	const struct rotor_frame *frame;     /* of the voltage's plane, up to the sample before */
	const struct rotor_tracker *tracker; /* the voltage's waves and frequency, likewise */
	const struct rotor_demand *set_point;
	const struct formed *formed; /* the rest of that, with LAW_FORMS_GRID */
	bool dead_bus;               /* likewise: this start found no voltage */
	unsigned steps;              /* periods since the last sample */
	bool open_loop;              /* answers are late, so the bridge is not applying them */
	struct snapshot *now; /* with LAW_USERS: all of that and the last answer, as its own copy */
};

/* It comes to each step as the last one left it, and all zero to the first. */
struct law_output {
	double voltage[ROTOR_MAX_PHASES];   /* V, against the DC link's midpoint */
	double reference[ROTOR_MAX_PHASES]; /* A: the current that it aims at, with LAW_REFERENCE */
	bool limited;                       /* that reference was cut down to the current limit */
	double power; /* W that its limits let through; read only with control.dc_link */

	/* With LAW_FORMS_GRID. */
	struct internal_voltage internal;
	bool rising; /* in a black start */

	/* With LAW_USERS. */
	const struct trip *failure; /* or NULL */
	int64_t waited;             /* ns */
	float column[LAW_MAX_COLUMNS];
};

/* What the modulator has made of the voltages. */
struct law_applied {
	double duty[ROTOR_MAX_PHASES];
	bool clamped;
	double dc_voltage;
};

/* What a law is like, which decides the checks that can judge it. */
enum law_trait {
	LAW_REFERENCE = 1 << 0,    /* it regulates the current to a reference */
	LAW_FOLLOWS_GRID = 1 << 1, /* it needs a live grid, and so cannot keep an island up */
	LAW_USERS = 1 << 2, /* nobody has analysed it, and it runs from each request to start */
	LAW_FORMS_GRID = 1 << 3, /* it has a voltage of its own, which must keep in step */
};

struct law_port; /* see law/user.h */

/* `state` is the law's own, of `size` bytes, and all zero at first. */
struct law_ops {
	const char *name;
	size_t size;
	unsigned traits;

	/* Takes its parameters, also while it runs. Returns NULL; or why not, with nothing changed.
	 */
	const char *(*configure)(void *state, const struct experiment *exp);

	/* With LAW_USERS: at a request to start, and for each sample until the bridge switches. */
	void (*begin)(void *state, struct law_port *port);
	void (*wait)(void *state, const struct law_input *in, struct law_output *out);

	/* Before the first step of each start. */
	void (*reset)(void *state);

	/*
	 * Optional. Laws that have both can replace each other while the converter runs, and share
	 * the first part of their state. `current` is the reference's fundamental at the next
	 * sample.
	 */
	void (*hand_over)(void *state, const struct rotor_tracker *tracker,
	                  struct rotor_phasor *current);
	void (*take_over)(void *state, const struct rotor_phasor *current);

	void (*step)(void *state, const struct law_input *in, struct law_output *out);

	/* Optional: after each step, what was really applied. */
	void (*applied)(void *state, const struct law_applied *applied);

	/* Optional, but io.outputs.coast needs it: see rotor_current_coast(). */
	void (*coast)(const void *state, const struct rotor_tracker *tracker, double dc_voltage,
	              struct rotor_coast *coast);
};

/* All zero is no law. */
struct law {
	const struct law_ops *ops;
	alignas(max_align_t) char state[LAW_STATE_SIZE];
};

/* A law and its last step, for those who judge it or learn from it. */
struct law_result {
	const struct law *law;
	const struct law_output *asked;
	const struct law_applied *applied;
};

/* The experiment's law, or the paper's. */
const struct law_ops *law_of(const struct experiment *exp);

/* Takes the experiment's law, or new parameters for it. Returns NULL; or why not, with nothing
 * changed. */
const char *law_configure(struct law *law, const struct experiment *exp);

/* Whether law_configure() keeps the state of the one for the other. */
static inline bool law_hands_over(const struct law_ops *from, const struct law_ops *to)
{
	return from && from->hand_over && to->take_over;
}

/* Why the experiment's law would refuse it, or NULL. */
const char *law_refusal(const struct experiment *exp);

#endif

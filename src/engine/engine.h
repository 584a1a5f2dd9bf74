/*
 * The whole controller as a pure function of samples and commands: no clock, heap or I/O.
 * The daemon, `rotorctl simulate` and `rotorctl replay` all run this.
 *
 *   idle --start--> synchronising --grid healthy--> running --stop, ramped--> idle
 *   any --protection--> tripped --reset--> idle
 *
 * Contactors close while it is synchronising, and open once it is idle or tripped.
 * With control.self_test, and on a dead bus, running begins with test pulses, between which the
 * answer is off.
 *
 * For each sample, call engine_answer() and then engine_observe(). The answer uses the frame of
 * the samples before, so the transform need not stand between a sample and its answer.
 */
#ifndef ENGINE_ENGINE_H
#define ENGINE_ENGINE_H

#include "sample/outgoing.h"
#include "sample/transform.h"
#include "setpoint/dispatch.h"
#include "setpoint/external.h"
#include "setpoint/injection.h"
#include "startup/contacts.h"
#include "startup/permission.h"
#include "startup/self_test.h"

enum command_kind {
	COMMAND_START,
	COMMAND_STOP, /* ramping down */
	COMMAND_HALT, /* at once */
	COMMAND_RESET,
	COMMAND_SET,        /* a set-point, gains, or both */
	COMMAND_SWAP,       /* to an experiment with the same plant */
	COMMAND_TRIP,       /* for a cause that the samples do not show */
	COMMAND_COMMISSION, /* a start that fires test pulses, and then ends idle */
	COMMAND_OPEN, /* the contacts have been opened, at a time when no sample was answered */
	COMMAND_ARM,  /* a user's law for the next start, where the link may ask for that */
	COMMAND_TONE, /* a scan's, in place of its last */
};

extern const char *const command_names[];

struct command {
	enum command_kind kind;
	const struct experiment *exp; /* SWAP; or SET, if gains change. Must outlive its use */
	struct set_point point;       /* SET: NaN where there is no change */
	struct trip trip;             /* TRIP */
	double current;               /* COMMISSION: the trip level, A */
	struct law_port *port; /* ARM, or START: see engine_needs_port(). Must outlive its use */
	bool injects;          /* SET: these take the place of the tones in force */
	struct tones tones;    /* likewise; TONE: one with its `until`, or none */
};

struct engine_input {
	const struct rotor_measurement *m;
	unsigned steps;         /* periods since the last sample */
	unsigned late;          /* periods by which answers come late; see protect/lateness.h */
	const double *extra;    /* the extra inputs; may be NULL if there are none */
	const double *external; /* likewise those of io.externals */
};

struct engine_output {
	bool enabled; /* or else the answer is off, and only the contacts count */
	double duty[ROTOR_MAX_PHASES];
	struct rotor_coast coast; /* if the link carries it */
	unsigned contacts;        /* see contacts_closed() */
	int64_t waited;           /* ns, for a user's law, by its port's word */
	const double *column;     /* for io.outputs.columns, until the next call */
};

/* What io.inputs.run has asked for. */
struct run_request {
	bool held;    /* an operator has stopped the converter, and not started it since */
	bool low;     /* it has read 0 since the last start, trip or reset */
	bool pending; /* it has risen, and the law has yet to be armed */
	unsigned starts, stops; /* that it has caused */
	struct law_port *armed; /* or NULL */
	unsigned ports;         /* how many of those a start has taken */
};

struct engine {
	/* For anyone to read. */
	const struct experiment *exp;
	enum state state;
	bool testing;     /* it runs, but only to fire pulses */
	bool black_start; /* it runs, and began on a dead bus */
	struct trip trip;
	int64_t sample; /* the last one's number; -1 before the first */
	struct transform transform;
	struct run_request request;

	/* The rest is private. First, what came with the last sample. */
	struct rotor_measurement raw, m; /* the latter less the current sensors' offsets */
	float extra[EXTRA_MAX];
	struct external_values external;
	unsigned late;
	uint64_t serial;

	struct lateness lateness;
	struct protection protection;
	struct rotor_switchgear gear;
	struct offsets offsets;
	struct permission permission;
	struct self_test self_test;
	double commissioning; /* A: the trip level of that command, or 0 */
	struct dispatch dispatch;
	struct law_output asked;
	struct law_applied applied;
	int64_t law_periods; /* of waiting, since the start */
	bool law_stepped;    /* a user's, for the last sample */
	const double *duty;  /* of the last answer, before rounding; NULL if it was off */
	const char *refusal; /* the law's, of this experiment */
	struct law law;
	struct outgoing outgoing;
	struct injection injection;
};

/*
 * It starts idle, whatever autostart says. A law that refuses the experiment has refused its load;
 * should it change its mind here, the engine refuses every start.
 */
void engine_init(struct engine *engine, const struct experiment *exp);

/* Whether its law's ports come by COMMAND_ARM, ahead of each start, and not with the start. */
static inline bool engine_is_armed_ahead(const struct experiment *exp)
{
	return experiment_has_law(exp) && experiment_takes_run(exp);
}

/* Whether a start would begin a user's law anew, and so needs a port. */
static inline bool engine_needs_port(const struct engine *e)
{
	return experiment_has_law(e->exp) && (e->state == STATE_IDLE || e->dispatch.stopping);
}

/* Between two samples. Returns NULL, or why the command is refused. */
const char *engine_command(struct engine *engine, const struct command *command);

/*
 * Answers a sample. Measurements and duties are rounded to single precision, so that a recording in
 * either format holds exactly what the controller saw and said.
 */
void engine_answer(struct engine *engine, const struct engine_input *in, struct engine_output *out);

/* Transforms the sample just answered, and describes it. */
void engine_observe(struct engine *engine, struct snapshot *out);

/* How things stand, after a sample or a command. */
struct engine_status {
	bool stopping;
	int obstacle;      /* while synchronising */
	unsigned contacts; /* see contacts_closed() */
	struct power goal; /* see schedule_goal(); with the link's part */
	bool manual;       /* that is an operator's */
	double ceiling;    /* A that a weak grid holds the current to, or 0 */
	double q_ceiling;  /* var that the DC voltage holds the reactive power to, or NaN */
};

static inline struct engine_status engine_status(const struct engine *e)
{
	const struct dispatch *d = &e->dispatch;

	return (struct engine_status){
		.stopping = d->stopping,
		.obstacle = e->permission.obstacle,
		.contacts = contacts_closed(&e->gear),
		.goal = power_changed(schedule_goal(&d->schedule, e->exp), &e->external.point),
		.manual = d->schedule.manual,
		.ceiling = d->way.ceiling,
		.q_ceiling = d->headroom.binds ? d->headroom.ceiling : NAN,
	};
}

/* Whether the voltages, read while it was off, have more of an offset than a sensor may. */
static inline bool engine_doubts_voltage(const struct engine *e)
{
	return offsets_doubt_voltage(&e->offsets, e->exp);
}

#endif

/*
 * The three real-time threads.
 *
 *   acquisition --samples--> control --answer--> link
 *                               |  ^
 *                               v  |  the engine changes hands once for each sample
 *                            transform --snapshots--> normal threads
 *
 * Control answers sample k in the frame of sample k - 1, and only then lends the engine to the
 * transform. It takes the engine back before it does anything else, so the answers do not depend
 * on how the threads were scheduled.
 *
 * Without the hand-off, acquisition runs that same code itself, and control only obeys orders.
 */
#ifndef LOOP_LOOP_H
#define LOOP_LOOP_H

#include "engine/engine.h"
#include "io/applied.h"
#include "io/link.h"
#include "rt/bell.h"
#include "rt/histogram.h"
#include "rt/ring.h"
#include "rt/thread.h"
#include "trace/stages.h"

#define LOOP_EVENTS 256

enum event_kind {
	EVENT_STATE,        /* with the trip, if that is the new state */
	EVENT_FAULT,        /* a trip command from within: link loss, a stale sample, overruns */
	EVENT_FIRST_SAMPLE, /* ever, or after a loss */
	EVENT_LOST,
	EVENT_END,
	EVENT_BLACK_START,
	EVENT_GIVES_WAY,  /* to a grid that cannot carry the set-point */
	EVENT_DC_LIMITED, /* see struct headroom */
	EVENT_SUMMARY,    /* after events were dropped: how things stand */
	EVENT_OPEN,       /* a COMMAND_OPEN from within */
	EVENT_LINK_START, /* by io.inputs.run */
	EVENT_LINK_STOP,
};

struct event {
	enum event_kind kind;
	int64_t sample;
	enum state state;
	struct trip trip;
	bool live, ended, failed; /* samples come; a recording has ended, and in an error */
};

struct order {
	struct command command;
	const char *refusal;
	int64_t sample;        /* the last one before it took effect */
	unsigned ports_taken;  /* by then */
	size_t earlier_events; /* of those waiting, how many came before it */
};

struct loop {
	struct link *link;
	struct thread thread[THREAD_COUNT];

	/* For normal threads to read. */
	struct ring snapshots, events;
	struct histogram latency[STAGE_COUNT];
	counter_t samples, periods, overruns, dropped, events_dropped, beat[THREAD_COUNT];
	counter_t stalls, stalled,
	        longest_stall; /* by the far end's word; the last two in periods */
	struct applied applied;
	atomic_int state;
	atomic_bool stopping;
	atomic_uint ports_taken; /* see struct run_request; it changes after the state does */
	struct {
		_Atomic double p, q, dc_voltage, voltage, frequency; /* see schedule_goal() */
		atomic_bool manual;
	} goal;
	atomic_bool
	        owes_summary; /* which comes at the next turn with room for it; see loop_nudge() */

	/* Samples that the slowest reader of snapshots has dealt with; a patient link waits for it.
	 */
	counter_t digested;

	/* The rest is private. */
	struct ring arrivals;
	struct bell wake[THREAD_COUNT], engine_back, transformed, order_done;
	struct order *_Atomic order;
	atomic_bool engine_lent, quit[THREAD_COUNT];
	atomic_int prepared;
	atomic_bool go, handoff;
	pthread_mutex_t turn; /* between control and acquisition alone, and contended only without
	                         the hand-off */
	_Atomic int64_t answered; /* when, last */
	bool live, ended, failed, owes_off, gives_way;
	int64_t quiet_until; /* the sample before which a DC limit is the same one */
	int64_t computed;    /* when the last answer was ready to be sent */
	int late_run;
	unsigned link_starts, link_stops;
	uint64_t stall;
	struct engine engine;
};

/* Starts the threads, which take no sample until loop_run(). The link stays the caller's. */
struct loop *loop_create(const struct experiment *exp, struct link *link, struct error *err);
void loop_run(struct loop *loop);

/* Ends the threads, after which the rings can still be read. Returns -1 if one is stuck. */
int loop_stop(struct loop *loop, int64_t patience);
void loop_destroy(struct loop *loop);

/*
 * Has the order carried out between two samples. Returns -1 if control is stuck. A halt does not
 * wait for that: if control is slow, the caller sends off itself.
 */
int loop_command(struct loop *loop, struct order *order, int64_t patience);

/* Call often. If the threads are held up past the link's timeout, the caller sends off. */
void loop_watch(struct loop *loop);

/* From any thread, while a sample is being answered: whether the far end has gone on meanwhile. */
bool loop_is_pressed(struct loop *loop);

/* Makes each healthy thread move its beat, even if no sample comes. */
void loop_nudge(struct loop *loop);

#endif

/*
 * A source of samples and a sink for their answers. One thread receives and another sends; both
 * may be real-time. Everything else is for a normal thread.
 */
#ifndef IO_LINK_H
#define IO_LINK_H

#include "io/cadence.h"
#include "io/fault.h"
#include "io/sequence.h"
#include "io/traffic.h"
#include "rt/counter.h"
#include "util/clock.h"

#define LINK_LONGEST_WAIT (50 * MILLISECOND) /* about; in link_receive(), beyond a Modbus cycle */
#define LINK_CLAIM_SIZE 100

enum link_event {
	LINK_NOTHING,
	LINK_REFUSED, /* a datagram with no sample in it; `due` and `read` are set */
	LINK_QUIET,   /* no sample, and a turn for the sender: see link_remind() */
	LINK_SAMPLE,
	LINK_LOST, /* once, after samples have come; the next sample begins anew */
	LINK_END,  /* of a recording */
};

/* What another thread has sent in the sending thread's place. Every later frame says the same. */
enum link_hold { HOLD_OFF = 1 << 0, HOLD_OPEN = 1 << 1 };

struct link_sample {
	enum link_event event;
	unsigned steps; /* periods since the last sample */
	unsigned age;   /* see applied_age(); 0 if the far end does not say */
	fault_t code;   /* LINK_LOST: why, or 0 for plain silence */
	int64_t due;    /* the kernel's receive time or the timer's deadline; LINK_LOST: the last
	                   sample's */
	int64_t since;  /* from when an answer has been owed; 0 where time is of no concern */
	int64_t woke;   /* when the receiving thread had the processor */
	int64_t read;   /* when the sample was ready */
	struct frame_header header;
	struct values values;
};

struct link_options {
	const struct link *heir_of; /* an open link that this one will replace, or NULL */
	bool must_reach;            /* fail if a Modbus node does not accept a connection now */
	bool silent;                /* never write */
	bool unpaced;               /* poll as fast as the node answers */
	bool only_off;              /* it is worth opening even if it cannot listen */
	const uint8_t *header; /* FRAME_MAX_HEADER bytes that an earlier daemon kept, or NULL */
};

struct link {
	const struct link_ops *ops;
	struct io_config io;
	struct link_options options;
	struct wiring inputs, outputs;
	struct sequence sequence;
	struct cadence cadence;
	struct traffic traffic;
	int phases;
	double dc_voltage; /* stands in where it is not measured */
	int64_t period, timeout;
	unsigned depth; /* samples that may await their answers at once; 0 for any number */
	bool patient;   /* no time passes at the source while the receiver waits */
	bool sender_is_clock;
	bool writes_on_connect; /* it may write io.on_connect, as a monitor does too */
	char claim_name[LINK_CLAIM_SIZE];
	int claim;
	_Atomic int64_t spin; /* see rt/spin.h; 0 blocks */
	bool has_alarm;       /* set before the first receive: some thread calls link_alarm() at: */
	_Atomic int64_t alarm;       /* or 0. That spares the receiver a timer of its own */
	atomic_bool dead;            /* after link_panic(), the hold is never lifted */
	atomic_uint held;            /* enum link_hold */
	atomic_uint contacts;        /* see link_ask_contacts() */
	_Atomic fault_t last_fault;  /* 0 while samples come */
	counter_t answers, answered, /* how many; and for which sample, the last */
	        counter[LINK_COUNTERS];
};

struct link_ops {
	size_t size; /* of the driver's struct, which begins with a struct link */
	int (*open)(struct link *link, struct error *err);
	int (*start)(struct link *link, struct error *err);
	enum link_event (*receive)(struct link *link, struct link_sample *sample);
	void (*interrupt)(struct link *link);
	bool (*has_waiting)(
	        const struct link *link); /* if the sender is the clock; from any thread */
	fault_t (*send)(struct link *link, const struct link_sample *sample, struct values *answer);
	void (*off)(struct link *link, struct values *answer);
	void (*panic)(struct link *link, struct values *answer);
	int (*finish)(struct link *link, struct values *answer, bool last, struct error *err);
	void (*header)(const struct link *link, uint8_t bytes[FRAME_MAX_HEADER]);
	void (*close)(struct link *link);
};

extern const struct link_ops udp_ops, modbus_ops, replay_ops;

/* Takes what the link needs, but exchanges nothing. */
struct link *link_open(const struct experiment *exp, const struct link_options *options,
                       struct error *err);

/* Begins the exchange. Any link that this one replaces must be closed by now. */
int link_start(struct link *link, struct error *err);

enum link_event link_receive(struct link *link, struct link_sample *sample);

/* From any thread, once `alarm` has passed: ends the receiver's wait. */
void link_alarm(struct link *link);

/* Each part may be NULL: without duties it is off, and without columns those are 0. */
struct link_answer {
	const double *duty;
	const struct rotor_coast *coast;
	const double *column;
};

/* Returns 0, or a code if the link is lost. */
fault_t link_send(struct link *link, const struct link_sample *sample, struct link_answer given);

/*
 * From the sending thread: what every later frame says of the contacts, off or not. Each has the
 * bit 1 << its rotor_contact_name, which is set to close it.
 */
void link_ask_contacts(struct link *link, unsigned closed);

/* From the sending thread: off, unasked, where the next answer might never be due. */
void link_off(struct link *link);

/* From the sending thread, at a LINK_QUIET: off. */
void link_remind(struct link *link, const struct link_sample *quiet);

/*
 * From any other thread, past one that is held up: the best attempt at off, and then at opening the
 * contacts. Both stay in `held` until the sending thread has taken them over, and lifts them.
 */
void link_hold_off(struct link *link);

static inline void link_hold(struct link *link, unsigned hold)
{
	link->held |= hold;
}

static inline void link_lift(struct link *link, unsigned hold)
{
	if (!link->dead)
		link->held &= ~hold;
}

/* The same for good. Safe in a signal handler. */
void link_panic(struct link *link);

/*
 * Once the other threads have let go: makes sure of off, which may block for a timeout or two.
 * `last` says that no other link will speak to the same far end.
 */
int link_finish(struct link *link, bool last, struct error *err);

/* Whether the two drive the same converter. */
bool link_same_target(const struct link *a, const struct link *b);

/* From any thread: the header of the last answer. Returns false if the link has no use for one. */
bool link_header(const struct link *link, uint8_t bytes[FRAME_MAX_HEADER]);

void link_close(struct link *link);

/* From any thread, while no samples come: what fails, or what arrives in their place. NULL or out.
 */
char *link_complaint(const struct link *link, char out[FAULT_TEXT_SIZE]);

/* For drivers: holds the name against every other rotord on this host, until the link closes. */
int link_claim(struct link *link, const char *name, struct error *err);

/* For drivers: fills a sample's values from the link's image. */
void link_unpack(const struct link *link, const uint8_t *image, struct values *values);

/*
 * For drivers: judges a sample by its counter, if the file maps one, or else by `id`. Sets its
 * steps, and returns LINK_COUNTERS; or returns why it is none.
 */
enum link_counter link_judge(struct link *link, struct link_sample *sample, uint32_t id);

#endif

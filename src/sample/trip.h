/* Why the converter was turned off. Safe in real time. */
#ifndef SAMPLE_TRIP_H
#define SAMPLE_TRIP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "config/experiment.h"

enum trip_cause {
#define CAUSE(constant, ...) constant,
#define ON_CHANNEL(...)
#include "sample/trip_causes.h"
};

enum trip_channel {
	CHANNEL_VOLTAGE,
	CHANNEL_CURRENT,
	CHANNEL_DUTY,
	CHANNEL_DC,
	CHANNEL_VOLTAGES,
	CHANNEL_CURRENTS,
	CHANNEL_LINK,
	CHANNEL_ANSWERS, /* the link, on the way out */
	CHANNEL_DUTIES,
	CHANNEL_EXTRA,
	CHANNEL_FAR_END, /* the link, by what the far end says of itself */
	CHANNEL_PULSES,  /* the link, in a self-test */
	CHANNEL_CRASH,   /* a user's law: its step, in three ways, */
	CHANNEL_EXIT,
	CHANNEL_ERROR,
	CHANNEL_OVERSTAY, /* and its process, in two that a replay cannot repeat */
	CHANNEL_KILLED,
};

#define TRIP_CHANNEL_SIZE 12
#define TRIP_DETAIL_SIZE 160

struct trip {
	enum trip_cause cause;
	enum trip_channel channel;
	int phase; /* from 0, for one voltage, current or duty */
	double value, limit;
	uint64_t sample;
	int64_t code;     /* for a link, what its driver reported */
	int other;        /* the phase that it is swapped with, or by how many all are rotated */
	double frequency; /* Hz, of an oscillation */
	char name[EXTRA_NAME_SIZE],
	        unit[EXTRA_UNIT_SIZE]; /* where the file gives the channel its own */
	uint64_t lead; /* samples for which the trouble had lasted, as far as is known */
	char detail[TRIP_DETAIL_SIZE]; /* what is known of a law's failure; any bytes */
};

extern const char *const trip_cause_names[];

/* Fills in all but the sample, and returns true. */
static inline bool trip_blame(struct trip *trip, enum trip_cause cause, enum trip_channel channel,
                              int phase, double value, double limit)
{
	*trip = (struct trip){
		.cause = cause, .channel = channel, .phase = phase, .value = value, .limit = limit
	};
	return true;
}

/* The sample at which the trouble began. */
static inline int64_t trip_onset(const struct trip *trip)
{
	return (int64_t)(trip->sample - MIN(trip->lead, trip->sample));
}

/* "i2", "vdc", "link" */
const char *trip_channel_name(const struct trip *trip, char out[TRIP_CHANNEL_SIZE]);

#endif

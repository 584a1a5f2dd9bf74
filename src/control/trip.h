/* Why the converter was turned off. */
#ifndef CONTROL_TRIP_H
#define CONTROL_TRIP_H

#include <jansson.h>
#include <stddef.h>
#include <stdint.h>

enum trip_cause {
	TRIP_NONE,
	TRIP_NOT_FINITE,
	TRIP_OVERCURRENT,
	TRIP_OVERVOLTAGE,
	TRIP_SWELL,
	TRIP_DC_OVERVOLTAGE,
	TRIP_DC_UNDERVOLTAGE,
	TRIP_FREQUENCY,
	TRIP_RIDE_THROUGH,
	TRIP_FROZEN,
	TRIP_OVERRUNS,
	TRIP_LINK_LOST,
};

enum trip_channel { CHANNEL_VOLTAGE, CHANNEL_CURRENT, CHANNEL_DC, CHANNEL_VOLTAGES, CHANNEL_LINK };

#define TRIP_CHANNEL_SIZE 12

struct trip {
	enum trip_cause cause;
	enum trip_channel channel;
	int phase; /* from 0, for one voltage or current */
	double value, limit;
	uint64_t sample;
	int code; /* for a link, what its driver reported */
};

extern const char *const trip_cause_names[];

/* "i2", "vdc", "link". Safe in real time. */
const char *trip_channel_name(const struct trip *trip, char out[TRIP_CHANNEL_SIZE]);

/* One line with the cause, channel, value, limit and sample. `detail` may be NULL. */
char *trip_text(const struct trip *trip, const char *detail, char *out, size_t size);

json_t *trip_json(const struct trip *trip, const char *detail);

#endif

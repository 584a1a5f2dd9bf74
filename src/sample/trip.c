#include "sample/trip.h"

#include <string.h>

const char *const trip_cause_names[] = {
#define CAUSE(constant, name, ...) [constant] = (name),
#define ON_CHANNEL(...)
#include "sample/trip_causes.h"
	NULL,
};

const char *trip_channel_name(const struct trip *trip, char out[TRIP_CHANNEL_SIZE])
{
	static const char *const names[] = {
		[CHANNEL_VOLTAGE] = "v",         [CHANNEL_CURRENT] = "i",
		[CHANNEL_DUTY] = "duty",         [CHANNEL_DC] = "vdc",
		[CHANNEL_VOLTAGES] = "voltages", [CHANNEL_CURRENTS] = "currents",
		[CHANNEL_LINK] = "link",         [CHANNEL_ANSWERS] = "link",
		[CHANNEL_DUTIES] = "duties",     [CHANNEL_FAR_END] = "link",
		[CHANNEL_PULSES] = "link",       [CHANNEL_CRASH] = "step",
		[CHANNEL_EXIT] = "step",         [CHANNEL_ERROR] = "step",
		[CHANNEL_OVERSTAY] = "process",  [CHANNEL_KILLED] = "process",
	};
	const int number = trip->phase + 1;

	if (*trip->name)
		return trip->name;
	if (trip->channel > CHANNEL_DUTY)
		return names[trip->channel];

	char *end = stpcpy(out, names[trip->channel]);

	if (number > 9)
		*end++ = '1';
	*end++ = (char)('0' + number % 10);
	*end = '\0';
	return out;
}

#include "control/trip.h"

#include "util/json.h"
#include "util/text.h"

const char *const trip_cause_names[] = {
	"none",           "not-finite",      "overcurrent", "overvoltage",  "swell",
	"dc-overvoltage", "dc-undervoltage", "frequency",   "ride-through", "frozen",
	"overruns",       "link-lost",       NULL,
};

static const struct {
	const char *verb, *unit;
} wording[] = {
	[TRIP_NONE] = { "is", "" },
	[TRIP_NOT_FINITE] = { "is", "" },
	[TRIP_OVERCURRENT] = { "is", "A" },
	[TRIP_OVERVOLTAGE] = { "is", "V" },
	[TRIP_SWELL] = { "has a lasting fundamental of", "V" },
	[TRIP_DC_OVERVOLTAGE] = { "is", "V" },
	[TRIP_DC_UNDERVOLTAGE] = { "is", "V" },
	[TRIP_FREQUENCY] = { "turn at", "Hz" },
	[TRIP_RIDE_THROUGH] = { "dipped for", "s" },
	[TRIP_FROZEN] = { "stood still for", "s" },
	[TRIP_OVERRUNS] = { "was answered late again, after", "s" },
	[TRIP_LINK_LOST] = { "gave no sample for", "s" },
};

const char *trip_channel_name(const struct trip *trip, char out[TRIP_CHANNEL_SIZE])
{
	static const char *const whole[] = {
		[CHANNEL_DC] = "vdc", [CHANNEL_VOLTAGES] = "voltages", [CHANNEL_LINK] = "link"
	};
	const int number = trip->phase + 1;
	char *end = out;

	if (whole[trip->channel])
		return whole[trip->channel];
	*end++ = trip->channel == CHANNEL_VOLTAGE ? 'v' : 'i';
	if (number > 9)
		*end++ = '1';
	*end++ = (char)('0' + number % 10);
	*end = '\0';
	return out;
}

char *trip_text(const struct trip *trip, const char *detail, char *out, size_t size)
{
	const char *unit = wording[trip->cause].unit;
	char channel[TRIP_CHANNEL_SIZE];

	text_format(out, size, "%s: %s %s %.6g", trip_cause_names[trip->cause],
	            trip_channel_name(trip, channel), wording[trip->cause].verb, trip->value);
	if (*unit)
		text_append(out, size, " %s (limit %.6g %s)", unit, trip->limit, unit);
	text_append(out, size, " at sample %ju", (uintmax_t)trip->sample);
	if (detail)
		text_append(out, size, ": %s", detail);
	return out;
}

json_t *trip_json(const struct trip *trip, const char *detail)
{
	char channel[TRIP_CHANNEL_SIZE], text[320];

	return json_pack("{ss ss so so ss sI ss}", "cause", trip_cause_names[trip->cause],
	                 "channel", trip_channel_name(trip, channel), "value",
	                 json_measure(trip->value), "limit", json_measure(trip->limit), "unit",
	                 wording[trip->cause].unit, "sample", (json_int_t)trip->sample, "text",
	                 trip_text(trip, detail, text, sizeof(text)));
}

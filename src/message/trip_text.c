#include "message/trip_text.h"

#include "util/json.h"
#include "util/text.h"

#define ANY_CHANNEL (-1)

static const struct wording {
	enum trip_cause cause;
	int channel;
	const char *verb, *unit, *advice;
} wordings[] = {
#define CAUSE(constant, name, ...) { constant, ANY_CHANNEL, __VA_ARGS__ },
#define ON_CHANNEL(...) { __VA_ARGS__ },
#include "sample/trip_causes.h"
};

/* The last that fits, since a cause's own words come before those for its channels. */
static const struct wording *wording_of(const struct trip *trip)
{
	const struct wording *found = wordings;

	for (const struct wording *w = wordings; w < wordings + COUNT_OF(wordings); w++)
		if (w->cause == trip->cause &&
		    (w->channel == ANY_CHANNEL || w->channel == (int)trip->channel))
			found = w;
	return found;
}

static const char *unit_of(const struct trip *trip)
{
	const char *unit = wording_of(trip)->unit;

	return *trip->unit || !unit ? trip->unit : unit;
}

static void add_figures(const struct trip *trip, char *out, size_t size)
{
	const char *unit = unit_of(trip), *space = *unit ? " " : "";

	if (trip->cause == TRIP_NOT_FINITE && trip->channel == CHANNEL_EXTRA) {
		text_append(out, size, " has no value");
		return;
	}
	text_append(out, size, " %s", wording_of(trip)->verb);
	if (!wording_of(trip)->unit)
		return;
	text_append(out, size, " %.*g%s%s", trip->cause == TRIP_INTERLOCK ? 10 : 6, trip->value,
	            space, unit);
	if (trip->cause == TRIP_INTERLOCK)
		text_append(out, size, " and not %.10g", trip->limit);
	else if (!isnan(trip->limit) && (*unit || trip->cause == TRIP_LIMIT))
		text_append(out, size, " (limit %.6g%s%s)", trip->limit, space, unit);
}

char *trip_text(const struct trip *trip, const char *detail, char *out, size_t size)
{
	const struct wording *w = wording_of(trip);
	char channel[TRIP_CHANNEL_SIZE];

	text_format(out, size, "%s: %s", trip_cause_names[trip->cause],
	            trip_channel_name(trip, channel));
	if (trip->cause == TRIP_SWAPPED)
		text_append(out, size, " and %s",
		            trip_channel_name(&(struct trip){ .channel = trip->channel,
		                                              .phase = trip->other },
		                              channel));
	if (trip->cause == TRIP_OSCILLATION)
		text_append(out, size, " rings at %.0f Hz", trip->frequency);
	add_figures(trip, out, size);
	text_append(out, size, " at sample %ju", (uintmax_t)trip->sample);
	if (trip->cause != TRIP_OSCILLATION && trip->frequency > 0)
		text_append(out, size, ", while it rings at %.0f Hz", trip->frequency);
	if (detail || *trip->detail)
		text_append(out, size, ": %s", detail ? detail : trip->detail);
	if (w->advice)
		text_append(out, size, "; check %s", w->advice);
	return out;
}

json_t *trip_json(const struct trip *trip, const char *detail)
{
	char channel[TRIP_CHANNEL_SIZE], text[TRIP_TEXT_SIZE];

	return json_pack("{ss ss so so ss sI ss so sI}", "cause", trip_cause_names[trip->cause],
	                 "channel", trip_channel_name(trip, channel), "value",
	                 json_measure(trip->value), "limit", json_measure(trip->limit), "unit",
	                 unit_of(trip), "sample", (json_int_t)trip->sample, "text",
	                 trip_text(trip, detail, text, sizeof(text)), "frequency",
	                 json_measure(trip->frequency > 0 ? trip->frequency : NAN), "onset",
	                 (json_int_t)trip_onset(trip));
}

#include "study/story.h"

#include <string.h>

#include "message/trip_text.h"
#include "record/run.h"
#include "study/outcome.h"
#include "util/json.h"
#include "util/quantity.h"
#include "util/text.h"

#define MOST_COMMANDS 200
#define MOST_TRIPS 200

/* The daemon's samples on the recording's time axis. */
struct axis {
	double zero, rate, from, to;
};

static void add_fact(json_t *digest, const char *label, const char *text)
{
	json_array_append_new(json_at(digest, "facts"), json_pack("[s o]", label, json_text(text)));
}

static void add_mark(json_t *digest, double time, const char *kind, const char *label)
{
	json_array_append_new(
	        json_at(digest, "marks"),
	        json_pack("{sf ss so}", "time", time, "kind", kind, "label", json_text(label)));
}

static double time_at(const struct axis *axis, int64_t sample)
{
	return axis->zero + (double)sample / axis->rate;
}

/* A link that is lost trips after its last sample. */
static bool is_within(const struct axis *axis, double time)
{
	return time >= axis->from && time <= axis->to + 2 / axis->rate;
}

/* Takes over the trip. The first one is what a report opens on. */
static void add_trip(json_t *digest, const struct axis *axis, json_t *trip)
{
	const int64_t sample = json_integer_at(trip, "sample");
	const double time = time_at(axis, sample);
	char label[80];

	add_fact(digest, is_within(axis, time) ? "Trip" : "Trip at another time",
	         json_string_at(trip, "text"));
	if (is_within(axis, time)) {
		add_mark(digest, time, "trip",
		         text_format(label, sizeof(label), "trip: %s",
		                     json_string_at(trip, "cause")));
		json_object_set_new(trip, "time", json_real(time));
		json_object_set_new(
		        trip, "onset_time",
		        json_real(json_at(trip, "onset")
		                          ? time_at(axis, json_integer_at(trip, "onset"))
		                          : time));
		if (json_is_null(json_at(digest, "trip")))
			json_object_set(digest, "trip", trip);
	}
	json_decref(trip);
}

static void tell_simulation(json_t *digest, const struct source *s)
{
	const struct simulation *sim = s->simulation;
	char text[512];

	json_object_set_new(digest, "title", json_string(sim->exp->name));
	add_fact(digest, "Simulation of",
	         text_format(text, sizeof(text), "%s%s (sha256 %.12s)", basename(sim->exp->path),
	                     sim->exp->changed ? ", changed" : "", sim->exp->hash));
	if (*sim->scenario.name)
		add_fact(digest, "Scenario", sim->scenario.name);
	add_fact(digest, "Sampling",
	         text_format(text, sizeof(text), "%g Hz, %s estimator", sim->exp->sample_rate,
	                     estimator_names[sim->exp->frame.estimator]));
	if (sim->engine.trip.cause)
		add_trip(digest, &(struct axis){ 0, s->rate, s->from, s->to },
		         trip_json(&sim->engine.trip, NULL));
}

static void tell_recording(json_t *digest, const struct playback *p)
{
	const struct recording *r = p->recording;
	char text[PATH_MAX], rate[QUANTITY_SIZE];

	json_object_set_new(digest, "title", json_string(basename(r->name)));
	add_fact(digest, "Recording",
	         text_format(text, sizeof(text), "%s, %s", basename(r->name), r->format));
	if (r->epoch)
		add_fact(digest, "Time zero",
		         text_format(text, sizeof(text), "%jd s in the file's times",
		                     (intmax_t)r->epoch));
	add_fact(digest, "Voltages", group_text(r, &p->survey.voltages, text, sizeof(text)));
	text_format(text, sizeof(text), "%s on a %.4g Hz grid, ",
	            quantity_text(p->survey.timing.rate, "Hz", rate), p->survey.frequency);
	if (p->options.as_recorded)
		text_append(text, sizeof(text), "in the frame that was recorded");
	else
		text_append(text, sizeof(text), "%s estimator",
		            estimator_names[p->options.estimator]);
	add_fact(digest, "Sampling", text);
}

/* "set p=5000 ramp=0.1", "swap to fault" */
static char *command_text(const json_t *note, char *out, size_t size)
{
	const json_t *value;
	const char *name;

	text_format(out, size, "%s", json_string_at(note, "command"));
	if (json_at(note, "experiment"))
		text_append(out, size, " to %s", json_string_at(note, "experiment"));
	json_object_foreach (json_at(note, "values"), name, value)
		if (json_is_string(value))
			text_append(out, size, " %s=%s", name, json_string_value(value));
		else
			text_append(out, size, " %s=%g", name, json_number_value(value));
	return out;
}

/* A command takes effect with the sample after the one in its note. */
static bool add_command(json_t *digest, const struct axis *axis, const json_t *note)
{
	const double time = time_at(axis, json_integer_at(note, "sample") + 1);
	char label[160], text[256];

	if (!is_within(axis, time))
		return false;
	add_mark(digest, time, json_string_at(note, "command"),
	         command_text(note, label, sizeof(label)));
	add_fact(digest, "Command",
	         text_format(text, sizeof(text), "%s at %.4f s, by %s", label, time,
	                     json_string_at(note, "by")));
	return true;
}

/* Of a .cfg and its .dat, either may have been named. */
static bool is_same_recording(const char *file, const char *other)
{
	const size_t stem = strcspn(file, ".");

	return stem == strcspn(other, ".") && !strncmp(file, other, stem);
}

/* The sample with which the recording begins, or -1 if it is none of this run's. */
static int64_t first_sample(const json_t *journal, const char *file, char *others, size_t size)
{
	const json_t *note;
	int64_t sample = -1;
	size_t k;

	json_array_foreach (journal, k, note) {
		if (strcmp(json_string_at(note, "event"), "recording") != 0)
			continue;
		if (is_same_recording(file, json_string_at(note, "file")))
			sample = json_integer_at(note, "sample");
		else
			text_append(others, size, "%s%s", *others ? ", " : "",
			            json_string_at(note, "file"));
	}
	return sample;
}

static void tell_run(json_t *digest, const struct source *s, const json_t *journal)
{
	const struct playback *p = s->playback;
	char text[512] = "";
	const int64_t first =
	        first_sample(journal, basename(p->recording->name), text, sizeof(text));
	const struct axis axis = { p->first_time - (double)first / s->rate, s->rate,
		                   fmax(p->first_time, s->from), fmin(p->time, s->to) };
	const json_t *note;
	int commands = 0, trips = 0;
	size_t k;

	if (first < 0)
		return;
	if (*text)
		add_fact(digest, "Other recordings", text);
	json_array_foreach (journal, k, note) {
		const char *command = json_string_at(note, "command");

		if (!strcmp(json_string_at(note, "event"), "begin")) {
			json_object_set_new(digest, "title",
			                    json_text(json_string_at(note, "experiment")));
			add_fact(digest, "Run",
			         text_format(text, sizeof(text),
			                     "rotord %s, experiment sha256 %.12s",
			                     json_string_at(note, "version"),
			                     json_string_at(note, "hash")));
			if (json_at(note, "law"))
				add_fact(digest, "Law",
				         text_format(text, sizeof(text), "%s, sha256 %.12s",
				                     json_string_at(note, "law.file"),
				                     json_string_at(note, "law.hash")));
		} else if (json_is_object(json_at(note, "trip"))) {
			if (trips++ < MOST_TRIPS || json_is_null(json_at(digest, "trip")))
				add_trip(digest, &axis, json_deep_copy(json_at(note, "trip")));
		} else if (*command && json_at(note, "by") && commands < MOST_COMMANDS) {
			commands += add_command(digest, &axis, note);
		}
	}
	if (commands == MOST_COMMANDS)
		add_fact(digest, "Later commands", "see " RUN_JOURNAL);
}

static void tell_recipe(json_t *digest, const json_t *recipe)
{
	const json_t *each;
	char text[PATH_MAX];
	size_t k;

	if (!recipe)
		return;
	add_fact(digest, "Made by",
	         text_format(text, sizeof(text), "rotord %s, recipe sha256 %.12s",
	                     json_string_at(recipe, "version"), json_string_at(recipe, "hash")));
	json_array_foreach (json_at(recipe, "files"), k, each)
		add_fact(digest, "File",
		         text_format(text, sizeof(text), "%s (sha256 %.12s)",
		                     basename(json_string_at(each, "path")),
		                     json_string_at(each, "sha256")));
	json_array_foreach (json_at(recipe, "options.set"), k, each)
		add_fact(digest, "With", json_is_string(each) ? json_string_value(each) : "");
}

static void tell_outcome(json_t *digest, const struct source *s)
{
	json_t *outcome = outcome_read(s->playback);

	tell_recipe(digest, json_at(outcome, "recipe"));
	if (json_is_object(json_at(outcome, "trip")))
		add_trip(digest, &(struct axis){ 0, s->rate, s->from, s->to },
		         json_deep_copy(json_at(outcome, "trip")));
	json_decref(outcome);
}

/* For samples that have been parted from their journal or their outcome. */
static void tell_bare_trip(json_t *digest, const struct source *s, double time)
{
	const int64_t sample = llround(time * s->rate);

	add_trip(digest, &(struct axis){ time - (double)sample / s->rate, s->rate, s->from, s->to },
	         json_pack("{ss ss sI}", "cause", "unknown", "text",
	                   "the samples show a trip, but nothing beside them keeps its cause",
	                   "sample", (json_int_t)sample));
}

void story_tell(json_t *digest, const struct source *s, const json_t *journal, double tripped)
{
	json_object_update_new(digest, json_pack("{s[] s[] sn}", "facts", "marks", "trip"));
	if (s->simulation) {
		tell_simulation(digest, s);
		tell_recipe(digest, json_at(digest, "recipe"));
		return;
	}
	tell_recording(digest, s->playback);
	tell_run(digest, s, journal);
	tell_outcome(digest, s);
	if (!isnan(tripped) && json_is_null(json_at(digest, "trip")))
		tell_bare_trip(digest, s, tripped);
}

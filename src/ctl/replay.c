/* `rotorctl replay`: runs the engine on a run's samples, and compares the duties. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "ctl/commands.h"
#include "ctl/corrections.h"
#include "message/set_request.h"
#include "record/playback.h"
#include "record/run.h"
#include "sample/columns.h"
#include "sandbox/runner.h"
#include "util/file.h"
#include "util/json.h"
#include "util/progress.h"
#include "util/text.h"

struct replay {
	const char *folder;
	json_t *journal;
	size_t next_note;
	int commands;
	struct experiment *exp;
	struct playback *playback;
	struct engine engine;
	struct corrections corrections;
	struct law_runner law;
};

static const json_t *first_note(const struct replay *r)
{
	return json_array_get(r->journal, 0);
}

static const char *version_of(const struct replay *r)
{
	return json_string_at(first_note(r), "version");
}

/* The run's own copy, which must be the one that ran. */
static int load_law(struct replay *r, struct experiment *exp, struct error *err)
{
	const char *name = json_string_at(first_note(r), "law.file"),
	           *hash = json_string_at(first_note(r), "law.hash");
	char path[PATH_MAX];

	(void)path_format(path, "%s/%s", r->folder, basename(name));

	const int file = *name ? open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC) : -1;

	if (file < 0)
		return error_input(err, "%s: lacks its copy of the law", r->folder);

	int result = law_check_hash(file, hash, err) ? error_place(err, "%s", path) : 0;

	result = result ? result : law_runner_load(&r->law, exp, file, err);
	close(file);
	return result;
}

/* The experiment that a note names, with the gains that it keeps. */
static struct experiment *load_from_run(struct replay *r, const json_t *note, struct error *err)
{
	const char *name = json_string_at(note, "file");
	char path[PATH_MAX];

	(void)path_format(path, "%s/%s", r->folder, *name ? name : RUN_EXPERIMENT);

	struct experiment *exp =
	        experiment_load_as_run(!strcmp(version_of(r), "0.1.0"), path,
	                               json_at(*name ? note : first_note(r), "gains"), err);

	if (!exp || !experiment_has_law(exp) || !load_law(r, exp, err))
		return exp;
	experiment_destroy(exp);
	return NULL;
}

static int obey(struct replay *r, const json_t *note, struct error *err)
{
	const int kind = text_choice(command_names, json_string_at(note, "command"));
	struct command command = { (enum command_kind)kind, .trip.cause = TRIP_LINK_LOST,
		                   .current = json_number_at(note, "current") };

	if (kind < 0)
		return error_input(err, "%s/" RUN_JOURNAL ":%zu: unknown command", r->folder,
		                   r->next_note + 1);
	if (kind == COMMAND_SET && command_from_values(&command, json_at(note, "values"), r->exp,
	                                               json_at(note, "gains"), err))
		return -1;
	if (kind == COMMAND_SWAP) {
		struct experiment *next = load_from_run(r, note, err);

		if (!next)
			return -1;
		if (!experiment_same_plant(next, r->exp)) {
			experiment_destroy(next);
			return error_input(err, "%s: its experiments are not of one converter",
			                   r->folder);
		}
		command.exp = next;
	}
	if (kind == COMMAND_TONE && command_from_tone(&command, json_at(note, "tone"), r->exp, err))
		return -1;
	if (law_runner_supply(&r->law, &r->engine, &command, err))
		return -1;
	(void)engine_command(&r->engine, &command);
	corrections_see_command(&r->corrections, &command);
	if (command.exp) {
		experiment_destroy(r->exp);
		r->exp = (struct experiment *)command.exp;
	}
	r->commands++;
	return 0;
}

/* The journal gives each command the number of the last sample before it. */
static int obey_due_commands(struct replay *r, struct error *err)
{
	for (const json_t *note; (note = json_array_get(r->journal, r->next_note));
	     r->next_note++) {
		if (strcmp(json_string_at(note, "event"), "command") != 0)
			continue;
		if (json_integer_at(note, "sample") > r->engine.sample)
			break;
		if (obey(r, note, err))
			return -1;
	}
	return 0;
}

/* A step that overstayed, or a process that was killed, did so for a cause outside the samples. */
static void repeat_loss_of_law(struct replay *r, int64_t sample)
{
	const json_t *note;
	size_t k;

	json_array_foreach (r->journal, k, note)
		if (!strcmp(json_string_at(note, "trip.channel"), "process") &&
		    json_integer_at(note, "trip.sample") == sample)
			law_process_abandon(r->law.active);
}

static int compare(struct replay *r, const struct snapshot *then, unsigned steps, struct error *err)
{
	struct rotor_measurement m = { .dc_voltage = then->dc_voltage };
	double extra[EXTRA_MAX], external[EXTERNAL_MAX];
	const struct engine_input in = {
		.m = &m, .steps = steps, .late = then->late, .extra = extra, .external = external
	};
	struct engine_output out;
	struct snapshot now;

	for (int k = 0; k < then->phases; k++) {
		m.v[k] = then->phase[k].v;
		m.i[k] = then->phase[k].i;
	}
	for (int k = 0; k < EXTRA_MAX; k++)
		extra[k] = then->extra[k];
	for (int k = 0; k < EXTERNAL_MAX; k++)
		external[k] = then->external[k];
	law_runner_follow(&r->law, &r->engine);
	if (r->law.active && then->state == STATE_TRIPPED && r->engine.state != STATE_TRIPPED)
		repeat_loss_of_law(r, r->engine.sample + steps);
	engine_answer(&r->engine, &in, &out);
	engine_observe(&r->engine, &now);
	corrections_see_sample(&r->corrections, &r->engine, &now);
	if (now.state != then->state)
		return error_system(
		        err, "sample %ju differs: %s was recorded, and the replay is %s",
		        (uintmax_t)now.sample, state_names[then->state], state_names[now.state]);
	if (now.contacts != then->contacts)
		return error_system(err, "sample %ju differs in the precharge or the contactor",
		                    (uintmax_t)now.sample);
	for (int k = 0; k < now.phases; k++)
		if ((float)then->phase[k].duty != (float)now.phase[k].duty)
			return error_system(
			        err,
			        "sample %ju differs: duty %d was %.9g, and the replay gives %.9g",
			        (uintmax_t)now.sample, k + 1, then->phase[k].duty,
			        now.phase[k].duty);
	return 0;
}

/* Adds to a difference what may explain it. Returns -1. */
static int explain(const struct replay *r, struct error *err)
{
	if (r->law.active)
		text_append(err->text, sizeof(err->text),
		            ". A law repeats itself only if it reads no clock and no memory that "
		            "it has not set, with the same libm");
	else if (!corrections_explain(&r->corrections, version_of(r), err) &&
	         !json_at(first_note(r), "gains"))
		text_append(err->text, sizeof(err->text),
		            ". A run of rotord %.20s does not keep its gains, and those designed "
		            "here differ on another architecture",
		            version_of(r));
	return -1;
}

static int play(struct replay *r, struct error *err)
{
	struct snapshot then = { 0 };
	struct progress bar;
	double before = NAN;
	int got;

	progress_begin(&bar, "replaying");
	while ((got = playback_next(r->playback, &then, err)) > 0) {
		if (playback_lost(r->playback) > 0)
			got = error_input(err,
			                  "%s: the recorder lost rows before row %jd, so it cannot "
			                  "be replayed further",
			                  r->playback->recording->name,
			                  (intmax_t)r->playback->rows);
		else if (obey_due_commands(r, err))
			got = -1;
		else if (compare(r, &then, survey_steps(then.time - before, r->exp->sample_rate),
		                 err))
			got = explain(r, err);
		if (got < 0)
			break;
		before = then.time;
		progress_update(&bar, recording_progress(r->playback->recording));
	}
	progress_end(&bar);
	return got;
}

static int begin(struct replay *r, struct error *err)
{
	char path[PATH_MAX];
	const json_t *note;
	size_t k, torn;

	r->journal = run_read_journal(r->folder, &torn, err);
	run_warn_if_torn(r->folder, torn);
	r->exp = r->journal ? load_from_run(r, first_note(r), err) : NULL;
	if (!r->exp)
		return -1;
	json_array_foreach (r->journal, k, note)
		if (!r->playback && !strcmp(json_string_at(note, "event"), "recording") &&
		    !json_integer_at(note, "sample")) {
			(void)path_format(path, "%s/%s", r->folder, json_string_at(note, "file"));
			r->playback = playback_open(
			        path,
			        &(struct playback_options){ .frequency = r->exp->grid.frequency },
			        err);
			if (!r->playback)
				return -1;
		}
	if (!r->playback)
		return error_input(
		        err,
		        "%s: was not recorded from its first sample; record.continuous does that",
		        r->folder);
	if (!(r->playback->columns & COLUMNS_CONTROL) ||
	    r->playback->survey.voltages.count != r->exp->grid.phases)
		return error_input(err, "%s: holds no duties for this experiment",
		                   r->playback->recording->name);
	engine_init(&r->engine, r->exp);
	return 0;
}

int command_replay(struct client *client, int argc, char **argv)
{
	static struct replay r;
	const struct usage usage = {
		"rotorctl replay",
		"RUN",
		"Feeds a run's recorded samples, commands and swaps to the controller again, and "
		"checks that\n"
		"every duty comes out the same, bit for bit. The run must be recorded from its "
		"first sample.",
		1,
		1,
		{ { 0 } },
	};
	struct error err;

	(void)client;
	r.law.options.polls = true;
	r.folder = options_parse(&usage, argc, argv)[0];

	const int status = begin(&r, &err) || play(&r, &err) ? error_report(&err) : EXIT_SUCCESS;

	if (!status)
		printf("%jd samples and %d commands: every duty is reproduced bit for bit\n",
		       (intmax_t)r.playback->rows, r.commands);
	law_runner_end(&r.law);
	playback_close(r.playback);
	experiment_destroy(r.exp);
	json_decref(r.journal);
	return status;
}

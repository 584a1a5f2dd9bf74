#include "recorder/tap.h"

#include <string.h>

#include "util/clock.h"
#include "util/json.h"
#include "util/log.h"
#include "util/text.h"

#define RETRY_INTERVAL SECOND
#define DRY_TIME (500 * MILLISECOND) /* without a sample, after which a capture is complete */

void shelf_complain(struct shelf *shelf, const struct error *err)
{
	text_format(shelf->error, sizeof(shelf->error), "%s", err->text);
	if (shelf->complained && clock_now() - shelf->complained < 60 * SECOND)
		return;
	shelf->complained = clock_now();
	log_warning("the recorder is losing data: %s", err->text);
}

void shelf_note(struct shelf *shelf, json_t *note)
{
	struct error err;

	if (run_note(&shelf->run, note, &err))
		shelf_complain(shelf, &err);
}

void tap_open(struct tap *tap, const char *reason, uint64_t index)
{
	*tap = (struct tap){ .active = true,
		             .last_sample = INT64_MAX,
		             .reason = reason,
		             .index = index,
		             .fed = clock_now() };
}

static void lose(struct tap *tap, struct shelf *shelf, uint64_t rows)
{
	tap->unmarked += rows;
	tap->lost += rows;
	tap->total.lost += rows;
	shelf->lost += rows;
	if (rows)
		shelf->lost_at = clock_now();
}

static const char *file_name(const struct tap *tap)
{
	return strrchr(writer_path(tap->writer), '/') + 1;
}

static void create_file(struct tap *tap, struct shelf *shelf, const struct snapshot *first)
{
	const struct experiment *exp = shelf->run.exp;
	const double age = (double)(history_end(shelf->history) - tap->index) / exp->sample_rate;
	char stem[PATH_MAX];
	struct error err;

	if (!run_next_stem(&shelf->run, tap->reason, stem, &err))
		tap->writer =
		        writer_open(stem, exp, clock_read(CLOCK_REALTIME) - clock_from_seconds(age),
		                    MAX(tap->trigger - (int64_t)first->sample, 0), &err);
	if (!tap->writer) {
		tap->retry = clock_now() + RETRY_INTERVAL;
		shelf_complain(shelf, &err);
		return;
	}
	text_format(tap->total.file, sizeof(tap->total.file), "%s", writer_path(tap->writer));
	log_info("recording to %s", writer_path(tap->writer));
	shelf_note(shelf, json_pack("{ss ss ss sI}", "event", "recording", "reason", tap->reason,
	                            "file", file_name(tap), "sample", (json_int_t)first->sample));
}

static void flush(struct tap *tap, struct shelf *shelf)
{
	uint64_t dropped = 0;
	struct error err;

	if (tap->writer && writer_flush(tap->writer, &dropped, &err))
		shelf_complain(shelf, &err);
	tap->rows -= dropped;
	tap->total.rows -= dropped;
	shelf->rows -= dropped;
	lose(tap, shelf, dropped);
	if (dropped)
		tap->unmarked += tap->marked;
	tap->marked = 0;
}

static void close_file(struct tap *tap, struct shelf *shelf)
{
	flush(tap, shelf);
	if (tap->writer)
		shelf_note(shelf, json_pack("{ss ss sI sI ss}", "event", "recorded", "file",
		                            file_name(tap), "rows", (json_int_t)tap->rows, "lost",
		                            (json_int_t)tap->lost, "error",
		                            tap->lost ? shelf->error : ""));
	writer_close(tap->writer);
	tap->writer = NULL;
	tap->rows = tap->lost = 0;
}

void tap_close(struct tap *tap, struct shelf *shelf)
{
	close_file(tap, shelf);
	tap->active = false;
}

static void write_row(struct tap *tap, struct shelf *shelf, const struct snapshot *snapshot)
{
	struct error err;

	if (!tap->writer && clock_now() >= tap->retry)
		create_file(tap, shelf, snapshot);
	if (!tap->writer) {
		lose(tap, shelf, 1);
	} else if (run_check_room(&shelf->run, &err)) {
		lose(tap, shelf, 1);
		shelf_complain(shelf, &err);
		close_file(tap, shelf);
	} else {
		shelf->run.used += writer_add(tap->writer, snapshot, tap->unmarked);
		tap->marked += tap->unmarked;
		tap->unmarked = 0;
		tap->rows++;
		tap->total.rows++;
		shelf->rows++;
		if (writer_is_full(tap->writer))
			flush(tap, shelf);
	}
}

void tap_drain(struct tap *tap, struct shelf *shelf, uint64_t end)
{
	struct snapshot snapshot;

	while (tap->active && tap->index < end) {
		const uint64_t wanted = tap->index;

		if (!history_read(shelf->history, &tap->index, 1, &snapshot))
			break;

		const uint64_t missed =
		        tap->begun ? snapshot.serial - tap->serial - 1 : tap->index - 1 - wanted;

		if (missed) {
			lose(tap, shelf, missed);
			shelf_complain(shelf, &(struct error){ 1, "the disk or the processor is "
			                                          "too slow for the sample rate" });
		}
		tap->begun = true;
		tap->serial = snapshot.serial;
		tap->fed = clock_now();
		if ((int64_t)snapshot.sample <= tap->last_sample)
			write_row(tap, shelf, &snapshot);
		if ((int64_t)snapshot.sample >= tap->last_sample)
			tap_close(tap, shelf);
	}
	flush(tap, shelf);
	if (tap->active && tap->last_sample < INT64_MAX && clock_now() - tap->fed > DRY_TIME &&
	    tap->index == history_end(shelf->history))
		tap_close(tap, shelf);
}

json_t *tap_report(const struct tap *tap, struct shelf *shelf)
{
	const uintmax_t rows = tap->total.rows, lost = tap->total.lost;
	bool failed = lost && !rows;
	char text[2 * PATH_MAX];
	struct error err;

	if (tap->active && !rows && !lost && run_prepare(&shelf->run, &err)) {
		shelf_complain(shelf, &err);
		failed = true;
	}
	if (failed)
		text_format(text, sizeof(text), "nothing %s: %s%s",
		            tap->active ? "is being recorded" : "was recorded", shelf->error,
		            tap->active ? "; rotord keeps trying" : "");
	else if (!rows && tap->active)
		text_format(text, sizeof(text), "recording into %s as soon as samples come",
		            shelf->run.path);
	else if (!rows)
		text_format(text, sizeof(text), "nothing was recorded");
	else if (tap->active)
		text_format(text, sizeof(text), "recording to %s", tap->total.file);
	else
		text_format(text, sizeof(text), "recorded %ju rows to %s", rows, tap->total.file);
	if (rows && lost)
		text_append(text, sizeof(text), ", but lost %ju: %s", lost, shelf->error);
	return json_pack("{so sI sI sb so}", "file",
	                 *tap->total.file ? json_text(tap->total.file) : json_null(), "rows",
	                 (json_int_t)rows, "lost", (json_int_t)lost, "failed", failed, "text",
	                 json_text(text));
}

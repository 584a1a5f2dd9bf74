#include "trace/scheduler_stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "util/clock.h"
#include "util/file.h"
#include "util/text.h"

#define STREAM "stream { "
#define PACKET_CONTEXT "packet.context := struct { stamp timestamp_begin; }; "
#define MOST_METADATA (4 * KIB)

/* Events are packed in the machine's own byte order. */
static const char metadata[] =
        "/* CTF 1.8 */\n"
        "typealias integer { size = 8; align = 8; signed = false; } := u8;\n"
        "typealias integer { size = 64; align = 8; signed = true; } := i64;\n"
        "trace { major = 1; minor = 8; byte_order = %s; };\n"
        "env { tracer_name = \"rotorctl\"; };\n"
        "clock { name = monotonic; freq = 1000000000; offset_s = %jd; offset = %jd; absolute = "
        "TRUE; };\n"
        "typealias integer { size = 64; align = 8; signed = false; map = clock.monotonic.value; } "
        ":= stamp;\n" STREAM PACKET_CONTEXT
        "event.header := struct { u8 id; stamp timestamp; }; };\n"
        "event { name = \"scheduler:begin\"; id = 0; fields := struct { i64 polls; string missing; "
        "}; };\n"
        "event { name = \"scheduler:hold\"; id = 1; fields := struct {\n"
        "\ti64 from; i64 to; i64 cpu; i64 pid; i64 priority; string kind; string name; }; };\n";

static void write_head(FILE *out, int id, const int64_t *numbers, size_t count)
{
	putc(id, out);
	fwrite(numbers, sizeof(*numbers), count, out);
}

static void write_text(FILE *out, const char *text)
{
	fwrite(text, 1, strlen(text) + 1, out);
}

static FILE *create_files(const char *folder, const char *text, struct error *err)
{
	char path[PATH_MAX];

	if (path_format(path, "%s/metadata", folder)) {
		error_set(err, EXIT_BAD_INPUT, "%s: the path is too long", folder);
		return NULL;
	}
	if (directory_create(folder, err) || file_replace(path, text, strlen(text), 0644, err))
		return NULL;
	(void)path_format(path, "%s/holds", folder);
	return file_create(path, err);
}

FILE *scheduler_stream_create(const char *directory, const struct scheduler_head *head,
                              struct error *err)
{
	char folder[PATH_MAX], text[MOST_METADATA];

	if (path_format(folder, "%s/scheduler", directory)) {
		error_set(err, EXIT_BAD_INPUT, "%s: the path is too long", directory);
		return NULL;
	}
	snprintf(text, sizeof(text), metadata, BYTE_ORDER == BIG_ENDIAN ? "be" : "le",
	         (intmax_t)(head->epoch / SECOND), (intmax_t)(head->epoch % SECOND));

	FILE *stream = create_files(folder, text, err);

	if (!stream)
		return NULL;
	fwrite(&head->began, sizeof(head->began), 1, stream);
	write_head(stream, 0, (const int64_t[]){ head->began, head->polls }, 2);
	write_text(stream, head->missing);
	return stream;
}

/* No name is left empty, for which babeltrace 2.0 would repeat an earlier one. */
void scheduler_stream_write(FILE *stream, int64_t time, const struct hold *h)
{
	char name[HOLD_NAME_SIZE];

	write_head(stream, 1,
	           (const int64_t[]){ time, h->from, h->to, h->cpu, h->pid, h->priority }, 6);
	write_text(stream, hold_kind_names[h->kind]);
	write_text(stream, text_format(name, sizeof(name), "%s", *h->name ? h->name : "-"));
}

/* The packet begins at the time of its first event, which follows that event's id. */
static int copy_stream(const char *folder, const char *copy, const char *text, struct error *err)
{
	char path[PATH_MAX], block[16 * KIB];
	FILE *in = path_format(path, "%s/holds", folder) ? NULL : fopen(path, "re");

	if (!in)
		return error_input(err, "%s: %s", path, strerror(errno));

	FILE *out = create_files(copy, text, err);

	for (bool first = true; out && !feof(in) && !ferror(in); first = false) {
		const size_t size = fread(block, 1, sizeof(block), in);

		if (first && size > sizeof(int64_t))
			fwrite(block + 1, sizeof(int64_t), 1, out);
		fwrite(block, 1, size, out);
	}

	const bool unread = ferror(in);

	fclose(in);
	if (!out || file_finish(out, copy, err))
		return -1;
	return unread ? error_input(err, "%s: cannot be read to its end", path) : 0;
}

int scheduler_stream_migrate(const char *folder, char copy[PATH_MAX], struct error *err)
{
	char path[PATH_MAX], text[MOST_METADATA + sizeof(PACKET_CONTEXT)];
	struct error unused;
	size_t size;
	char *old = path_format(path, "%s/metadata", folder)
	                    ? NULL
	                    : file_read(path, MOST_METADATA, &size, &unused);
	const char *stream = old && strstr(old, "tracer_name = \"rotorctl\"")
	                             ? strstr(old, STREAM "event.header")
	                             : NULL;
	const bool is_old = stream;

	if (is_old)
		snprintf(text, sizeof(text), "%.*s" STREAM PACKET_CONTEXT "%s", (int)(stream - old),
		         old, stream + strlen(STREAM));
	free(old);
	if (!is_old)
		return 0;
	if (directory_create_scratch(copy, "rotord", err))
		return -1;
	if (!copy_stream(folder, copy, text, err))
		return 1;
	directory_remove(copy);
	return -1;
}

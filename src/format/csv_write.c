#include "format/csv_write.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "util/file.h"
#include "util/number.h"

#define BUFFER (64 * KIB)
#define NANOSECONDS 1000000000

_Static_assert(NUMBER_SIZE <= COLUMN_NAME_SIZE, "a number must fit where a name does");

struct csv_file {
	struct sheet_file file;
	struct sheet sheet;
	const char *path;
	FILE *stream;
	char *end, buffer[];
};

char *csv_write_names(char *out, const struct sheet *sheet)
{
	for (int k = 0; k < sheet->count; k++) {
		out = stpcpy(out, sheet->column[k].name);
		*out++ = ',';
	}
	out[-1] = '\n';
	return out;
}

static char *write_time(char *out, int64_t epoch, double time)
{
	const int64_t ns = llround(fmin(fmax(time, 0), 1e9) * NANOSECONDS);

	out += snprintf(out, NUMBER_SIZE, "%jd.%09jd", (intmax_t)(epoch + ns / NANOSECONDS),
	                (intmax_t)(ns % NANOSECONDS));
	while (out[-1] == '0')
		out--;
	return out - (out[-1] == '.');
}

char *csv_write_row(char *out, const struct sheet *sheet, const double *row)
{
	out = sheet->epoch ? write_time(out, sheet->epoch, *row)
	                   : number_write(out, *row, sheet->column->digits);
	for (int k = 1; k < sheet->count; k++) {
		*out++ = ',';
		out = number_write(out, row[k], sheet->column[k].digits);
	}
	*out = '\n';
	return out + 1;
}

/* A failure stays with the stream, for file_finish() to report. */
static int flush(struct csv_file *f)
{
	const size_t size = (size_t)(f->end - f->buffer);

	f->end = f->buffer;
	return fwrite(f->buffer, 1, size, f->stream) == size ? 0 : -1;
}

static int add(struct sheet_file *file, const double *row, struct error *err)
{
	struct csv_file *f = (struct csv_file *)file;

	f->end = csv_write_row(f->end, &f->sheet, row);
	if (f->end < f->buffer + BUFFER || !flush(f))
		return 0;
	return error_system(err, "%s: cannot write: %s",
	                    f->stream == stdout ? "standard output" : f->path, strerror(errno));
}

static int finish(struct sheet_file *file, struct error *err)
{
	struct csv_file *f = (struct csv_file *)file;

	(void)flush(f);

	const int result = file_finish(f->stream, f->path, err);

	free(f);
	return result;
}

struct sheet_file *csv_create(const char *path, const struct sheet *sheet, struct error *err)
{
	struct csv_file *f = malloc(sizeof(*f) + BUFFER + CSV_LINE_SIZE(sheet->count));
	FILE *stream = f ? file_create(path, err) : NULL;

	if (!stream) {
		if (!f)
			error_set(err, EXIT_FAILURE, "out of memory");
		free(f);
		return NULL;
	}
	*f = (struct csv_file){ { add, finish }, *sheet, path, stream };
	f->end = csv_write_names(f->buffer, sheet);
	return &f->file;
}

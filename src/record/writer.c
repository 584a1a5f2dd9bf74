#include "record/writer.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/file.h"
#include "util/text.h"

#define BUFFER_SIZE (128 * KIB)

struct writer {
	struct columns columns; /* and after them the extra inputs */
	int extras, lost_at;
	bool comtrade, gapless;
	char path[PATH_MAX], header_path[PATH_MAX], station[65];
	double rate, frequency;
	int64_t start;
	int fd;
	off_t size;
	uint64_t first_sample, rows, buffered;
	size_t filled;
	char buffer[BUFFER_SIZE + CSV_ROW_SIZE];
};

char *csv_write_names(char *out, const struct columns *columns)
{
	for (int k = 0; k < columns->count; k++) {
		out = stpcpy(out, columns->column[k].name);
		*out++ = ',';
	}
	out[-1] = '\n';
	return out;
}

char *csv_write_row(char *out, const struct columns *columns, const double *row)
{
	for (int k = 0; k < columns->count; k++) {
		out = number_write(out, row[k], columns->column[k].digits);
		*out++ = ',';
	}
	out[-1] = '\n';
	return out;
}

static void print_date(FILE *out, int64_t ns)
{
	const time_t seconds = ns / SECOND;
	struct tm t;

	gmtime_r(&seconds, &t);
	fprintf(out, "%02d/%02d/%04d,%02d:%02d:%02d.%06d\r\n", t.tm_mday, t.tm_mon + 1,
	        t.tm_year + 1900, t.tm_hour, t.tm_min, t.tm_sec, (int)(ns % SECOND / MICROSECOND));
}

/* Timestamps count periods. Once a sample is missing, they take over from the stated rate. */
static void print_header(const struct writer *w, FILE *out)
{
	fprintf(out, "%s,rotord,2013\r\n%d,%dA,0D\r\n", w->station, w->columns.count - 1,
	        w->columns.count - 1);
	for (int k = 1; k < w->columns.count; k++)
		fprintf(out, "%d,%s,,,%s,1,0,0,-3.4e38,3.4e38,1,1,P\r\n", k,
		        w->columns.column[k].name,
		        *w->columns.column[k].unit ? w->columns.column[k].unit : "NONE");
	fprintf(out, "%.12g\r\n%d\r\n%.15g,%ju\r\n", w->frequency, w->gapless,
	        w->gapless ? w->rate : 0, (uintmax_t)w->rows);
	print_date(out, w->start);
	print_date(out, w->start);
	fprintf(out, "FLOAT32\r\n%.15g\r\n0,0\r\nF,3\r\n", 1e6 / w->rate);
}

/* After the data, so that the header never declares a row that is not there. */
static int update_header(const struct writer *w, struct error *err)
{
	char text[COLUMNS_MAX * 80];
	FILE *out = fmemopen(text, sizeof(text), "w");

	if (!out)
		return error_system(err, "out of memory");
	print_header(w, out);
	fclose(out);
	return file_replace(w->header_path, text, strlen(text), 0644, err);
}

struct writer *writer_open(const char *stem, const struct experiment *exp, int64_t start,
                           struct error *err)
{
	struct writer *w = calloc(1, sizeof(*w));

	if (!w) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	w->comtrade = exp->record.format == RECORD_COMTRADE;
	w->gapless = true;
	w->rate = exp->sample_rate;
	w->frequency = exp->grid.frequency;
	w->start = start;
	text_format(w->station, sizeof(w->station), "%s", exp->name);
	for (char *comma; (comma = strchr(w->station, ','));)
		*comma = ';';
	columns_init(&w->columns, exp->grid.phases, columns_of(exp) | COLUMNS_RECORDER);
	w->lost_at = columns_find(&w->columns, "lost");
	for (; w->extras < exp->io.extra_count; w->extras++) {
		struct column *column = &w->columns.column[w->columns.count++];

		*column = (struct column){ .digits = 9 };
		extra_column(&exp->io.extras[w->extras], column->name);
		memcpy(column->unit, exp->io.extras[w->extras].measured_in, sizeof(column->unit));
	}
	if (!w->comtrade)
		w->filled = (size_t)(csv_write_names(w->buffer, &w->columns) - w->buffer);
	w->fd = -1;
	if (!path_format(w->path, "%s.%s", stem, w->comtrade ? "dat" : "csv") &&
	    !path_format(w->header_path, "%s.cfg", stem))
		w->fd = open(w->path, O_WRONLY | O_CREAT | O_EXCL | O_APPEND | O_CLOEXEC, 0666);
	if (w->fd >= 0)
		return w;
	error_set(err, EXIT_FAILURE, "%s: %s", w->path, strerror(errno));
	free(w);
	return NULL;
}

static char *put_word(char *out, uint32_t word)
{
	word = htole32(word);
	return mempcpy(out, &word, sizeof(word));
}

static char *write_binary_row(struct writer *w, char *out, uint64_t sample, const double *row)
{
	const uint64_t index = w->rows + w->buffered;

	if (!index)
		w->first_sample = sample;
	w->gapless &= sample - w->first_sample == index;
	out = put_word(out, (uint32_t)(index + 1));
	out = put_word(out, (uint32_t)(sample - w->first_sample));
	for (int k = 1; k < w->columns.count; k++) {
		const union {
			float real;
			uint32_t word;
		} value = { (float)row[k] };

		out = put_word(out, value.word);
	}
	return out;
}

size_t writer_add(struct writer *w, const struct snapshot *snapshot, uint64_t lost)
{
	char *begin = w->buffer + w->filled;
	double row[COLUMNS_MAX];

	columns_fill(&w->columns, snapshot, row);
	row[w->lost_at] = (double)lost;
	for (int k = 0; k < w->extras; k++)
		row[w->columns.count - w->extras + k] = snapshot->extra[k];
	/* To a reader, an infinite measurement is a missing one. */
	for (int k = 0; k < w->columns.count; k++)
		row[k] = isinf(row[k]) ? NAN : row[k];

	const char *end = w->comtrade ? write_binary_row(w, begin, snapshot->sample, row)
	                              : csv_write_row(begin, &w->columns, row);

	w->filled += (size_t)(end - begin);
	w->buffered++;
	return (size_t)(end - begin);
}

bool writer_is_full(const struct writer *w)
{
	return w->filled >= BUFFER_SIZE;
}

int writer_flush(struct writer *w, uint64_t *dropped, struct error *err)
{
	const size_t size = w->filled;
	const uint64_t rows = w->buffered;

	*dropped = w->filled = w->buffered = 0;
	if (!size)
		return 0;
	if (file_write_all(w->fd, w->buffer, size)) {
		*dropped = rows;
		error_set(err, EXIT_FAILURE, "%s: %s", w->path, strerror(errno));
		if (ftruncate(w->fd, w->size))
			text_append(err->text, sizeof(err->text),
			            "; its last row may be cut short");
		return -1;
	}
	w->size += (off_t)size;
	w->rows += rows;
	return w->comtrade ? update_header(w, err) : 0;
}

void writer_close(struct writer *w)
{
	if (!w)
		return;
	close(w->fd);
	if (!w->size)
		unlink(w->path);
	free(w);
}

const char *writer_path(const struct writer *w)
{
	return w->comtrade ? w->header_path : w->path;
}

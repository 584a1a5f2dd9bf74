#include "record/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/comtrade_write.h"
#include "format/csv_write.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/text.h"

#define BUFFER_SIZE (128 * KIB)

struct writer {
	struct columns columns;
	int lost_at;
	struct sheet sheet;
	bool comtrade;
	struct comtrade_writing header;
	char path[PATH_MAX], header_path[PATH_MAX];
	int fd;
	off_t size;
	uint64_t rows, buffered;
	size_t filled;
	char buffer[BUFFER_SIZE + CSV_LINE_SIZE(COLUMNS_MAX)];
};

struct writer *writer_open(const char *stem, const struct experiment *exp, int64_t start,
                           int64_t lead, struct error *err)
{
	struct writer *w = calloc(1, sizeof(*w));

	if (!w) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	w->comtrade = exp->record.format == RECORD_COMTRADE;
	w->header = (struct comtrade_writing){ "", exp->sample_rate, exp->grid.frequency, start,
		                               start + clock_from_seconds((double)lead /
		                                                          exp->sample_rate) };
	text_format(w->header.station, sizeof(w->header.station), "%s", exp->name);
	columns_init_run(&w->columns, exp, COLUMNS_RECORDER);
	w->lost_at = columns_find(&w->columns, "lost");
	w->sheet = (struct sheet){ w->columns.column, w->columns.count };
	if (!w->comtrade)
		w->filled = (size_t)(csv_write_names(w->buffer, &w->sheet) - w->buffer);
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

size_t writer_add(struct writer *w, const struct snapshot *snapshot, uint64_t lost)
{
	char *begin = w->buffer + w->filled;
	double row[COLUMNS_MAX];

	columns_fill(&w->columns, snapshot, row);
	row[w->lost_at] = (double)lost;
	/* To a reader, an infinite measurement is a missing one. */
	for (int k = 0; k < w->columns.count; k++)
		row[k] = isinf(row[k]) ? NAN : row[k];

	const char *end = w->comtrade
	                          ? comtrade_write_row(begin, &w->header, &w->sheet,
	                                               w->rows + w->buffered, snapshot->sample, row)
	                          : csv_write_row(begin, &w->sheet, row);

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
	/* After the data, so that the header never declares a row that is not there. */
	return w->comtrade
	               ? comtrade_write_header(w->header_path, &w->header, &w->sheet, w->rows, err)
	               : 0;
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

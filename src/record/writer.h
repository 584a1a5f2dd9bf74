/* Rows of numbers into a new CSV or COMTRADE 2013 file that can be opened at any moment. */
#ifndef RECORD_WRITER_H
#define RECORD_WRITER_H

#include "config/experiment.h"
#include "sample/columns.h"

struct writer;

/*
 * `stem` is the path without its extension; a file that exists is never replaced. `start` is the
 * wall-clock time of the first row, in ns. The trigger came `lead` samples later.
 */
struct writer *writer_open(const char *stem, const struct experiment *exp, int64_t start,
                           int64_t lead, struct error *err);

/* Buffers a row. `lost` is how many the recorder dropped just before it. Returns its bytes. */
size_t writer_add(struct writer *w, const struct snapshot *snapshot, uint64_t lost);

/* Whether the buffer must be flushed before the next row. */
bool writer_is_full(const struct writer *w);

/* On failure the buffered rows are gone, *dropped says how many, and the file is still whole. */
int writer_flush(struct writer *w, uint64_t *dropped, struct error *err);

/* Does not flush. */
void writer_close(struct writer *w);

const char *writer_path(const struct writer *w);

#endif

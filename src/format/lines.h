/* Lines of a text file as UTF-8, whatever its encoding and line ends, in fixed memory. */
#ifndef FORMAT_LINES_H
#define FORMAT_LINES_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "util/encoding.h"

#define LINES_MAX_LENGTH (256 * KIB)

struct lines;

/*
 * Reads the bytes from `begin` up to `end` of a seekable file, which stays the caller's. `name`,
 * for messages, must outlive the reader. `encoding` may be NULL, to detect it.
 */
struct lines *lines_open(int fd, const char *name, off_t begin, off_t end, const char *encoding,
                         struct error *err);
void lines_close(struct lines *lines);

/* Returns 1 with a line that may be changed in place until the next call, 0 at the end, or -1. */
int lines_next(struct lines *lines, char **line, struct error *err);

void lines_rewind(struct lines *lines);

/* Of the line last returned: its number, from 1, and whether a line end followed it. */
int64_t lines_number(const struct lines *lines);
bool lines_was_complete(const struct lines *lines);

const char *lines_encoding(const struct lines *lines);
double lines_progress(const struct lines *lines);

/* Reports "NAME:LINE: cause" for the line last returned. */
void lines_blame(const struct lines *lines, struct error *err, const char *format, ...)
        PRINTF_LIKE(3);

#define lines_fail(...) (lines_blame(__VA_ARGS__), -1)

/*
 * Cuts a line into trimmed cells, in place. A delimiter of ' ' is any run of blanks. With
 * `quotes`, a cell may stand in double quotes. Returns how many there are, even past `most`.
 */
int lines_split(char *line, char delimiter, bool quotes, char **cells, int most);

#endif

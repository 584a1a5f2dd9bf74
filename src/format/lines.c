#include "format/lines.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/text.h"

#define CHUNK (64 * KIB)

struct lines {
	int fd;
	const char *name;
	off_t begin, end, at;
	iconv_t converter;
	char encoding[ENCODING_NAME_SIZE];
	int64_t number;
	bool complete, after_cr;
	size_t used, filled;
	char raw[CHUNK], text[LINES_MAX_LENGTH + 8];
};

static ssize_t read_chunk(struct lines *l, struct error *err)
{
	const ssize_t size = pread(l->fd, l->raw, (size_t)MIN(l->end - l->at, (off_t)CHUNK), l->at);

	return size < 0 ? error_input(err, "%s: %s", l->name, strerror(errno)) : size;
}

struct lines *lines_open(int fd, const char *name, off_t begin, off_t end, const char *encoding,
                         struct error *err)
{
	struct lines *l = malloc(sizeof(*l));

	if (!l) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	l->fd = fd;
	l->name = name;
	l->at = begin;
	l->end = end;

	const ssize_t size = read_chunk(l, err);

	if (size >= 0) {
		l->begin = begin + (off_t)encoding_detect(l->raw, (size_t)size, l->encoding);
		if (encoding && l->begin == begin)
			text_format(l->encoding, sizeof(l->encoding), "%s", encoding);
		if (!encoding_open(&l->converter, l->encoding, err)) {
			lines_rewind(l);
			return l;
		}
	}
	free(l);
	return NULL;
}

void lines_close(struct lines *l)
{
	if (l)
		iconv_close(l->converter);
	free(l);
}

void lines_rewind(struct lines *l)
{
	l->at = l->begin;
	l->number = 0;
	l->used = l->filled = 0;
	l->text[0] = '\0';
	l->after_cr = false;
	iconv(l->converter, NULL, NULL, NULL, NULL);
}

/* Returns 1 if there is more text, 0 at the end of the file, or -1. */
static int refill(struct lines *l, struct error *err)
{
	const ssize_t size = read_chunk(l, err);

	if (size <= 0)
		return (int)size;
	l->filled -= l->used;
	memmove(l->text, l->text + l->used, l->filled);
	l->used = 0;
	if (l->filled >= LINES_MAX_LENGTH)
		return error_input(err, "%s:%jd: the line is longer than the limit of %zu KiB",
		                   l->name, (intmax_t)l->number + 1, LINES_MAX_LENGTH / KIB);

	char *in = l->raw, *out = l->text + l->filled;
	size_t in_left = (size_t)size, out_left = sizeof(l->text) - 1 - l->filled;

	encoding_convert(l->converter, &in, &in_left, &out, &out_left);
	*out = '\0';
	l->filled = (size_t)(out - l->text);
	l->at += in - l->raw;
	return in > l->raw;
}

int lines_next(struct lines *l, char **line, struct error *err)
{
	size_t length;

	for (int more = 1;;) {
		if (l->after_cr && l->used < l->filled) {
			l->used += l->text[l->used] == '\n';
			l->after_cr = false;
		}
		length = strcspn(l->text + l->used, "\r\n");
		l->complete = l->used + length < l->filled;
		if (l->complete || !more)
			break;
		more = refill(l, err);
		if (more < 0)
			return -1;
	}
	*line = l->text + l->used;
	if (!l->complete && !length)
		return 0;
	l->number++;
	if (l->complete && !(*line)[length])
		return lines_fail(l, err, "holds a NUL byte: this is not a text file");
	l->after_cr = (*line)[length] == '\r';
	l->used += length + l->complete;
	while (length && (*line)[length - 1] == '\x1a') /* the end-of-file mark of DOS */
		length--;
	(*line)[length] = '\0';
	return 1;
}

int64_t lines_number(const struct lines *l)
{
	return l->number;
}

bool lines_was_complete(const struct lines *l)
{
	return l->complete;
}

const char *lines_encoding(const struct lines *l)
{
	return l->encoding;
}

double lines_progress(const struct lines *l)
{
	return (double)(l->at - l->begin) / (double)MAX(l->end - l->begin, 1);
}

void lines_blame(const struct lines *l, struct error *err, const char *format, ...)
{
	char cause[sizeof(err->text)];
	va_list args;

	va_start(args, format);
	text_vformat(cause, sizeof(cause), format, args);
	va_end(args);
	error_set(err, EXIT_BAD_INPUT, "%s:%jd: %s", l->name, (intmax_t)l->number, cause);
}

/* Moves a quoted cell's text down over its quotes, padding with blanks. Returns what follows it. */
static char *unquote(char *cell)
{
	char *in = cell + 1, *out = cell;

	for (; *in && (*in != '"' || in[1] == '"'); in++) {
		in += *in == '"';
		*out++ = *in;
	}
	in += *in == '"';
	memset(out, ' ', (size_t)(in - out));
	return in;
}

int lines_split(char *line, char delimiter, bool quotes, char **cells, int most)
{
	int count = 0;

	if (delimiter == ' ')
		line = text_trim(line);
	for (bool more = true; more; count++) {
		char *cell = line + strspn(line, delimiter == '\t' ? " " : " \t");
		char *end = quotes && *cell == '"' ? unquote(cell) : cell;

		end = delimiter == ' ' ? end + strcspn(end, " \t") : strchrnul(end, delimiter);
		more = *end;
		*end = '\0';
		line = end + 1;
		if (count < most)
			cells[count] = text_trim(cell);
	}
	return count;
}

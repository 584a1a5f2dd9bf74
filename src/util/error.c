#include "util/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "util/text.h"

void error_set(struct error *err, int status, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	text_vformat(err->text, sizeof(err->text), format, args);
	va_end(args);
	err->status = status;
}

void error_add_place(struct error *err, const char *format, ...)
{
	const struct error inner = *err;
	char place[sizeof(err->text)];
	va_list args;

	va_start(args, format);
	text_vformat(place, sizeof(place), format, args);
	va_end(args);
	text_format(err->text, sizeof(err->text), "%s: %s", place, inner.text);
}

int error_report(const struct error *err)
{
	fprintf(stderr, "%s\n", err->text);
	return err->status;
}

/* The list of formats. */
#include <unistd.h>

#include "format/format.h"

/* The first to claim a file gets it. Text is what is left. */
static const struct format *const formats[] = { &comtrade_format, &mat_format, &zip_format,
	                                        &foreign_format, &csv_format };

struct recording *format_open(const struct input *in, const struct recording_options *options,
                              struct error *err)
{
	const struct format *const *format = formats;

	while ((*format)->claims && !(*format)->claims(in))
		format++;
	return (*format)->open(in, options, err);
}

struct recording *recording_open(const char *path, const struct recording_options *options,
                                 struct error *err)
{
	struct input in;

	if (input_open(&in, path, err))
		return NULL;

	struct recording *r = format_open(&in, options, err);

	close(in.fd);
	return r;
}

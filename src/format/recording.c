#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "format/format.h"
#include "util/log.h"
#include "util/text.h"

#define BY_NAME "name:"
#define BY_NUMBER "number:"

const char *const time_unit_names[] = { "detect", "s", "ms", "us", "ns", NULL };
const char *const delimiter_names[] = {
	"detect", "tab", "semicolon", "bar", "comma", "blanks", NULL
};

struct recording *recording_create(size_t size, const struct recording_ops *ops, const char *name,
                                   const struct recording_options *options, struct error *err)
{
	struct recording *r = calloc(1, size);

	if (!r) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	r->ops = ops;
	r->options = *options;
	r->rows = -1;
	r->time_unit = TIME_S;
	text_format(r->name, sizeof(r->name), "%s", name);
	return r;
}

int recording_add_channels(struct recording *r, int count, struct error *err)
{
	r->channel_count = count;
	r->channels = calloc((size_t)count + 1, sizeof(*r->channels));
	return r->channels ? 0 : error_system(err, "out of memory");
}

void recording_close(struct recording *r)
{
	if (!r)
		return;
	r->ops->close(r);
	free(r->channels);
	free(r);
}

int recording_read(struct recording *r, const int *channels, int count, double *time,
                   double *values, struct error *err)
{
	const int got = r->ops->read(r, channels, count, time, values, err);

	r->position += got > 0;
	return got;
}

void recording_rewind(struct recording *r)
{
	r->position = 0;
	r->ops->rewind(r);
}

double recording_progress(const struct recording *r)
{
	return r->ops->progress(r);
}

/* Exactly; or else in any case; or else without its unit. Returns how many have that name. */
static int find_by_name(const struct recording *r, const char *word, int *index)
{
	int count = 0;

	for (int way = 0; way < 3 && !count; way++)
		for (int k = r->channel_count - 1; k >= 0; k--) {
			const struct channel *c = &r->channels[k];

			if (way ? !strcasecmp(way == 1 ? c->name : c->stem, word)
			        : !strcmp(c->name, word) || (*c->path && !strcmp(c->path, word))) {
				*index = k;
				count++;
			}
		}
	return count;
}

/* `sure` says that it is no name. */
static int find_by_number(struct recording *r, const char *word, bool sure, struct error *err)
{
	const long number = strtol(word, NULL, 10);
	int index = -1;

	if (number < 1 || number > r->channel_count)
		return error_input(err, "%s: has no channel %s, only 1 to %d", r->name, word,
		                   r->channel_count);
	if (sure || !find_by_name(r, word, &index) || index == number - 1)
		return (int)number - 1;
	if (!r->channels[number - 1].signal)
		return error_input(
		        err, "%s: '%s' is the name of channel %d; write " BY_NAME "%s to mean that",
		        r->name, word, index + 1, word);
	recording_warn(
	        r,
	        "%s is taken as a channel's number, but channel %d has that name; write " BY_NAME
	        "%s to mean the name, or " BY_NUMBER "%s",
	        word, index + 1, word, word);
	return (int)number - 1;
}

int recording_find(struct recording *r, const char *word, struct error *err)
{
	const bool numbered = !strncmp(word, BY_NUMBER, strlen(BY_NUMBER));
	int index = -1;

	if (channel_is_index(numbered ? word + strlen(BY_NUMBER) : word))
		return find_by_number(r, numbered ? word + strlen(BY_NUMBER) : word, numbered, err);

	int named = find_by_name(r, word, &index);

	if (!named && !strncmp(word, BY_NAME, strlen(BY_NAME)))
		named = find_by_name(r, word += strlen(BY_NAME), &index);
	if (named == 1)
		return index;
	if (named)
		return error_input(err, "%s: %d channels are named '%s'; give one by its number",
		                   r->name, named, word);
	return error_input(err, "%s: has no channel named '%s'; `rotorctl info` lists them",
	                   r->name, word);
}

void recording_warn(struct recording *r, const char *format, ...)
{
	const char **kind = r->warned;
	char text[1024];
	va_list args;

	while (kind < r->warned + RECORDING_MAX_WARNINGS - 1 && *kind && *kind != format)
		kind++;
	if (*kind == format || r->options.quiet)
		return;
	*kind = format;
	va_start(args, format);
	text_vformat(text, sizeof(text), format, args);
	va_end(args);
	log_warning("%s: %s", r->name, text);
}

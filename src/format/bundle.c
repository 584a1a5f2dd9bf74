/* Several files as one recording, as oscilloscopes save one for each channel. */
#include <math.h>
#include <string.h>

#include "format/format.h"
#include "util/text.h"

#define SAME_TIME 0.5 /* of a step */

struct bundle {
	struct recording r;
	int count;
	struct recording *part[RECORDING_MAX_FILES];
	struct place {
		int part, channel;
	} place[RECORDING_MAX_CHANNELS];
	double last, step, apart; /* s; `apart` is how far some file has been from the first */
	int furthest;             /* that file */
	int channels[RECORDING_MAX_CHANNELS];
	double values[RECORDING_MAX_CHANNELS];
};

static int read_part(struct bundle *b, int part, const int *channels, int count, double *time,
                     double *values, struct error *err)
{
	int own = 0;

	for (int k = 0; k < count; k++)
		if (b->place[channels[k]].part == part)
			b->channels[own++] = b->place[channels[k]].channel;

	const int got = recording_read(b->part[part], b->channels, own, time, b->values, err);

	for (int k = count - 1; got > 0 && k >= 0; k--)
		if (b->place[channels[k]].part == part)
			values[k] = b->values[--own];
	return got;
}

static int bundle_read(struct recording *r, const int *channels, int count, double *time,
                       double *values, struct error *err)
{
	struct bundle *b = (struct bundle *)r;
	const struct recording *first = b->part[0];
	const int got = read_part(b, 0, channels, count, time, values, err);

	for (int part = 1; got >= 0 && part < b->count; part++) {
		const struct recording *other = b->part[part];
		double own = NAN;
		const int more = read_part(b, part, channels, count, &own, values, err);

		if (more < 0)
			return -1;
		if (more != got)
			return error_input(err, "%s: ends after %jd rows, but %s goes on",
			                   (got ? other : first)->name, (intmax_t)r->position,
			                   (got ? first : other)->name);

		const double apart =
		        got ? fabs(own + (double)(other->epoch - first->epoch) - *time) : 0;

		b->furthest = apart > b->apart ? part : b->furthest;
		b->apart = fmax(b->apart, apart);
	}
	if (got <= 0)
		return got;
	b->step = r->position ? fmax(b->step, *time - b->last) : 0;
	b->last = *time;
	r->rate = first->rate;
	r->epoch = first->epoch;
	if (b->step > 0 && b->apart > SAME_TIME * b->step)
		return error_input(err,
		                   "%s: by row %jd its times are %.3g s from those of %s; the "
		                   "files must be of one capture",
		                   b->part[b->furthest]->name, (intmax_t)r->position + 1, b->apart,
		                   first->name);
	return 1;
}

static void bundle_rewind(struct recording *r)
{
	struct bundle *b = (struct bundle *)r;

	b->apart = 0;
	for (int k = 0; k < b->count; k++) {
		if (b->part[k]->unit_assumed && r->unit_assumed)
			b->part[k]->time_unit = r->time_unit;
		recording_rewind(b->part[k]);
	}
}

static double bundle_progress(const struct recording *r)
{
	return recording_progress(((const struct bundle *)r)->part[0]);
}

static void bundle_close(struct recording *r)
{
	struct bundle *b = (struct bundle *)r;

	for (int k = 0; k < b->count; k++)
		recording_close(b->part[k]);
}

static bool is_told_apart(const struct bundle *b, int index)
{
	const struct place own = b->place[index];
	const char *name = b->part[own.part]->channels[own.channel].name;

	for (int k = 0; k < b->r.channel_count; k++)
		if (b->place[k].part != own.part &&
		    !strcmp(b->part[b->place[k].part]->channels[b->place[k].channel].name, name))
			return false;
	return *name;
}

/* A channel that has no name of its own gets its file's. */
static int gather_channels(struct bundle *b, struct error *err)
{
	char name[CHANNEL_NAME_SIZE];
	int count = 0;

	for (int part = 0; part < b->count; part++)
		for (int k = 0; k < b->part[part]->channel_count; k++) {
			if (count == RECORDING_MAX_CHANNELS)
				return error_input(err,
				                   "%s: has more than the limit of %d channels",
				                   b->r.name, count);
			b->place[count] = (struct place){ part, k };
			count += b->part[part]->channels[k].signal;
		}
	if (recording_add_channels(&b->r, count, err))
		return -1;
	for (int k = 0; k < count; k++) {
		const struct recording *part = b->part[b->place[k].part];
		const char *file = basename(part->name), *dot = strrchr(file, '.');
		struct channel *channel = &b->r.channels[k];

		*channel = part->channels[b->place[k].channel];
		if (!is_told_apart(b, k))
			channel_name(channel,
			             text_format(name, sizeof(name), "%.*s%s%s",
			                         (int)(dot ? (size_t)(dot - file) : strlen(file)),
			                         file, *channel->stem ? " " : "", channel->stem));
	}
	return 0;
}

static int open_parts(struct bundle *b, const char *const *paths, struct error *err)
{
	struct recording *r = &b->r;

	for (; *paths; paths++) {
		if (b->count == RECORDING_MAX_FILES)
			return error_input(err, "more than the limit of %d files",
			                   RECORDING_MAX_FILES);
		b->part[b->count] = recording_open(*paths, &r->options, err);
		if (!b->part[b->count++])
			return -1;
	}

	const struct recording *first = b->part[0];

	text_format(r->name, sizeof(r->name), "%s and %d more", first->name, b->count - 1);
	memcpy(r->format, first->format, sizeof(r->format));
	memcpy(r->encoding, first->encoding, sizeof(r->encoding));
	memcpy(r->timing, first->timing, sizeof(r->timing));
	r->rows = first->rows;
	r->frequency = first->frequency;
	r->timed = first->timed;
	r->unit_assumed = first->unit_assumed;
	r->time_unit = first->time_unit;
	return gather_channels(b, err);
}

struct recording *recording_open_all(const char *const *paths,
                                     const struct recording_options *options, struct error *err)
{
	static const struct recording_ops ops = { bundle_read, bundle_rewind, bundle_progress,
		                                  bundle_close };

	if (!paths[1])
		return recording_open(*paths, options, err);

	struct recording *r = recording_create(sizeof(struct bundle), &ops, *paths, options, err);

	if (!r || !open_parts((struct bundle *)r, paths, err))
		return r;
	recording_close(r);
	return NULL;
}

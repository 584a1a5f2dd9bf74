/*
 * MATLAB's files, of versions 4, 5 and 7.3. Each array of real numbers that is as long as the
 * longest gives its channels, whichever way round it lies and in whatever structure.
 */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "format/format.h"
#include "format/mat.h"
#include "format/time_axis.h"
#include "util/text.h"

#define MOST_VARIABLES 1024
#define MOST_DEPTH 8
#define MOST_SETTINGS 16  /* numbers: an array that is no longer is no signal */
#define MOST_FIELDS 65536 /* of all structures together */

/* What dSPACE and Simulink say of an array, in the fields beside it. */
struct caption {
	char label[CHANNEL_NAME_SIZE], unit[32];
};

struct array {
	const matvar_t *var;
	char name[CHANNEL_NAME_SIZE];
	struct caption caption;
	size_t inner, outer; /* its dimensions, without those of 1; MATLAB's memory runs along the
	                        first */
};

struct mat {
	struct recording r;
	struct time_axis axis;
	int variable_count, array_count;
	matvar_t *variable[MOST_VARIABLES];
	struct array array[RECORDING_MAX_CHANNELS];
	struct strand {
		const matvar_t *var;
		size_t offset, stride;
	} strand[RECORDING_MAX_CHANNELS];
};

static double element(const matvar_t *var, size_t index)
{
#define AS(type) return (double)((const type *)var->data)[index]
	switch (var->data_type) {
	case MAT_T_DOUBLE:
		AS(double);
	case MAT_T_SINGLE:
		AS(float);
	case MAT_T_INT8:
		AS(int8_t);
	case MAT_T_UINT8:
		AS(uint8_t);
	case MAT_T_INT16:
		AS(int16_t);
	case MAT_T_UINT16:
		AS(uint16_t);
	case MAT_T_INT32:
		AS(int32_t);
	case MAT_T_UINT32:
		AS(uint32_t);
	case MAT_T_INT64:
		AS(int64_t);
	case MAT_T_UINT64:
		AS(uint64_t);
	default:
		return NAN;
	}
#undef AS
}

static double value_of(const struct mat *m, int channel)
{
	const struct strand *s = &m->strand[channel];
	const double x = element(s->var, s->offset + (size_t)m->r.position * s->stride);

	return isinf(x) ? NAN : x;
}

static int mat_read(struct recording *r, const int *channels, int count, double *time,
                    double *values, struct error *err)
{
	struct mat *m = (struct mat *)r;

	if (r->position == r->rows)
		return 0;
	if (time_axis_next(&m->axis, r, value_of(m, m->axis.column), false, time, err))
		return error_place(err, "%s: sample %jd", r->name, (intmax_t)r->position + 1);
	for (int k = 0; k < count; k++)
		values[k] = value_of(m, channels[k]);
	return 1;
}

static void mat_rewind(struct recording *r)
{
	time_axis_rewind(&((struct mat *)r)->axis, r);
}

static double mat_progress(const struct recording *r)
{
	return (double)r->position / (double)r->rows;
}

static void mat_close(struct recording *r)
{
	struct mat *m = (struct mat *)r;

	for (int k = 0; k < m->variable_count; k++)
		matio.Mat_VarFree(m->variable[k]);
}

static bool holds_numbers(const matvar_t *var)
{
	return var->class_type >= MAT_C_DOUBLE && var->class_type <= MAT_C_UINT64;
}

static double elements_of(const matvar_t *var)
{
	double count = var->dims ? 1 : 0;

	for (int k = 0; var->dims && k < var->rank; k++)
		count *= (double)var->dims[k];
	return count;
}

/* A structure's fields, over all its elements. */
static size_t fields_of(matvar_t *var)
{
	if (var->class_type != MAT_C_STRUCT || !var->data)
		return 0;
	return (size_t)fmin(elements_of(var) * matio.Mat_VarGetNumberOfFields(var), MOST_FIELDS);
}

static matvar_t *field_of(matvar_t *var, size_t index)
{
	const size_t names = matio.Mat_VarGetNumberOfFields(var);

	return matio.Mat_VarGetStructFieldByIndex(var, index % names, index / names);
}

/* From the headers alone. */
static double count_values(matvar_t *var, int depth)
{
	double count = var ? elements_of(var) : 0;

	for (size_t k = 0; var && depth < MOST_DEPTH && k < fields_of(var); k++)
		count += count_values(field_of(var, k), depth + 1);
	return count;
}

static int list_variables(struct mat *m, mat_t *file, struct error *err)
{
	double values = 0;

	for (matvar_t *var; (var = matio.Mat_VarReadNextInfo(file));) {
		if (m->variable_count == MOST_VARIABLES) {
			matio.Mat_VarFree(var);
			return error_input(err, "%s: has more than the limit of %d variables",
			                   m->r.name, MOST_VARIABLES);
		}
		m->variable[m->variable_count++] = var;
		values += holds_numbers(var) || var->class_type == MAT_C_STRUCT
		                  ? count_values(var, 0)
		                  : 0;
		if (values > MAT_MAX_VALUES)
			return error_input(
			        err,
			        "%s: holds more than the limit of %d numbers for a MAT file; "
			        "save fewer signals or a shorter time, or save it as CSV",
			        m->r.name, MAT_MAX_VALUES);
	}
	if (strstr(matio.complaint, "end-of-file"))
		return error_input(err, "%s: this MAT file is cut short", m->r.name);
	return 0;
}

static void add_array(struct mat *m, const matvar_t *var, const char *name,
                      const struct caption *caption)
{
	struct array a = { var, .caption = *caption, .inner = 1, .outer = 1 };
	char text[32];
	int sides = 0;

	for (int k = 0; k < var->rank; k++)
		if (var->dims[k] != 1)
			*(sides++ ? &a.outer : &a.inner) = var->dims[k];
	if (var->isComplex || sides > 2 || !var->data ||
	    (double)var->nbytes < elements_of(var) * var->data_size)
		return;
	text_format(a.name, sizeof(a.name), "%s", name);
	if (!sides && var->name)
		time_axis_note(&m->axis, var->name,
		               text_format(text, sizeof(text), "%.17g", element(var, 0)));
	if (sides && a.inner * a.outer > 0 && m->array_count < RECORDING_MAX_CHANNELS)
		m->array[m->array_count++] = a;
}

static void read_text(const matvar_t *var, char *out, size_t size)
{
	struct error unused;
	size_t length;

	if (!var || var->class_type != MAT_C_CHAR || !var->data)
		return;

	char *text = encoding_decode(var->data, MIN(var->nbytes, 4 * size),
	                             var->data_size == 2 ? "UTF-16LE" : "UTF-8", &length, &unused);

	if (text && *text_trim(text))
		text_format(out, size, "%s", text_trim(text));
	free(text);
}

/* Of the structure's field `index`, if that is the one with an element's samples. */
static struct caption caption_of(matvar_t *var, size_t index)
{
	const size_t count = matio.Mat_VarGetNumberOfFields(var), first = index - index % count;
	char *const *names = matio.Mat_VarGetStructFieldnames(var);
	struct caption caption = { 0 };

	if (!names[index % count] || (strcasecmp(names[index % count], "data") != 0 &&
	                              strcasecmp(names[index % count], "values") != 0))
		return caption;
	for (size_t k = 0; k < count && names[k]; k++)
		if (!strcasecmp(names[k], "name") || !strcasecmp(names[k], "label"))
			read_text(field_of(var, first + k), caption.label, sizeof(caption.label));
		else if (!strcasecmp(names[k], "unit") || !strcasecmp(names[k], "units"))
			read_text(field_of(var, first + k), caption.unit, sizeof(caption.unit));
	return caption;
}

static void add_arrays(struct mat *m, matvar_t *var, const char *name,
                       const struct caption *caption, int depth)
{
	char inner[CHANNEL_NAME_SIZE];

	if (holds_numbers(var) && var->dims)
		add_array(m, var, name, caption);
	for (size_t k = 0; depth < MOST_DEPTH && k < fields_of(var); k++) {
		const size_t names = matio.Mat_VarGetNumberOfFields(var);
		const struct caption own = caption_of(var, k);

		text_format(inner, sizeof(inner), "%s", name);
		if (elements_of(var) > 1)
			text_append(inner, sizeof(inner), "(%zu)", k / names + 1);
		text_append(inner, sizeof(inner), ".%s",
		            matio.Mat_VarGetStructFieldnames(var)[k % names]);
		if (field_of(var, k))
			add_arrays(m, field_of(var, k), inner, &own, depth + 1);
	}
}

static int load_variables(struct mat *m, mat_t *file, struct error *err)
{
	for (int k = 0; k < m->variable_count; k++) {
		matvar_t *header = m->variable[k];

		/* MATLAB keeps the contents of its objects in a variable without a name. */
		if (!header->name || !isalpha((unsigned char)*header->name) ||
		    !(holds_numbers(header) || header->class_type == MAT_C_STRUCT))
			continue;
		*matio.complaint = '\0';

		matvar_t *var = matio.Mat_VarRead(file, header->name);

		if (var) {
			matio.Mat_VarFree(header);
			m->variable[k] = var;
		}
		if (!var || (*matio.complaint && holds_numbers(var)) ||
		    strstr(matio.complaint, "end-of-file"))
			return error_input(err, "%s: its variable '%s' is damaged or cut short",
			                   m->r.name, m->variable[k]->name);
		add_arrays(m, var, var->name, &(struct caption){ 0 }, 0);
	}
	return 0;
}

static size_t strands_of(const struct array *a, size_t rows)
{
	return a->inner == rows ? a->outer : a->outer == rows ? a->inner : 0;
}

static void describe(struct channel *channel, const struct array *a, size_t strand)
{
	char index[32] = "", name[CHANNEL_NAME_SIZE];

	if (a->outer != 1)
		text_format(index, sizeof(index), "(%zu)", strand + 1);
	channel_name(channel, text_format(name, sizeof(name), "%s%s",
	                                  *a->caption.label ? a->caption.label : a->name, index));
	text_format(channel->path, sizeof(channel->path), "%s%s", a->name, index);
	text_format(channel->unit, sizeof(channel->unit), "%s", a->caption.unit);
	channel->signal = true;
}

static int make_channels(struct mat *m, struct error *err)
{
	struct recording *r = &m->r;
	const struct array *end = m->array + m->array_count;
	size_t rows = 0, count = 0;

	for (const struct array *a = m->array; a < end; a++)
		rows = MAX(rows, MAX(a->inner, a->outer));
	for (const struct array *a = m->array; a < end; a++)
		count += strands_of(a, rows);
	if (!count)
		return error_input(err,
		                   "%s: holds no array of real numbers; save a timeseries, a table "
		                   "or a Simulink dataset "
		                   "as an array or as a structure with time",
		                   r->name);
	if (count > RECORDING_MAX_CHANNELS)
		return error_input(err, "%s: has more than the limit of %d channels", r->name,
		                   RECORDING_MAX_CHANNELS);
	if (recording_add_channels(r, (int)count, err))
		return -1;
	r->rows = (int64_t)rows;
	count = 0;
	for (const struct array *a = m->array; a < end; a++) {
		if (!strands_of(a, rows) &&
		    MAX(a->inner, a->outer) > MAX(rows / 100, MIN(rows / 2, MOST_SETTINGS)))
			recording_warn(
			        r, "'%s' is not %zu long as the longest array is, and is left out",
			        a->name, rows);
		for (size_t k = 0; k < strands_of(a, rows); k++, count++) {
			m->strand[count] = a->inner == rows
			                           ? (struct strand){ a->var, k * rows, 1 }
			                           : (struct strand){ a->var, k, a->inner };
			describe(&r->channels[count], a, k);
		}
	}
	return 0;
}

static int begin(struct mat *m, const struct input *in, struct error *err)
{
	char path[32];

	if (m->r.options.side != SIDE_STORED)
		return error_input(err,
		                   "%s: a MAT file has no transformer ratios, so it can only be "
		                   "read as stored",
		                   in->name);
	if (matio_load(err))
		return error_place(err, "%s", in->name);

	mat_t *file = matio.Mat_Open(
	        in->path ? in->path : text_format(path, sizeof(path), "/proc/self/fd/%d", in->fd),
	        MAT_ACC_RDONLY);

	if (!file)
		return error_input(err, "%s: this MAT file is damaged or cut short%s", in->name,
		                   in->path ? ""
		                            : ", or of version 7.3, which opens only by its path");

	const enum mat_ft version = matio.Mat_GetVersion(file);
	const bool failed = list_variables(m, file, err) || load_variables(m, file, err);

	matio.Mat_Close(file);
	text_format(m->r.format, sizeof(m->r.format), "MAT %s",
	            version == MAT_FT_MAT4   ? "4"
	            : version == MAT_FT_MAT5 ? "5"
	                                     : "7.3");
	text_format(m->r.encoding, sizeof(m->r.encoding), "binary");
	return failed || make_channels(m, err) ? -1 : time_axis_find(&m->axis, &m->r, err);
}

static struct recording *mat_open(const struct input *in, const struct recording_options *options,
                                  struct error *err)
{
	static const struct recording_ops ops = { mat_read, mat_rewind, mat_progress, mat_close };
	struct recording *r = recording_create(sizeof(struct mat), &ops, in->name, options, err);

	if (!r || !begin((struct mat *)r, in, err))
		return r;
	recording_close(r);
	return NULL;
}

/* Version 4 has no mark, but begins with a type under 2000 and, after three sizes, a short name's.
 */
static bool claims(const struct input *in)
{
	const unsigned char *h = in->head;
	const bool little =
	        h[0] < 60 && !h[1] && !h[2] && !h[3] && h[16] && !h[17] && !h[18] && !h[19];
	const bool big =
	        !h[0] && !h[1] && (h[2] == 3 || h[2] == 4) && !h[16] && !h[17] && !h[18] && h[19];

	return input_has(in, 0, "MATLAB 5.0 MAT", 14) || input_has(in, 0, "MATLAB 7.3 MAT", 14) ||
	       input_has(in, 124, "\0\1IM", 4) || input_has(in, 124, "\1\0MI", 4) ||
	       (((little && h[0] % 10 < 3) || big) && !h[13] && !h[14] && (h[20] | 0x20) >= 'a' &&
	        (h[20] | 0x20) <= 'z' && h[12] + h[15] <= 1);
}

const struct format mat_format = { claims, mat_open };

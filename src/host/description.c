#include "host/description.h"

#include <expat.h>
#include <string.h>

#include "util/text.h"

#define MOST_TYPES 4096
#define LARGEST_EXACT 0x1p53 /* whole number in a double */

const struct fmi_type_facts fmi_types[FMI_TYPES] = {
	[FMI_FLOAT64] = { "Float64", -INFINITY, INFINITY },
	[FMI_FLOAT32] = { "Float32", -INFINITY, INFINITY },
	[FMI_INT8] = { "Int8", INT8_MIN, INT8_MAX },
	[FMI_UINT8] = { "UInt8", 0, UINT8_MAX },
	[FMI_INT16] = { "Int16", INT16_MIN, INT16_MAX },
	[FMI_UINT16] = { "UInt16", 0, UINT16_MAX },
	[FMI_INT32] = { "Int32", INT32_MIN, INT32_MAX },
	[FMI_UINT32] = { "UInt32", 0, UINT32_MAX },
	[FMI_INT64] = { "Int64", -LARGEST_EXACT, LARGEST_EXACT },
	[FMI_UINT64] = { "UInt64", 0, LARGEST_EXACT },
	[FMI_BOOLEAN] = { "Boolean", 0, 1 },
};

/* A unit and a range that variables may refer to by name. */
struct declared {
	char name[2 * PAIR_TEXT_SIZE], unit[COLUMN_UNIT_SIZE];
	double min, max;
};

/* A variable whose element is open. */
struct pending {
	bool wanted;
	int type;   /* or -1 if it is no number */
	long count; /* elements; -1 if another variable decides that */
	bool is_array;
	uint32_t reference;
	char name[2 * PAIR_TEXT_SIZE], *starts;
	struct law_variable variable;
};

struct reading {
	XML_Parser parser;
	struct description *d;
	struct error *err;
	bool failed, fixed_step;
	double default_step;
	int depth;
	enum { ELSEWHERE, IN_TYPES, IN_VARIABLES } section;
	struct pending pending;
	int type_count;
	struct declared types[MOST_TYPES];
};

static PRINTF_LIKE(2) void refuse(struct reading *r, const char *format, ...)
{
	va_list args;

	if (r->failed)
		return;
	va_start(args, format);
	text_vformat(r->err->text, sizeof(r->err->text), format, args);
	va_end(args);
	r->err->status = EXIT_BAD_INPUT;
	error_add_place(r->err, DESCRIPTION_FILE ":%lu", XML_GetCurrentLineNumber(r->parser));
	r->failed = true;
	XML_StopParser(r->parser, XML_FALSE);
}

/* "" where there is none. */
static const char *attribute(const char **attributes, const char *name)
{
	for (; *attributes; attributes += 2)
		if (!strcmp(*attributes, name))
			return attributes[1];
	return "";
}

static bool is_true(const char *text)
{
	return !strcmp(text, "true") || !strcmp(text, "1");
}

/* The next of a list of numbers or truths; or `otherwise` at its end. */
static double next_number(struct reading *r, const char **text, double otherwise)
{
	const char *word = *text + strspn(*text, " \t\r\n");
	const size_t length = strcspn(word, " \t\r\n");
	char *end;
	const double value = strtod(word, &end);

	*text = word + length;
	if (!length)
		return otherwise;
	if (!strncmp(word, "true", length) || !strncmp(word, "false", length))
		return *word == 't';
	if (end != *text)
		refuse(r, "'%.40s' is no number", word);
	return value;
}

static double number(struct reading *r, const char **attributes, const char *name, double otherwise)
{
	const char *text = attribute(attributes, name);

	return next_number(r, &text, otherwise);
}

static int type_of(enum law_kind kind, const char *element)
{
	if (!strcmp(element, "Enumeration"))
		return kind == LAW_FMI2 ? FMI_INT32 : FMI_INT64;
	if (kind == LAW_FMI2)
		return !strcmp(element, "Real")      ? FMI_FLOAT64
		       : !strcmp(element, "Integer") ? FMI_INT32
		       : !strcmp(element, "Boolean") ? FMI_BOOLEAN
		                                     : -1;
	for (int type = 0; type < FMI_TYPES; type++)
		if (!strcmp(element, fmi_types[type].name))
			return type;
	return -1;
}

static void read_root(struct reading *r, const char *element, const char **attributes)
{
	const char *version = attribute(attributes, "fmiVersion");
	struct description *d = r->d;

	d->kind = *version == '2' ? LAW_FMI2 : LAW_FMI3;

	const char *token =
	        attribute(attributes, d->kind == LAW_FMI2 ? "guid" : "instantiationToken");

	if (strcmp(element, "fmiModelDescription") != 0)
		refuse(r, "it describes no model");
	else if (strncmp(version, "2.", 2) != 0 && strncmp(version, "3.", 2) != 0)
		refuse(r, "the FMU is of FMI version '%.20s'; export it as 2.0 or 3.0", version);
	else if (strlen(token) >= sizeof(d->token))
		refuse(r, "its identity is longer than the limit of %zu bytes",
		       sizeof(d->token) - 1);
	else
		memcpy(d->token, token, strlen(token) + 1);
}

static void read_section(struct reading *r, const char *element, const char **attributes)
{
	struct description *d = r->d;

	r->section = !strcmp(element, "TypeDefinitions")  ? IN_TYPES
	             : !strcmp(element, "ModelVariables") ? IN_VARIABLES
	                                                  : ELSEWHERE;
	if (!strcmp(element, "DefaultExperiment"))
		r->default_step = number(r, attributes, "stepSize", NAN);
	if (strcmp(element, "CoSimulation") != 0)
		return;
	d->cosimulates = true;
	d->needs_tool = is_true(attribute(attributes, "needsExecutionTool"));
	d->step = number(r, attributes, "fixedInternalStepSize", NAN);
	r->fixed_step = !is_true(attribute(attributes, "canHandleVariableCommunicationStepSize"));
	text_format(d->identifier, sizeof(d->identifier), "%s",
	            attribute(attributes, "modelIdentifier"));
	if (!*d->identifier || strchr(d->identifier, '/'))
		refuse(r, "its modelIdentifier is no name");
}

/* What the element does not state stays. A unit that does not fit is left out. */
static void read_bounds(struct reading *r, const char **attributes, struct declared *out)
{
	const char *unit = attribute(attributes, "unit");

	out->min = fmax(out->min, number(r, attributes, "min", NAN));
	out->max = fmin(out->max, number(r, attributes, "max", NAN));
	if (*unit && strlen(unit) < sizeof(out->unit))
		text_format(out->unit, sizeof(out->unit), "%s", unit);
}

/* FMI 2.0 has the name in one element, and the rest in another within it. */
static void read_type(struct reading *r, const char **attributes)
{
	if (r->depth == 3 && r->type_count == MOST_TYPES) {
		refuse(r, "more than the limit of %d types", MOST_TYPES);
	} else if (r->depth == 3) {
		struct declared *type = &r->types[r->type_count++];

		*type = (struct declared){ .min = -INFINITY, .max = INFINITY };
		text_format(type->name, sizeof(type->name), "%s", attribute(attributes, "name"));
	}
	read_bounds(r, attributes, &r->types[r->type_count - 1]);
}

static void begin_variable(struct reading *r, const char **attributes)
{
	static const char *const causalities[] = {
		[LAW_INPUT] = "input", [LAW_OUTPUT] = "output", [LAW_PARAMETER] = "parameter", NULL
	};
	const int role = text_choice(causalities, attribute(attributes, "causality"));
	const double reference = role < 0 ? 0 : number(r, attributes, "valueReference", NAN);
	struct pending *p = &r->pending;

	*p = (struct pending){ .wanted = role >= 0, .type = -1, .count = 1 };
	text_format(p->name, sizeof(p->name), "%s", attribute(attributes, "name"));
	if (p->wanted && !(*p->name && reference >= 0 && reference <= UINT32_MAX)) {
		refuse(r, "a variable lacks its name or its valueReference");
		return;
	}
	p->reference = (uint32_t)reference;
	p->variable.role = (uint8_t)role;
	p->variable.tunable =
	        role != LAW_PARAMETER || !strcmp(attribute(attributes, "variability"), "tunable");
}

static void read_value(struct reading *r, const char *element, const char **attributes)
{
	struct pending *p = &r->pending;
	const int type = type_of(r->d->kind, element);
	struct declared bounds = { .min = -INFINITY, .max = INFINITY };

	if (!p->wanted || type < 0 || p->type >= 0)
		return;
	for (int k = 0; *attribute(attributes, "declaredType") && k < r->type_count; k++)
		if (!strcmp(r->types[k].name, attribute(attributes, "declaredType")))
			bounds = r->types[k];
	read_bounds(r, attributes, &bounds);
	p->type = type;
	p->variable.whole = type > FMI_FLOAT32;
	p->variable.min = fmax(bounds.min, fmi_types[type].min);
	p->variable.max = fmin(bounds.max, fmi_types[type].max);
	memcpy(p->variable.unit, bounds.unit, sizeof(bounds.unit));
	p->starts = strdup(attribute(attributes, "start"));
	if (!p->starts)
		refuse(r, "out of memory");
}

static void read_dimension(struct reading *r, const char **attributes)
{
	struct pending *p = &r->pending;
	const double length = number(r, attributes, "start", NAN);

	p->is_array = true;
	p->count = p->count >= 0 && length >= 0
	                   ? (long)fmin((double)p->count * fmin(length, INT16_MAX), INT16_MAX)
	                   : -1;
}

/* An array of any shape counts its elements from 1, row by row. */
static void add_elements(struct reading *r, const struct pending *p)
{
	struct description *d = r->d;
	const struct fmi_value value = { p->reference, (enum fmi_type)p->type, d->count,
		                         (int)p->count };
	const char *starts = p->starts;
	double start = 0;

	for (int k = 1; k <= value.count; k++) {
		struct law_variable *v = &d->variable[d->count];

		*v = p->variable;
		v->start = start = next_number(r, &starts, start);
		text_format(v->name, sizeof(v->name), p->is_array ? "%s[%d]" : "%s", p->name, k);
		d->value[d->count++] = value;
	}
}

/* A parameter that rotord cannot take keeps its value, and harms nobody. */
static void end_variable(struct reading *r)
{
	struct pending *p = &r->pending;
	const size_t longest = sizeof(p->variable.name) - (p->is_array ? sizeof("[1024]") : 1);
	const bool fits = p->count >= 0 && strlen(p->name) <= longest;

	if (p->type >= 0 && !fits && p->variable.role != LAW_PARAMETER)
		refuse(r, "'%s' must have a fixed size, and a name of at most %zu bytes", p->name,
		       longest);
	else if (p->type >= 0 && fits && p->count > LAW_MAX_VARIABLES - r->d->count)
		refuse(r, "more than the limit of %d inputs, outputs and parameters",
		       LAW_MAX_VARIABLES);
	else if (p->type >= 0 && fits)
		add_elements(r, p);
	free(p->starts);
	p->starts = NULL;
}

static void on_start(void *context, const char *element, const char **attributes)
{
	struct reading *r = context;
	const int depth = ++r->depth;

	if (r->failed)
		return;
	if (depth > DESCRIPTION_MAX_DEPTH)
		refuse(r, "nested deeper than the limit of %d", DESCRIPTION_MAX_DEPTH);
	else if (depth == 1)
		read_root(r, element, attributes);
	else if (depth == 2)
		read_section(r, element, attributes);
	else if (depth <= 4 && r->section == IN_TYPES)
		read_type(r, attributes);
	if (r->section != IN_VARIABLES || depth < 3 || depth > 4)
		return;
	if (depth == 3)
		begin_variable(r, attributes);
	if (r->d->kind == LAW_FMI3 && !strcmp(element, "Dimension"))
		read_dimension(r, attributes);
	else if (!r->failed)
		read_value(r, element, attributes);
}

static void on_end(void *context, const char *element)
{
	struct reading *r = context;

	(void)element;
	if (r->depth-- == 3 && r->section == IN_VARIABLES && !r->failed)
		end_variable(r);
}

/* No model needs one, and its entities can swell without bound. */
static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_subset)
{
	(void)name, (void)system, (void)public, (void)has_subset;
	refuse(context, "it has a DOCTYPE, which FMI does not");
}

/* Such as windows-1252. Names are ASCII, so Latin-1 serves for any. */
static int on_encoding(void *context, const char *name, XML_Encoding *encoding)
{
	(void)context, (void)name;
	*encoding = (XML_Encoding){ 0 };
	for (int byte = 0; byte < COUNT_OF(encoding->map); byte++)
		encoding->map[byte] = byte;
	return XML_STATUS_OK;
}

static void parse(struct reading *r, const char *bytes, size_t size)
{
	XML_SetUserData(r->parser, r);
	XML_SetElementHandler(r->parser, on_start, on_end);
	XML_SetStartDoctypeDeclHandler(r->parser, on_doctype);
	XML_SetUnknownEncodingHandler(r->parser, on_encoding, NULL);
	if (XML_Parse(r->parser, bytes, (int)size, XML_TRUE) != XML_STATUS_OK)
		refuse(r, "%s", XML_ErrorString(XML_GetErrorCode(r->parser)));
	if (isnan(r->d->step) && r->fixed_step)
		r->d->step = r->default_step;
	free(r->pending.starts);
}

int description_read(struct description *d, const char *bytes, size_t size, struct error *err)
{
	if (size > DESCRIPTION_MAX_SIZE)
		return error_input(err, DESCRIPTION_FILE " is larger than the limit of %zu MiB",
		                   DESCRIPTION_MAX_SIZE / MIB);

	struct reading *r = calloc(1, sizeof(*r));
	XML_Parser parser = r ? XML_ParserCreate(NULL) : NULL;
	int result = parser ? 0 : error_system(err, "out of memory");

	memset(d, 0, sizeof(*d));
	d->step = NAN;
	if (parser) {
		r->parser = parser;
		r->d = d;
		r->err = err;
		r->default_step = NAN;
		parse(r, bytes, size);
		result = -r->failed;
		XML_ParserFree(parser);
	}
	free(r);
	return result;
}

/* A law that is an FMU for co-simulation: the calls of FMI 2.0 and FMI 3.0. */
#include <ctype.h>
#include <dlfcn.h>
#include <string.h>

#include "host/archive.h"
#include "util/file.h"
#include "util/text.h"

#define FMI2_COSIMULATION 1

enum { FMI_OK, FMI_WARNING };

static const char *const status_names[] = {
	"OK", "Warning", "Discard", "Error", "Fatal", "Pending"
};

struct fmi2_callbacks {
	void (*log)(void *environment, const char *instance, int status, const char *category,
	            const char *format, ...);
	void *(*allocate)(size_t count, size_t size);
	void (*release)(void *memory);
	void (*step_finished)(void *environment, int status);
	void *environment;
};

typedef void fmi3_logger(void *environment, int status, const char *category, const char *text);

/* A function of the FMU, in each of the forms that are called. */
struct call {
	char name[40];
	union {
		void *address;
		void *(*instantiate2)(const char *name, int type, const char *guid,
		                      const char *resources, const struct fmi2_callbacks *,
		                      int visible, int logging);
		void *(*instantiate3)(const char *name, const char *token, const char *resources,
		                      bool visible, bool logging, bool events, bool early_return,
		                      const uint32_t *intermediates, size_t count,
		                      void *environment, fmi3_logger *, void *update);
		int (*setup2)(void *, int has_tolerance, double tolerance, double start,
		              int has_stop, double stop);
		int (*setup3)(void *, bool has_tolerance, double tolerance, double start,
		              bool has_stop, double stop);
		int (*change_mode)(void *);
		int (*step2)(void *, double now, double period, int final);
		int (*step3)(void *, double now, double period, bool final, bool *event,
		             bool *terminate, bool *early, double *reached);
		int (*values2)(void *, const uint32_t *references, size_t count, void *values);
		int (*values3)(void *, const uint32_t *references, size_t count, void *values,
		               size_t elements);
	};
};

static struct description d;
static char resources[3 * PATH_MAX], last_message[256];
static double period, mirror[LAW_MAX_VARIABLES]; /* the latter for arrays, which are set whole */
static int64_t steps;
static void *library, *instance;
static void *elements; /* room for any array, of any type */
static struct call do_step, getter[FMI_TYPES], setter[FMI_TYPES];

static void log3(void *environment, int status, const char *category, const char *text)
{
	(void)environment, (void)category;
	fprintf(stderr, "%s\n", text);
	if (status != FMI_OK)
		text_format(last_message, sizeof(last_message), "%s", text);
}

static PRINTF_LIKE(5) void log2_formatted(void *environment, const char *name, int status,
                                          const char *category, const char *format, ...)
{
	char text[sizeof(last_message)];
	va_list args;

	(void)name;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	log3(environment, status, category, text);
}

static int find(struct call *call, const char *verb, const char *noun, struct error *err)
{
	if (call->address)
		return 0;
	text_format(call->name, sizeof(call->name), "fmi%d%s%s", d.kind == LAW_FMI2 ? 2 : 3, verb,
	            noun);
	call->address = dlsym(library, call->name);
	return call->address ? 0 : error_input(err, "it lacks the function %s", call->name);
}

static int judge(const struct call *call, int status, struct error *err)
{
	if (status == FMI_OK || status == FMI_WARNING)
		return 0;
	return error_input(err, "%s returned %.4s%s%s%s", call->name, call->name,
	                   status > 0 && status < COUNT_OF(status_names) ? status_names[status]
	                                                                 : "?",
	                   *last_message ? ": " : "", last_message);
}

/* FMI 2.0 takes a URI, and FMI 3.0 a path. */
static int unpack(const struct law_file *file, char path[PATH_MAX], struct error *err)
{
	char folder[PATH_MAX];

	period = file->bench->period;
	if (archive_unpack(file, &d, path, err))
		return -1;
	(void)path_absolute(folder, file->folder);
	if (d.kind == LAW_FMI3)
		return path_format(resources, "%s/resources/", folder);
	text_format(resources, sizeof(resources), "file://");
	for (const unsigned char *c = (unsigned char *)folder; *c; c++)
		text_append(resources, sizeof(resources),
		            isalnum(*c) || strchr("/-._", *c) ? "%c" : "%%%02X", *c);
	text_append(resources, sizeof(resources), "/resources");
	return 0;
}

static int instantiate(struct error *err)
{
	static const struct fmi2_callbacks callbacks = { log2_formatted, calloc, free };
	struct call call = { 0 };

	if (find(&call, "Instantiate", d.kind == LAW_FMI2 ? "" : "CoSimulation", err))
		return -1;
	instance = d.kind == LAW_FMI2
	                   ? call.instantiate2("rotord", FMI2_COSIMULATION, d.token, resources,
	                                       &callbacks, false, false)
	                   : call.instantiate3("rotord", d.token, resources, false, false, false,
	                                       false, NULL, 0, NULL, log3, NULL);
	return instance ? 0
	                : error_input(err, "%s has failed%s%s", call.name,
	                              *last_message ? ": " : "", last_message);
}

static const char *type_name(enum fmi_type type)
{
	if (d.kind == LAW_FMI3 || type == FMI_BOOLEAN)
		return fmi_types[type].name;
	return type == FMI_FLOAT64 ? "Real" : "Integer";
}

static int describe(void *loaded, struct exchange *x, struct error *err)
{
	library = loaded;
	elements = calloc(LAW_MAX_VARIABLES, sizeof(double));
	if (!elements)
		return error_system(err, "out of memory");
	for (int k = 0; k < d.count; k++) {
		const enum fmi_type type = d.value[k].type;

		if (d.variable[k].role == LAW_OUTPUT
		            ? find(&getter[type], "Get", type_name(type), err)
		            : find(&setter[type], "Set", type_name(type), err))
			return -1;
		x->variable[k] = d.variable[k];
		mirror[k] = d.variable[k].start;
	}
	x->variable_count = d.count;
	x->kind = (uint8_t)d.kind;
	return find(&do_step, "DoStep", "", err) || instantiate(err) ? -1 : 0;
}

/* The C type of each FMI type. A Boolean of FMI 2.0 is an int. */
/* clang-format off */
#define FOR_TYPE(type, ACT) \
	switch ((type) == FMI_BOOLEAN && d.kind == LAW_FMI2 ? FMI_INT32 : (type)) { \
	case FMI_FLOAT64: ACT(double); break; \
	case FMI_FLOAT32: ACT(float); break; \
	case FMI_INT8: ACT(int8_t); break; \
	case FMI_INT16: ACT(int16_t); break; \
	case FMI_UINT16: ACT(uint16_t); break; \
	case FMI_INT32: ACT(int32_t); break; \
	case FMI_UINT32: ACT(uint32_t); break; \
	case FMI_INT64: ACT(int64_t); break; \
	case FMI_UINT64: ACT(uint64_t); break; \
	default: ACT(uint8_t); \
	}
/* clang-format on */

static int exchange_values(const struct call *call, const struct fmi_value *v, struct error *err)
{
	return judge(call,
	             d.kind == LAW_FMI2 ? call->values2(instance, &v->reference, 1, elements)
	                                : call->values3(instance, &v->reference, 1, elements,
	                                                (size_t)v->count),
	             err);
}

static double fit(enum fmi_type type, double value)
{
	if (type <= FMI_FLOAT32)
		return value;
	if (type == FMI_BOOLEAN)
		return fabs(value) > 0;
	return isnan(value) ? 0
	                    : fmin(fmax(round(value), fmi_types[type].min), fmi_types[type].max);
}

static int set(int variable, double value, struct error *err)
{
	const struct fmi_value *v = &d.value[variable];

	mirror[variable] = value;
	for (int k = 0; k < v->count; k++) {
		const double fitted = fit(v->type, mirror[v->first + k]);

#define STORE(c_type) ((c_type *)elements)[k] = (c_type)fitted
		FOR_TYPE(v->type, STORE)
#undef STORE
	}
	return exchange_values(&setter[v->type], v, err);
}

static int get(int variable, double *value, struct error *err)
{
	const struct fmi_value *v = &d.value[variable];

	if (exchange_values(&getter[v->type], v, err))
		return -1;
#define FETCH(c_type) *value = (double)((const c_type *)elements)[variable - v->first]
	FOR_TYPE(v->type, FETCH)
#undef FETCH
	return 0;
}

static int start(struct error *err)
{
	struct call setup = { 0 }, enter = { 0 }, leave = { 0 };

	if (find(&enter, "Enter", "InitializationMode", err) ||
	    find(&leave, "Exit", "InitializationMode", err))
		return -1;
	if (d.kind == LAW_FMI2 &&
	    (find(&setup, "SetupExperiment", "", err) ||
	     judge(&setup, setup.setup2(instance, false, 0, 0, false, 0), err)))
		return -1;
	if (judge(&enter,
	          d.kind == LAW_FMI2 ? enter.change_mode(instance)
	                             : enter.setup3(instance, false, 0, 0, false, 0),
	          err))
		return -1;
	return judge(&leave, leave.change_mode(instance), err);
}

/* Time is counted, not summed, so it does not drift from the periods. */
static int step(struct error *err)
{
	const double now = (double)steps++ * period;
	bool event = false, terminate = false, early = false;
	double reached;

	*last_message = '\0';
	if (judge(&do_step,
	          d.kind == LAW_FMI2 ? do_step.step2(instance, now, period, true)
	                             : do_step.step3(instance, now, period, true, &event,
	                                             &terminate, &early, &reached),
	          err))
		return -1;
	return terminate ? error_input(err, "%s asks to end the simulation", do_step.name) : 0;
}

const struct driver fmu_driver = {
	.unpack = unpack, .describe = describe, .set = set, .start = start, .step = step, .get = get
};

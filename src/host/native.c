/* A law in C, against rotord/law.h. */
#include <dlfcn.h>
#include <string.h>

#include "host/driver.h"
#include "util/file.h"
#include "util/text.h"

#define NO_BOUND 1e300 /* as the header's macros say it */

static struct rotord_bench bench;
static const struct rotord_law *law;
static double *address[LAW_MAX_VARIABLES];

static int unpack(const struct law_file *file, char library[PATH_MAX], struct error *err)
{
	bench = *file->bench;
	if (path_format(library, "%s/" HOST_BINARIES, file->folder) ||
	    directory_create(library, err) ||
	    path_format(library, "%s/" HOST_BINARIES "/%s", file->folder, file->name))
		return error_system(err, "cannot be copied to %s", file->folder);
	return file_replace(library, file->bytes, file->size, 0500, err);
}

static int list_variable(const struct rotord_variable *v, struct exchange *x, struct error *err)
{
	const size_t count = v->count == ROTORD_PHASES ? (size_t)bench.phases : v->count;
	const char *unit = v->unit ? v->unit : "";

	if (strlen(v->name) + strlen("[1024]") >= sizeof(x->variable->name) ||
	    strlen(unit) >= sizeof(x->variable->unit))
		return error_input(err, "the name or the unit of '%.80s' is too long", v->name);
	if (!v->value || v->role > ROTORD_ROLE_PARAMETER || !(v->min <= v->max))
		return error_input(err, "'%s' has no address, no role, or a range that is empty",
		                   v->name);
	if (count > (size_t)(LAW_MAX_VARIABLES - x->variable_count))
		return error_input(err, "it has more than the limit of %d variables",
		                   LAW_MAX_VARIABLES);
	for (size_t k = 0; k < count; k++) {
		struct law_variable *out = &x->variable[x->variable_count];

		*out = (struct law_variable){ .role = (uint8_t)v->role,
			                      .tunable = true,
			                      .start = v->value[k],
			                      .min = v->min > -NO_BOUND ? v->min : -INFINITY,
			                      .max = v->max < NO_BOUND ? v->max : INFINITY };
		text_format(out->name, sizeof(out->name), v->count > 1 ? "%s[%zu]" : "%s", v->name,
		            k + 1);
		text_format(out->unit, sizeof(out->unit), "%s", unit);
		address[x->variable_count++] = &v->value[k];
	}
	return 0;
}

static int describe(void *library, struct exchange *x, struct error *err)
{
	_Static_assert((int)ROTORD_ROLE_OUTPUT == LAW_OUTPUT &&
	                       (int)ROTORD_ROLE_PARAMETER == LAW_PARAMETER &&
	                       ROTORD_PHASES == ROTOR_MAX_PHASES,
	               "the header must agree");

	law = dlsym(library, "rotord_law");
	if (!law)
		return error_input(err, "it has no ROTORD_LAW(); `rotorctl new --law` shows one");
	if (law->abi != ROTORD_LAW_ABI)
		return error_input(
		        err,
		        "it was built for version %d of rotord/law.h, and this rotord knows "
		        "version %d; build it again here",
		        law->abi, ROTORD_LAW_ABI);
	if (!law->step || !law->variables)
		return error_input(err, "its ROTORD_LAW() has no step");
	x->kind = LAW_C;
	for (const struct rotord_variable *v = law->variables; v->name; v++)
		if (list_variable(v, x, err))
			return -1;
	return 0;
}

static int set(int variable, double value, struct error *err)
{
	(void)err;
	*address[variable] = value;
	return 0;
}

static int start(struct error *err)
{
	const char *refusal = law->start ? law->start(&bench) : NULL;

	return refusal ? error_input(err, "it refuses to start: %s", refusal) : 0;
}

static int step(struct error *err)
{
	const char *failure = law->step();

	return failure ? error_input(err, "%s", failure) : 0;
}

static int get(int variable, double *value, struct error *err)
{
	(void)err;
	*value = *address[variable];
	return 0;
}

const struct driver native_driver = {
	.unpack = unpack, .describe = describe, .set = set, .start = start, .step = step, .get = get
};

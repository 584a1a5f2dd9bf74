/* `rotorctl rotor`: the plane and the rotor of two vectors, step by step. */
#include <rotor/rotor.h>
#include <stdio.h>
#include <string.h>

#include "ctl/commands.h"
#include "format/lines.h"
#include "util/json.h"
#include "util/number.h"
#include "util/text.h"

#define LARGEST 1e150 /* so that the bivector does not overflow */

enum method { METHOD_DEFAULT = -1, METHOD_DIRECT, METHOD_TWO_STEP };

static const char *const methods[] = { "direct", "two-step", NULL };

/* Returns the number of components, or -1. */
static int parse_vector(const char *text, double *v, struct error *err)
{
	char copy[1024], *words[ROTOR_MAX_PHASES];
	const int count = lines_split(text_format(copy, sizeof(copy), "%s", text), ',', false,
	                              words, ROTOR_MAX_PHASES);

	if (count < ROTOR_MIN_PHASES || count > ROTOR_MAX_PHASES || strlen(text) >= sizeof(copy))
		return error_input(err, "'%.80s': a vector is %d to %d numbers parted by commas",
		                   text, ROTOR_MIN_PHASES, ROTOR_MAX_PHASES);
	for (int k = 0; k < count; k++)
		if (!number_parse(words[k], &v[k]) || fabs(v[k]) > LARGEST)
			return error_input(err, "'%.80s': component %d is not a number within %g",
			                   text, k + 1, LARGEST);
	return count;
}

static json_t *blades(int n, const double *parts, int count, unsigned (*blade)(int, int))
{
	char name[ROTOR_BLADE_NAME_SIZE];
	json_t *object = json_object();

	for (int k = 0; k < count; k++)
		json_object_set_new(object, rotor_blade_name(blade(n, k), name),
		                    json_measure(parts[k]));
	return object;
}

static json_t *two_step_blades(const struct rotor_two_step *r)
{
	double parts[ROTOR_MAX_BLADES];
	const int count = rotor_two_step_expand(r, parts);

	return blades(r->phases, parts, count, rotor_two_step_blade);
}

/* Both rotate v1 and v2 in place, and add the rotor to the result. */
static int apply_direct(double *v1, double *v2, json_t *result)
{
	struct rotor_direct r;
	double plane[3] = { 0 }, ps[2];

	if (rotor_direct_find(v1, v2, &r, ps, ps))
		return -1;
	rotor_direct_forward(&r, v1, v1); /* in full, to show how little is left off the plane */
	rotor_direct_forward(&r, v2, v2);
	rotor_direct_plane(&r, &plane[1], &plane[2]);
	json_object_set_new(result, "plane", blades(3, plane, 3, rotor_bivector_blade));
	json_object_set_new(
	        result, "rotor",
	        blades(3, (const double[]){ r.scalar, 0, r.s13, r.s23 }, 4, rotor_two_step_blade));
	return 0;
}

static int apply_two_step(int n, double *v1, double *v2, json_t *result)
{
	struct rotor_two_step r;

	if (rotor_two_step_find(n, v1, v2, &r))
		return -1;
	rotor_two_step_forward(&r, v1, v1);
	rotor_two_step_forward(&r, v2, v2);

	/* s1 s1 and s2 s2 are 1, which leaves the other factor. */
	struct rotor_two_step first = r, second = r;

	for (int k = 0; k < n; k++) {
		first.m2[k] = k == 1;
		second.m1[k] = k == 0;
	}
	json_object_set_new(result, "r1", two_step_blades(&first));
	json_object_set_new(result, "r2", two_step_blades(&second));
	json_object_set_new(result, "rotor", two_step_blades(&r));
	return 0;
}

static int solve(char **operands, int method, json_t *result, struct error *err)
{
	double v1[ROTOR_MAX_PHASES] = { 0 }, v2[ROTOR_MAX_PHASES] = { 0 };
	const int n = parse_vector(operands[0], v1, err),
	          other = n < 0 ? -1 : parse_vector(operands[1], v2, err);
	struct rotor_frame frame = { .phases = n }, clarke;
	struct rotor_bivector b, unit;

	if (other < 0)
		return -1;
	if (other != n)
		return error_input(err, "the vectors have %d and %d components", n, other);
	if (method == METHOD_DEFAULT)
		method = n == 3 ? METHOD_DIRECT : METHOD_TWO_STEP;
	if (method == METHOD_DIRECT && n != 3)
		return error_input(err, "the direct rotor is for three phases: with more, two "
		                        "planes need not share a line");
	rotor_wedge(n, v1, v2, &b);
	json_object_update_new(
	        result, json_pack("{ss si so}", "method", methods[method], "phases", n, "bivector",
	                          blades(n, b.part, rotor_pairs(n), rotor_bivector_blade)));
	if (rotor_orthonormalise(n, v1, v2, frame.p, frame.s) ||
	    (method == METHOD_DIRECT ? apply_direct(v1, v2, result)
	                             : apply_two_step(n, v1, v2, result)))
		return error_input(err, "the vectors are collinear or zero, so they span no plane");
	rotor_wedge(n, frame.p, frame.s, &unit);
	rotor_frame_clarke(&clarke, n);
	json_object_update_new(result,
	                       json_pack("{sf sf so so}", "theta", rotor_bivector_angle(&unit),
	                                 "tilt", rotor_frame_tilt(&frame, &clarke), "v1",
	                                 json_measures(v1, n), "v2", json_measures(v2, n)));
	return 0;
}

static void print_multivector(const char *label, json_t *object)
{
	const json_t *value;
	const char *name;
	bool first = true;

	if (!object)
		return;
	printf("%-19s", label);
	json_object_foreach (object, name, value) {
		const double x = json_number_value(value);

		if (x == 0)
			continue;
		printf("%s%.6g", x < 0 ? (first ? "-" : " - ") : (first ? "" : " + "), fabs(x));
		if (strcmp(name, "scalar") != 0)
			printf(" s%s", name);
		first = false;
	}
	puts(first ? "0" : "");
}

static void print_vector(const char *label, const json_t *array)
{
	const double length = hypot(json_number_value(json_array_get(array, 0)),
	                            json_number_value(json_array_get(array, 1)));
	const json_t *value;
	size_t k;

	printf("%-19s", label);
	json_array_foreach (array, k, value)
		printf("%s%.6g", k ? ", " : "(",
		       fabs(json_number_value(value)) < 1e-12 * length ? 0
		                                                       : json_number_value(value));
	puts(")");
}

static void print_result(const json_t *result)
{
	const double theta = json_number_at(result, "theta");

	print_multivector("bivector B", json_at(result, "bivector"));
	printf("%-19s%.4f deg (%.6g rad)\n", "angle to s12", theta * 180 / M_PI, theta);
	printf("%-19s%.4f deg\n", "tilt from Clarke", json_number_at(result, "tilt") * 180 / M_PI);
	print_multivector("rotation plane L", json_at(result, "plane"));
	print_multivector("first step R1", json_at(result, "r1"));
	print_multivector("second step R2", json_at(result, "r2"));
	print_multivector("rotor R", json_at(result, "rotor"));
	print_vector("R v1 R~", json_at(result, "v1"));
	print_vector("R v2 R~", json_at(result, "v2"));
}

int command_rotor(struct client *client, int argc, char **argv)
{
	int method = METHOD_DEFAULT;
	bool json = false;
	const struct usage usage = {
		"rotorctl rotor",
		"[--] V1 V2",
		"Finds the plane of two samples and the rotor that lays it onto s12. For example:\n"
		"  rotorctl rotor -- 1.7,-0.353,-0.824 0,0.604,-1.132",
		2,
		2,
		{ JSON_OPTION(json),
		  { "method", NULL, "default: direct for three phases", .choice = &method,
		    .choices = methods } },
	};
	char **operands = options_parse(&usage, argc, argv);
	json_t *result = json_object();
	struct error err;
	const int status =
	        solve(operands, method, result, &err) ? error_report(&err) : EXIT_SUCCESS;

	(void)client;
	if (!status)
		(json ? json_print : print_result)(result);
	json_decref(result);
	return status;
}

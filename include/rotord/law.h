/*
 * A control law of your own for rotord: a shared library that has one ROTORD_LAW().
 * `rotorctl new --law` writes an example, and docs/laws.md is the manual.
 *
 * Each start of the converter gets a new process, so static variables always begin as they are
 * written here. In each period rotord sets the inputs, calls step(), and reads the outputs.
 */
#ifndef ROTORD_LAW_H
#define ROTORD_LAW_H

#include <stddef.h>

/* A law keeps working with every rotord that knows the number that it was built with. */
#define ROTORD_LAW_ABI 1

/* An array of this length has one element for each of the bench's phases; the rest are unused. */
#define ROTORD_PHASES 12

/* The experiment's own values, in SI units. It stays valid and unchanged while the law runs. */
struct rotord_bench {
	int phases;
	int neutral;      /* the DC midpoint is tied to the grid's neutral */
	int delay;        /* periods from a sample until its answer takes effect, for one period */
	double period;    /* between two steps */
	double frequency; /* nominal */
	double voltage;   /* nominal, rms, phase to neutral */
	double dc_voltage, inductance, resistance;
	double current_limit; /* peak, each phase */
};

enum rotord_role { ROTORD_ROLE_INPUT, ROTORD_ROLE_OUTPUT, ROTORD_ROLE_PARAMETER };

struct rotord_variable {
	const char *name, *unit;
	enum rotord_role role;
	double *value;
	size_t count; /* an array `v` of more than one stands for v1, v2 ... */
	double min, max;
};

/* Both functions return NULL, or else a text that says what is wrong, and the converter is off. */
struct rotord_law {
	int abi;
	const char *(*start)(const struct rotord_bench *bench); /* may be NULL */
	const char *(*step)(void);
	const struct rotord_variable *variables; /* the last has no name */
};

/* `x` is a static double, or an array of them. */
/* clang-format off */
#define ROTORD_VARIABLE(name, x, role, unit, min, max) \
	{ name, unit, role, _Generic((x), double: &(x), double *: (x)), \
	  sizeof(x) / sizeof(double[1]), min, max }
/* clang-format on */

/* Named as a column of a recording is: v, i, vdc, p_set, q_set, enable ... */
#define ROTORD_INPUT(x) ROTORD_VARIABLE(#x, x, ROTORD_ROLE_INPUT, "", -1e300, 1e300)

/* `u` for the bridge's voltages, or `ref` for currents. Any other is recorded as law_NAME. */
#define ROTORD_OUTPUT(x, unit) ROTORD_VARIABLE(#x, x, ROTORD_ROLE_OUTPUT, unit, -1e300, 1e300)

/* Its initial value is the default. It may change between any two steps. */
#define ROTORD_PARAMETER(x, unit, min, max)                                                        \
	ROTORD_VARIABLE(#x, x, ROTORD_ROLE_PARAMETER, unit, min, max)

#define ROTORD_LAW(start, step, ...)                                                               \
	static const struct rotord_variable rotord_variables[] = { __VA_ARGS__, { 0 } };           \
	__attribute__((visibility("default")))                                                     \
	const struct rotord_law rotord_law = { ROTORD_LAW_ABI, start, step, rotord_variables }

#endif

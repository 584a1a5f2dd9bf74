/*
 * A law made of librotor's blocks: the paper's sinusoidal current, in the plane of the voltage.
 *
 *   cc -O2 -g -shared -fPIC -o plane.so plane.c $(pkg-config --cflags --libs librotor)
 */
#include <rotor/rotor.h>
#include <rotord/law.h>

#define LEAST_LEVEL 0.7 /* pu: below it, the frequency is held */

static double v[ROTORD_PHASES], p_set, q_set, ref[ROTORD_PHASES], residual;

static struct rotor_plane plane;
static struct rotor_tracker tracker;
static struct rotor_reference reference;
static double limit;

static const char *start(const struct rotord_bench *bench)
{
	const double cycle = 1 / (bench->frequency * bench->period),
	             peak = sqrt(2) * bench->voltage;
	const struct rotor_plane_params frame = { .phases = bench->phases, .cycle = cycle };
	const struct rotor_tracker_params grid = { .phases = bench->phases,
		                                   .period = bench->period,
		                                   .frequency = bench->frequency,
		                                   .hold_below = LEAST_LEVEL * peak };

	limit = bench->current_limit;
	rotor_reference_init(&reference,
	                     &(struct rotor_reference_params){ .cycle = cycle, .voltage = peak });
	return rotor_plane_init(&plane, &frame) || rotor_tracker_init(&tracker, &grid)
	               ? "the sample rate is too low"
	               : NULL;
}

static const char *step(void)
{
	const struct rotor_demand demand = { .p = p_set, .q = q_set, .limit = limit };

	rotor_reference_step(&reference, &plane.frame, &tracker, v, &demand);
	rotor_frame_join(&plane.frame, reference.ps, (double[ROTORD_PHASES]){ 0 }, ref);
	residual = rotor_plane_step(&plane, v);
	rotor_tracker_step(&tracker, v);
	return NULL;
}

ROTORD_LAW(start, step, ROTORD_INPUT(v), ROTORD_INPUT(p_set), ROTORD_INPUT(q_set),
           ROTORD_OUTPUT(ref, "A"), ROTORD_OUTPUT(residual, "V"));

/* Small helpers that are not part of librotor's interface. */
#ifndef ROTOR_INTERNAL_H
#define ROTOR_INTERNAL_H

#include <stdbool.h>

#include <rotor/tracker.h>
#include <rotor/vector.h>

/*
 * Added to the input of every decaying filter. It is far below any signal, and stops the state
 * from sinking into the subnormal numbers, on which a multiplication takes a hundred cycles.
 */
#define DENORMAL_GUARD 1e-24

/* Half a cycle holds a crest of each phase, and this does so at a frequency a sixth too low. */
#define PEAK_STRETCH_CYCLES 0.6

#define ALWAYS_INLINE static inline __attribute__((always_inline))

#define ASSUME(fact) ((fact) ? (void)0 : __builtin_unreachable())

/* Calls an ALWAYS_INLINE function so that its loops unroll for the usual numbers of phases. */
#define BY_PHASES(n, function, ...)                                                                \
	((n) == 3   ? function(3, __VA_ARGS__)                                                     \
	 : (n) == 6 ? function(6, __VA_ARGS__)                                                     \
	            : function(known_valid(n), __VA_ARGS__))

static inline bool phases_valid(int n)
{
	return n >= ROTOR_MIN_PHASES && n <= ROTOR_MAX_PHASES;
}

/* For a number of phases that was checked when its struct was set up. */
static inline int known_valid(int n)
{
	ASSUME(phases_valid(n));
	return n;
}

/* Unlike fmin() and fmax(), these are one instruction. */
static inline double lesser(double a, double b)
{
	return a < b ? a : b;
}

static inline double greater(double a, double b)
{
	return a > b ? a : b;
}

static inline double clamp(double x, double low, double high)
{
	return lesser(greater(x, low), high);
}

/* 0 at or below `low`, 1 at or above `high`. */
static inline double fade_in(double x, double low, double high)
{
	return clamp((x - low) / (high - low), 0, 1);
}

/* By which the fundamental turns in so many periods. */
static inline struct rotor_phasor turn_over(const struct rotor_tracker *tracker, unsigned steps)
{
	return steps == 1 ? tracker->turn[0]
	                  : rotor_phasor_polar(1, tracker->omega * tracker->params.period * steps);
}

/* A squared length whose products with its like neither overflow nor underflow. */
static inline bool well_scaled(double length2)
{
	return length2 > 1e-100 && length2 < 1e100;
}

#endif

#include <math.h>
#include <string.h>

#include <rotor/plane.h>

#include "internal.h"

/* The first five trade lag against jitter; docs/method.md has what they reach on real faults. */
#define SLOW_CYCLES 3.0    /* memory of the averaged plane while it fits */
#define SURPRISE 2.5       /* this many times the usual squared residual doubles the forgetting */
#define CLEAN 5e-3         /* a residual under this share of the signal is no surprise */
#define MOST_FORGOTTEN 0.5 /* in one sample */
#define NOISE_CLIP 4.0     /* the most that one sample counts for, against the usual */

#define QUICK_CYCLES 0.25 /* memory of the lock detector */
#define WAVER 0.2         /* how much an unsteady sweep counts against a lock */
#define LOCK_QUALITY 0.6
#define UNLOCK_QUALITY 0.4
#define THINNEST 0.015 /* a minor axis this share of the signal counts as noise */
#define LEAST_GRIP 0.2 /* the direct rotor's frame is kept up to 143 degrees from s12 */

#define GUARD2 (DENORMAL_GUARD * DENORMAL_GUARD)

int rotor_plane_default_lag(double cycle)
{
	return (int)clamp(round(cycle / 25), 1, ROTOR_MAX_LAG);
}

static bool params_valid(const struct rotor_plane_params *p)
{
	if (p->estimator == ROTOR_TWO_SAMPLE &&
	    (p->lag < 1 || p->lag > ROTOR_MAX_LAG || 2 * p->lag >= p->cycle))
		return false;
	return phases_valid(p->phases) && (unsigned)p->estimator <= ROTOR_CLARKE &&
	       p->cycle >= ROTOR_MIN_CYCLE && p->cycle < 1e9 && p->floor >= 0;
}

int rotor_plane_configure(struct rotor_plane *plane, const struct rotor_plane_params *params)
{
	if (!params_valid(params) || params->phases != plane->frame.phases)
		return -1;

	const double step = 2 * ROTOR_PI / params->cycle, keep = exp(-step);

	plane->params = *params;
	plane->quick = -expm1(-1 / (QUICK_CYCLES * params->cycle));
	plane->slow = -expm1(-1 / (SLOW_CYCLES * params->cycle));
	plane->lag_gain = 1 - keep;
	/* -Im of the low-pass's response: on an ellipse, |lagged^v| = lag_sine major minor. */
	plane->lag_sine = (1 - keep) * sin(step) / (1 - 2 * keep * cos(step) + keep * keep);
	if (params->estimator == ROTOR_CLARKE) {
		rotor_frame_clarke(&plane->frame, params->phases);
		plane->candidate = plane->frame;
	}
	return 0;
}

int rotor_plane_init(struct rotor_plane *plane, const struct rotor_plane_params *params)
{
	if (!params_valid(params))
		return -1;
	memset(plane, 0, sizeof(*plane));
	rotor_frame_clarke(&plane->frame, params->phases);
	plane->candidate = plane->frame;
	return rotor_plane_configure(plane, params);
}

void rotor_plane_skip(struct rotor_plane *plane)
{
	plane->held = 0;
}

/*
 * A locus is a plane when it sweeps area in a steady direction, which noise and lines do not,
 * and its minor axis stands out from the residual.
 */
ALWAYS_INLINE void judge_lock(int n, struct rotor_plane *plane, const double *v, double miss2)
{
	double *sweep = plane->sweep, *lagged = plane->lagged, area2 = 0, swept2 = 0;

	for (int j = 0; j < n; j++)
		for (int k = j + 1; k < n; k++, sweep++) {
			const double swept = lagged[j] * v[k] - lagged[k] * v[j] + GUARD2;

			*sweep += plane->quick * (swept - *sweep);
			swept2 += swept * swept;
			area2 += *sweep * *sweep;
		}
	for (int k = 0; k < n; k++)
		lagged[k] += plane->lag_gain * (v[k] - lagged[k]);
	plane->power += plane->quick * (rotor_dot(n, v, v) - plane->power);
	plane->misfit += plane->quick * (miss2 - plane->misfit);
	plane->swept2 += plane->quick * (swept2 - plane->swept2);

	/* On a thin ellipse major^2 is 2 power, so area2 is minor^2 times this. */
	const double scale = plane->lag_sine * plane->lag_sine * 2 * plane->power;
	const double misfit = plane->params.estimator == ROTOR_CLARKE ? 0 : plane->misfit;
	const double doubt = scale * (misfit + THINNEST * THINNEST * 2 * plane->power) +
	                     WAVER * greater(plane->swept2 - area2, 0);
	const double floor = plane->params.floor + 1e6 * DENORMAL_GUARD;

	plane->quality = area2 / (area2 + doubt);
	if (plane->power <= floor * floor)
		plane->quality = 0;
	if (plane->age < plane->params.cycle)
		plane->age++;
	plane->locked = plane->quality > (plane->locked ? UNLOCK_QUALITY : LOCK_QUALITY) &&
	                plane->age > plane->params.cycle / 8 + 2;
}

/* The usual squared residual. A burst can only raise it slowly, so a fault stays a surprise. */
static void learn_noise(struct rotor_plane *plane, double miss2, double usual)
{
	plane->noise += plane->quick * (lesser(miss2, NOISE_CLIP * usual) - plane->noise);
}

/*
 * The plane nearest to the recent samples is the dominant eigenspace of the sum of v v'. It moves
 * little from sample to sample, so one step of orthogonal iteration keeps up with it.
 * Old samples are forgotten slowly while new ones fit, and at once when they do not.
 */
ALWAYS_INLINE bool fit_average(int n, struct rotor_plane *plane, const double *v, double surprise)
{
	struct rotor_frame *fit = &plane->candidate;
	const double keep = 1 - lesser(plane->slow * (1 + surprise * surprise), MOST_FORGOTTEN);
	double a[ROTOR_MAX_PHASES], b[ROTOR_MAX_PHASES];

	for (int j = 0; j < n; j++) {
		double *row = plane->moment[j];

		for (int k = 0; k < n; k++)
			row[k] = keep * row[k] + v[j] * v[k];
		a[j] = rotor_dot(n, row, fit->p);
		b[j] = rotor_dot(n, row, fit->s);
	}
	/* The iteration cannot leave a start that is orthogonal to the locus, so restart it. */
	return !rotor_orthonormalise(n, a, b, fit->p, fit->s) ||
	       !rotor_orthonormalise(n, plane->lagged, v, fit->p, fit->s);
}

/* B = v(t - lag)^v(t), unless that area is so small that noise would set its direction. */
static bool fit_two_samples(int n, struct rotor_plane *plane, const double *v, double usual)
{
	const int lag = plane->params.lag;

	if (plane->held < lag)
		return false;

	const double *old = plane->past[(plane->head + ROTOR_MAX_LAG - lag) % ROTOR_MAX_LAG];
	const double oo = rotor_dot(n, old, old), vv = rotor_dot(n, v, v),
	             ov = rotor_dot(n, old, v);
	const double least = 2 * THINNEST * plane->power * 2 * ROTOR_PI * lag / plane->params.cycle;

	if (oo * vv - ov * ov <= greater(least * least, 2 * usual * (oo + vv)))
		return false;
	return !rotor_orthonormalise(n, old, v, plane->candidate.p, plane->candidate.s);
}

/* Makes the voltage turn from p towards s. */
ALWAYS_INLINE void orient(int n, struct rotor_frame *frame, const double *sweep)
{
	double along = 0;

	for (int j = 0; j < n; j++)
		for (int k = j + 1; k < n; k++)
			along += *sweep++ * (frame->p[j] * frame->s[k] - frame->p[k] * frame->s[j]);
	if (along < 0)
		for (int k = 0; k < n; k++)
			frame->s[k] = -frame->s[k];
}

/* The paper's (s1, s2) for three phases; else Clarke's axes, in the locus's sequence. */
static void drop_first_anchor(struct rotor_plane *plane)
{
	const int n = plane->params.phases;

	plane->anchor = (struct rotor_frame){ .phases = n, .p = { 1 }, .s = { 0, 1 } };
	if (n > 3) {
		rotor_frame_clarke(&plane->anchor, n);
		orient(n, &plane->anchor, plane->sweep);
	}
	plane->anchored = true;
}

/*
 * The axes within the plane depend on the plane and a fixed anchor alone, so they cannot drift.
 * Before the plane comes to oppose the anchor, where they would spin, the frame in use becomes
 * the anchor, which is no jump.
 */
static void publish(struct rotor_plane *plane)
{
	if (!plane->anchored)
		drop_first_anchor(plane);
	if (rotor_frame_align(&plane->candidate, &plane->anchor, LEAST_GRIP)) {
		(void)rotor_frame_align(&plane->candidate, &plane->frame, 1e-6);
		plane->anchor = plane->candidate;
	}
	plane->frame = plane->candidate;
}

ALWAYS_INLINE double step(int n, struct rotor_plane *plane, const double *sample)
{
	const double residual = sqrt(rotor_frame_distance2(&plane->frame, sample));
	double v[ROTOR_MAX_PHASES];
	bool fitted = false;

	for (int k = 0; k < n; k++)
		v[k] = sample[k] + DENORMAL_GUARD;

	const double miss2 = rotor_frame_distance2(&plane->candidate, v) + GUARD2;
	const double usual = plane->noise + CLEAN * CLEAN * plane->power + GUARD2;

	if (plane->params.estimator == ROTOR_AVERAGED)
		fitted = fit_average(n, plane, v, miss2 / (SURPRISE * usual));
	else if (plane->params.estimator == ROTOR_TWO_SAMPLE)
		fitted = fit_two_samples(n, plane, v, usual);
	learn_noise(plane, miss2, usual);
	judge_lock(n, plane, v, miss2);
	if (fitted && plane->locked) {
		orient(n, &plane->candidate, plane->sweep);
		publish(plane);
	}

	for (int k = 0; k < n; k++)
		plane->past[plane->head][k] = v[k];
	plane->head = (plane->head + 1) % ROTOR_MAX_LAG;
	plane->held += plane->held < ROTOR_MAX_LAG;
	return residual;
}

double rotor_plane_step(struct rotor_plane *plane, const double *v)
{
	return BY_PHASES(plane->params.phases, step, plane, v);
}

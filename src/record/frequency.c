#include "record/frequency.h"

#include <stdlib.h>
#include <string.h>

#include "measure/sine_fit.h"
#include "record/resampler.h"

#define POINTS 4096       /* in a window, after averaging down to POINT_RATE or a little more */
#define POINT_RATE 8000.0 /* Hz */
#define WINDOW_TIME 0.4   /* s */
#define WINDOWS 8         /* tried before giving up, for a recording that begins dead */
#define LOWEST 10.0       /* Hz */
#define HIGHEST 1000.0
#define LONGEST_STEP 0.01 /* s: a longer one among uneven times ends a window */
#define LARGEST 1e30
#define DOMINANT 0.5 /* of the energy, in the fundamental */

/* A cycle's phase is read in steps of a quarter cycle. */
#define MOST_READINGS 256
#define LEAST_READINGS 12
#define READINGS_APART 2
#define AGREED_SHARE 1e-3 /* within which the whole window's frequency is the more precise one */

struct window {
	int phases, count;
	double rate;
	double x[POINTS][ROTOR_MAX_PHASES];
};

static void clean(int phases, double *v)
{
	for (int k = 0; k < phases; k++)
		v[k] = fabs(v[k]) < LARGEST ? v[k] : 0;
}

static bool is_full(const struct window *w)
{
	return w->count >= fmin(POINTS, WINDOW_TIME * w->rate);
}

/* A gap or a change of rate ends the window. Both return 1, 0 at the end, or -1. */
static int fill_evenly(struct window *w, struct survey *s, struct recording *r, struct error *err)
{
	const int64_t merged = (int64_t)fmin(fmax(s->timing.rate / POINT_RATE, 1), 1e6);
	double time, before = NAN;

	w->rate = s->timing.rate / (double)merged;
	for (int64_t row = 0; !is_full(w);) {
		struct rotor_measurement m;
		const int got = survey_read(s, r, &time, &m, err);

		if (got <= 0)
			return got;
		if (survey_steps(time - before, s->timing.rate) > 2 && row)
			return 1;
		if (r->rate > 0 && r->rate < s->timing.rate)
			continue;
		before = time;
		clean(w->phases, m.v);
		for (int k = 0; k < w->phases; k++)
			w->x[w->count][k] += m.v[k];
		w->count = (int)(++row / merged);
	}
	return 1;
}

static int fill_unevenly(struct window *w, struct survey *s, struct recording *r, struct error *err)
{
	struct resampler even;
	double time;

	w->rate = POINT_RATE;
	for (bool begun = false; !is_full(w); begun = true) {
		struct rotor_measurement m;
		const int got = survey_read(s, r, &time, &m, err);

		if (got <= 0 || (begun && time - even.time > LONGEST_STEP))
			return got;
		clean(w->phases, m.v);
		if (!begun)
			resampler_begin(&even, w->phases, w->rate, 0, time, m.v);
		resampler_give(&even, time, m.v);
		while (!is_full(w) && resampler_take(&even, w->x[w->count]))
			w->count++;
	}
	return 1;
}

/* Removes the mean and applies a Hann window. Returns what a pure tone of that energy would peak
 * at. */
static double prepare(struct window *w)
{
	double energy = 0;

	for (int k = 0; k < w->phases; k++) {
		double mean = 0;

		for (int j = 0; j < w->count; j++)
			mean += w->x[j][k] / w->count;
		for (int j = 0; j < w->count; j++) {
			w->x[j][k] =
			        (w->x[j][k] - mean) * (1 - cos(2 * M_PI * (j + 0.5) / w->count));
			energy += w->x[j][k] * w->x[j][k];
		}
	}
	return energy * w->count / 3;
}

/* Goertzel's recurrence, summed over the phases. */
static double power_at(const struct window *w, double frequency)
{
	const double c = 2 * cos(2 * M_PI * frequency / w->rate);
	double a[ROTOR_MAX_PHASES] = { 0 }, b[ROTOR_MAX_PHASES] = { 0 }, power = 0;

	for (int j = 0; j < w->count; j++)
		for (int k = 0; k < w->phases; k++) {
			const double next = w->x[j][k] - b[k] + c * a[k];

			b[k] = a[k];
			a[k] = next;
		}
	for (int k = 0; k < w->phases; k++)
		power += a[k] * a[k] + b[k] * b[k] - c * a[k] * b[k];
	return power;
}

/* The frequency that holds most of the window's energy, or 0. */
static double dominant_frequency(struct window *w)
{
	const double tone = prepare(w), bin = w->rate / MAX(w->count, 1);
	const double lowest = fmax(LOWEST, 0.75 * bin), highest = fmin(HIGHEST, w->rate / 3);
	double best = 0, most = 0;

	for (int k = 0; lowest + k * bin / 2 <= highest; k++) {
		const double power = power_at(w, lowest + k * bin / 2);

		best = power > most ? lowest + k * bin / 2 : best;
		most = fmax(most, power);
	}
	for (int halving = 2; halving < 14 && best > 0; halving++) {
		const double step = ldexp(bin, -halving);

		best += power_at(w, best + step) > power_at(w, best - step) ? step : -step;
	}
	return best >= fmax(LOWEST, 1.5 * bin) && power_at(w, best) > DOMINANT * tone ? best : 0;
}

static int by_size(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

static void fit_cycle(const struct window *w, int first, double cycle, struct rotor_phasor *phasor)
{
	struct sine_fit fit = { .count = w->phases };

	for (int j = first; j < first + (int)lround(cycle); j++)
		sine_fit_add(&fit, w->x[j], rotor_phasor_polar(1, 2 * M_PI * j / cycle), 1);
	(void)sine_fit_solve(&fit, phasor);
}

/*
 * A jump of phase moves a spectrum's peak, but spoils only the few cycles around it. This is the
 * median rate at which the phase advances from one cycle to another, or `rough` if the window is
 * too short.
 */
static double median_frequency(const struct window *w, double rough)
{
	const double cycle = w->rate / rough;
	const int stride = MAX((int)lround(cycle / 4), 1), apart = READINGS_APART * stride;
	struct rotor_phasor early[ROTOR_MAX_PHASES], late[ROTOR_MAX_PHASES];
	double advance[MOST_READINGS];
	int count = 0;

	for (int j = 0; count < MOST_READINGS && j + apart + lround(cycle) <= w->count;
	     j += stride) {
		struct rotor_phasor sum = { 0 };

		fit_cycle(w, j, cycle, early);
		fit_cycle(w, j + apart, cycle, late);
		for (int k = 0; k < w->phases; k++) {
			sum.re += late[k].re * early[k].re + late[k].im * early[k].im;
			sum.im += late[k].im * early[k].re - late[k].re * early[k].im;
		}
		if (rotor_phasor_norm(sum) > 0)
			advance[count++] = atan2(sum.im, sum.re);
	}
	if (count < LEAST_READINGS)
		return rough;
	qsort(advance, (size_t)count, sizeof(*advance), by_size);
	return rough + advance[count / 2] * w->rate / (2 * M_PI * apart);
}

/* It spoils `spare`. */
static double frequency_of(const struct window *w, struct window *spare)
{
	*spare = *w;

	const double peak = dominant_frequency(spare);
	const double median = peak > 0 ? median_frequency(w, median_frequency(w, peak)) : 0;

	return fabs(median - peak) > AGREED_SHARE * peak ? median : peak;
}

int frequency_measure(struct survey *s, struct recording *r, double *frequency, struct error *err)
{
	struct window *w = malloc(2 * sizeof(*w));
	int got = 1;

	if (!w)
		return error_system(err, "out of memory");
	*frequency = 0;
	for (int k = 0; k < WINDOWS && got > 0 && *frequency == 0; k++) {
		memset(w, 0, sizeof(*w));
		w->phases = s->voltages.count;
		got = (s->timing.kind == TIMING_UNEVEN ? fill_unevenly : fill_evenly)(w, s, r, err);
		*frequency = frequency_of(w, w + 1);
	}
	free(w);
	recording_rewind(r);
	return got < 0 ? -1 : 0;
}

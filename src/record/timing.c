#include "record/timing.h"

#include <math.h>
#include <stdlib.h>

#define HEAD_ROWS 2048
#define EVEN 0.005     /* of a step: that moves the frequency by as much */
#define LEAST_BEATS 8  /* long steps, before their regularity says that rounding made them */
#define MOST_GAPS 0.05 /* of all steps */
#define GAP_RUN 3      /* long steps in a row are another rate */
#define DISTINCT 16    /* times at either end, whose digits show the resolution */
#define FIT_SLACK 1.1  /* of the resolution: the fitted line is not quite the true one */
#define COARSE 0.1     /* of a step */

/* What one pass over the times shows. */
struct tally {
	int64_t rows, odd, gaps;
	bool slows;
	double first, last;
	double mean, moment; /* of time - first, and of it times the row, about their means */
	double early[DISTINCT], late[DISTINCT];
	int64_t distinct;
};

static int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

/* The mean of the first intervals near their median: gaps do not count. Returns -1 on an error. */
static int read_head(struct timing *t, struct recording *r, double *step, struct error *err)
{
	double interval[HEAD_ROWS], time, before = 0, sum = 0;
	int count = -1, near = 0, got = 0;

	while (count < HEAD_ROWS && (got = recording_read(r, NULL, 0, &time, NULL, err)) > 0) {
		if (count >= 0)
			interval[count] = time - before;
		before = time;
		t->rate = fmax(t->rate, r->rate);
		count++;
	}
	recording_rewind(r);
	if (got < 0 || count < 0)
		return got < 0 ? -1 : error_input(err, "%s: holds no samples", r->name);
	qsort(interval, (size_t)count, sizeof(interval[0]), ascending);
	for (int k = 0; k < count; k++)
		if (interval[k] < 1.5 * interval[count / 2]) {
			sum += interval[k];
			near++;
		}
	*step = near ? sum / near : 0;
	return 0;
}

static void count_steps(struct tally *y, struct timing *t, struct recording *r, double usual)
{
	struct error later;
	double time;
	int run = 0;

	t->shortest = INFINITY;
	while (recording_read(r, NULL, 0, &time, NULL, &later) > 0) {
		const double step = time - y->last, row = (double)y->rows++;

		y->last = time;
		y->first = row > 0 ? y->first : time;
		y->mean += (time - y->first - y->mean) / (row + 1);
		y->moment += (row + 1) / 2 * (time - y->first - y->mean);
		if (row == 0 || step > 0) {
			y->early[MIN(y->distinct, DISTINCT - 1)] =
			        y->distinct < DISTINCT ? time : y->early[DISTINCT - 1];
			y->late[y->distinct++ % DISTINCT] = time;
		}
		if (row == 0)
			continue;
		run = step > 1.5 * usual ? run + 1 : 0;
		y->slows |= run >= GAP_RUN;
		y->gaps += run > 0;
		y->odd += !run && fabs(step - usual) > EVEN * usual;
		t->repeats += step == 0;
		t->shortest = step > 0 ? fmin(t->shortest, step) : t->shortest;
		t->longest = fmax(t->longest, step);
	}
	recording_rewind(r);
}

/* The largest power of ten that divides them all. */
static double resolution_of(const double *times)
{
	for (int exponent = 9; exponent > -15; exponent--) {
		bool divides = true;

		for (int k = 0; k < DISTINCT; k++) {
			const double x = times[k] / pow(10, exponent);

			divides &= fabs(x - round(x)) < 1e-3 && (times[k] == 0 || round(x) != 0);
		}
		if (divides)
			return pow(10, exponent);
	}
	return 0;
}

/* Whether all times lie within a band as wide as their last digit, about the line that fits them.
 */
static bool was_rounded(struct timing *t, const struct tally *y, struct recording *r)
{
	const double n = (double)y->rows, step = 12 * y->moment / (n * (n * n - 1));
	const double lead = y->mean - step * (n - 1) / 2;
	const double resolution = fmax(resolution_of(y->early), resolution_of(y->late));
	double low = 0, high = 0, time;
	struct error later;

	while (high - low <= FIT_SLACK * resolution &&
	       recording_read(r, NULL, 0, &time, NULL, &later) > 0) {
		const double off = time - y->first - lead - step * (double)(r->position - 1);

		low = fmin(low, off);
		high = fmax(high, off);
	}
	recording_rewind(r);
	if (high - low > FIT_SLACK * resolution)
		return false;
	t->rate = 1 / step;
	t->resolution = resolution;
	t->lead = lead;
	return true;
}

static void classify(struct timing *t, struct recording *r, double usual)
{
	struct tally y = { 0 };

	count_steps(&y, t, r, usual);
	if (y.distinct < 2)
		return;
	if ((y.odd || t->repeats || y.gaps >= LEAST_BEATS) && was_rounded(t, &y, r)) {
		t->kind = TIMING_ROUNDED;
	} else if (y.odd || t->repeats || y.slows ||
	           (y.gaps > 1 && (double)y.gaps > MOST_GAPS * (double)y.rows)) {
		t->kind = TIMING_UNEVEN;
		t->rate = (double)(y.rows - 1) / (y.last - y.first);
	}
}

int timing_find(struct timing *t, struct recording *r, bool trusted, struct error *err)
{
	double step;

	*t = (struct timing){ TIMING_EVEN };
	if (read_head(t, r, &step, err))
		return -1;
	if (t->rate == 0) {
		t->rate = step > 0 ? 1 / step : 0;
		if (!trusted)
			classify(t, r, step);
	}
	if (isnormal(t->rate) && t->rate > 0)
		return 0;
	return error_input(err, "%s: its times do not advance enough to show a rate; give --rate",
	                   r->name);
}

struct timing timing_scaled(const struct timing *t, double factor)
{
	return (struct timing){
		t->kind,    t->rate / factor,       t->shortest * factor, t->longest * factor,
		t->repeats, t->resolution * factor, t->lead * factor
	};
}

bool timing_replaces(const struct timing *t)
{
	return t->kind == TIMING_ROUNDED && t->resolution * t->rate > COARSE;
}

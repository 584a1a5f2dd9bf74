#include "scan/grid.h"

#include <lapack.h>
#include <string.h>

#include "util/progress.h"
#include "util/signals.h"

#define SURVEY_CYCLES 25
#define SETTLING_CYCLES                                                                            \
	15 /* for one tone to fade out, the next to fade in, and the grid to follow */

/* A window is long enough to put the fundamental and an offset so many bins away, within bounds. */
#define CLEAR_BINS 10
#define SHORTEST_CYCLES 50
#define LONGEST_CYCLES 200

#define CLEAR_ORDERS 0.24 /* from a harmonic to a usual frequency: twelve bins */
#define LOWEST_ORDER 0.1

#define COVERAGE 2 /* standard deviations in an uncertainty */
#define MOST_UNCERTAINTY 0.1
#define FAINT_SHARE 0.01     /* of the amplitude: so little is no tone at all */
#define MOST_LOST_SHARE 0.02 /* of a window's samples */

/* The window is sin^4, whose main lobe ends three bins away. So the last two hold no tone. */
enum { BIN_TONE, BIN_UNDER, BIN_OVER, BIN_FAR_UNDER, BIN_FAR_OVER, BINS };

static const double bin_offsets[BINS] = { 0, -1, 1, -4, 4 };

struct spectrum {
	double complex v[BINS][ROTOR_MAX_PHASES], i[BINS][ROTOR_MAX_PHASES];
	bool torn;
};

/* The port's samples, with a straight line across those that are missing. */
struct stream {
	struct grid_port *port;
	const struct scan *scan;
	struct grid_sample now, ahead;
	int64_t made_up;
};

static int begin(struct stream *s, const struct grid_tone *tone, struct error *err)
{
	if (signals_stop_requested())
		return error_system(err, "interrupted");
	if (s->port->sound(s->port, tone, err) || s->port->read(s->port, &s->now, err))
		return -1;
	s->ahead = s->now;
	return 0;
}

static int advance(struct stream *s, struct error *err)
{
	if (s->ahead.number == s->now.number && s->port->read(s->port, &s->ahead, err))
		return -1;

	const double share = 1 / (double)MAX(s->ahead.number - s->now.number, 1);

	for (int k = 0; k < s->scan->phases; k++) {
		s->now.m.v[k] += share * (s->ahead.m.v[k] - s->now.m.v[k]);
		s->now.m.i[k] += share * (s->ahead.m.i[k] - s->now.m.i[k]);
	}
	s->now.number = MIN(s->now.number + 1, s->ahead.number);
	s->made_up += share < 1;
	return 0;
}

static int64_t samples_in(const struct scan *scan, double seconds)
{
	return llround(seconds * scan->sample_rate);
}

static double complex space_vector(const struct scan *scan, const double *x)
{
	double complex sum = 0;

	for (int k = 0; k < scan->phases; k++)
		sum += 2 * x[k] * scan_twiddle(scan, 1, k) / scan->phases;
	return sum;
}

/* Finds the fundamental, the order of the phases, and the voltage and the power with no tone. */
static int survey(struct stream *s, struct scan *scan, struct error *err)
{
	const double seconds = SURVEY_CYCLES / scan->fundamental;
	const int64_t length = samples_in(scan, seconds);
	double complex power = 0;
	double turned = 0, squares = 0;

	if (begin(s, &(struct grid_tone){ 0 }, err))
		return -1;
	for (int64_t j = 0; j < length; j++) {
		const double complex last = space_vector(scan, s->now.m.v);
		const double weight =
		        (1 - cos(2 * M_PI * ((double)j + 0.5) / (double)length)) / (double)length;

		if (advance(s, err))
			return -1;

		const double complex v = space_vector(scan, s->now.m.v);

		turned += weight * carg(v * conj(last));
		squares += weight * creal(v * conj(v));
		power += weight * v * conj(space_vector(scan, s->now.m.i)) * scan->phases / 2;
	}
	scan->reversed = turned < 0;
	scan->voltage = sqrt(squares / 2);
	scan->p = creal(power);
	scan->q = scan->reversed ? -cimag(power) : cimag(power);
	if (scan->voltage > scan->peak / 10)
		scan->fundamental = fabs(turned) * scan->sample_rate / (2 * M_PI);
	return 0;
}

static double window_for(const struct scan *scan, double frequency)
{
	const double nearest = fmin(frequency, fabs(frequency - scan->fundamental));

	return fmin(fmax(CLEAR_BINS / nearest, SHORTEST_CYCLES / scan->fundamental),
	            LONGEST_CYCLES / scan->fundamental);
}

/* Without a neutral, the last phase's tone would tell nothing new. */
static int tones_of(const struct scan *scan)
{
	return scan->phases - !scan->neutral;
}

double grid_duration(const struct scan *scan, const struct frequencies *f)
{
	double seconds = SURVEY_CYCLES / scan->fundamental;

	for (int k = 0; k < f->count; k++)
		seconds += (tones_of(scan) + 1) *
		           (window_for(scan, f->hertz[k]) + SETTLING_CYCLES / scan->fundamental);
	return seconds;
}

void grid_usual_frequencies(const struct scan *scan, int count, double share, struct frequencies *f)
{
	const double highest = share * scan->sample_rate / scan->fundamental;

	f->count = 0;
	for (int k = 0; k < count; k++) {
		const double order =
		        LOWEST_ORDER * pow(highest / LOWEST_ORDER, (double)k / (count - 1));
		const double harmonic = fmax(round(order), 1), beside = order - harmonic;
		const double hertz =
		        round(scan->fundamental *
		              (harmonic + copysign(fmax(fabs(beside), CLEAR_ORDERS), beside)));

		if (hertz > 0 && (!f->count || hertz > f->hertz[f->count - 1]))
			f->hertz[f->count++] = hertz;
	}
}

/* Without a neutral, what the voltages have in common is none of the converter's doing. */
static void remove_common(const struct scan *scan, double complex *x)
{
	double complex mean = 0;

	for (int k = 0; !scan->neutral && k < scan->phases; k++)
		mean += x[k] / scan->phases;
	for (int k = 0; k < scan->phases; k++)
		x[k] -= mean;
}

static int listen_to(struct stream *s, struct grid_tone tone, struct spectrum *out,
                     struct error *err)
{
	const struct scan *scan = s->scan;
	const double window = window_for(scan, tone.frequency),
	             settling = SETTLING_CYCLES / scan->fundamental;
	const int64_t length = samples_in(scan, window);
	double complex turn[BINS], step[BINS];

	tone.seconds = settling + window;
	if (begin(s, &tone, err))
		return -1;
	for (int64_t left = samples_in(scan, settling) - 2; left > 0; left--)
		if (advance(s, err))
			return -1;
	memset(out, 0, sizeof(*out));
	s->made_up = 0;
	for (int b = 0; b < BINS; b++) {
		turn[b] = 16 / (3 * (double)length); /* 2, over the window's sum */
		step[b] = cexp(-2 * M_PI * I * (tone.frequency + bin_offsets[b] / window) /
		               scan->sample_rate);
	}
	for (int64_t j = 0; j < length; j++) {
		const double sine = sin(M_PI * ((double)j + 0.5) / (double)length),
		             weight = sine * sine * sine * sine;

		if (advance(s, err))
			return -1;
		for (int b = 0; b < BINS; turn[b] *= step[b], b++)
			for (int k = 0; k < scan->phases; k++) {
				out->v[b][k] += weight * s->now.m.v[k] * turn[b];
				out->i[b][k] += weight * s->now.m.i[k] * turn[b];
			}
	}
	for (int b = 0; b < BINS; b++) {
		remove_common(scan, out->v[b]);
		remove_common(scan, out->i[b]);
	}
	out->torn = (double)s->made_up > MOST_LOST_SHARE * (double)length;
	return 0;
}

/*
 * Z = V I^-1, with a column for each tone. Where there is no neutral, a common current that makes
 * no voltage stands in for the last. Returns the sum of |I^-1|^2 over the true tones, or NaN.
 */
static double solve(const struct scan *scan, const struct spectrum *heard, struct scan_point *p)
{
	const lapack_int n = scan->phases, stride = ROTOR_MAX_PHASES;
	double complex currents[ROTOR_MAX_PHASES][ROTOR_MAX_PHASES],
	        inverse[ROTOR_MAX_PHASES][ROTOR_MAX_PHASES];
	lapack_int pivots[ROTOR_MAX_PHASES], singular;
	double squares = 0;

	/* LAPACK's matrices lie by columns: [tone][phase], and for the inverse [phase][tone]. */
	for (int tone = 0; tone < n; tone++)
		for (int k = 0; k < n; k++) {
			currents[tone][k] = tone < tones_of(scan) ? heard[tone].i[BIN_TONE][k] : 1;
			inverse[tone][k] = tone == k;
		}
	LAPACK_zgesv(&n, &n, *currents, &stride, pivots, *inverse, &stride, &singular);
	if (singular)
		return NAN;
	for (int column = 0; column < n; column++) {
		for (int row = 0; row < n; row++)
			p->impedance[row][column] = 0;
		for (int tone = 0; tone < tones_of(scan); tone++) {
			squares += creal(inverse[column][tone] * conj(inverse[column][tone]));
			for (int row = 0; row < n; row++)
				p->impedance[row][column] +=
				        heard[tone].v[BIN_TONE][row] * inverse[column][tone];
		}
	}
	return squares;
}

/* |V - Z I|^2 over all phases: the grid's own voltage and the noise, whatever the converter makes
 * of them. */
static double background(const struct scan *scan, const struct scan_point *p,
                         const struct spectrum *s, int bin)
{
	double squares = 0;

	for (int row = 0; row < scan->phases; row++) {
		double complex own = s->v[bin][row];

		for (int column = 0; column < scan->phases; column++)
			own -= p->impedance[row][column] * s->i[bin][column];
		squares += creal(own * conj(own));
	}
	return squares;
}

/*
 * The quiet window shows what is always at that frequency. The far bins show a disturbance during
 * a tone; a harmonic may lie in one of the two, but not in both.
 */
static double worst_background(const struct scan *scan, const struct scan_point *p,
                               const struct spectrum *quiet, const struct spectrum *heard)
{
	double always = 0, meanwhile = 0;

	for (int bin = BIN_TONE; bin <= BIN_OVER; bin++)
		always += background(scan, p, quiet, bin) / (BIN_OVER + 1);
	for (int tone = 0; tone < tones_of(scan); tone++)
		meanwhile += fmin(background(scan, p, &heard[tone], BIN_FAR_UNDER),
		                  background(scan, p, &heard[tone], BIN_FAR_OVER)) /
		             tones_of(scan);
	return fmax(always, meanwhile);
}

static void conclude(const struct scan *scan, const struct spectrum *quiet,
                     const struct spectrum *heard, double amplitude, struct scan_point *p)
{
	const double spread = solve(scan, heard, p);
	double squares = 0;
	bool torn = false;

	p->current = INFINITY;
	for (int tone = 0; tone < tones_of(scan); tone++) {
		p->current = fmin(p->current, cabs(heard[tone].i[BIN_TONE][tone]));
		torn |= heard[tone].torn;
	}
	for (int k = 0; k < scan->phases * scan->phases; k++)
		squares += pow(cabs(p->impedance[k / scan->phases][k % scan->phases]), 2);
	p->positive = scan_between_sequences(scan, p, 1, 1);
	p->negative = scan_between_sequences(scan, p, -1, -1);
	p->zero = scan->neutral ? scan_between_sequences(scan, p, 0, 0) : SCAN_UNKNOWN;
	p->uncertainty =
	        COVERAGE * sqrt(worst_background(scan, p, quiet, heard) * spread / squares);
	if (torn)
		p->doubt = "too many samples were lost";
	else if (p->uncertainty <= MOST_UNCERTAINTY)
		p->doubt = NULL;
	else if (p->current < FAINT_SHARE * amplitude)
		p->doubt = "the converter has no room for the tone";
	else
		p->doubt = "the grid has too much of its own at this frequency";
}

static int measure(struct stream *s, double amplitude, struct scan_point *p, struct error *err)
{
	struct spectrum quiet, heard[ROTOR_MAX_PHASES];

	if (listen_to(s, (struct grid_tone){ .frequency = p->frequency }, &quiet, err))
		return -1;
	for (int k = 0; k < tones_of(s->scan); k++)
		if (listen_to(s,
		              (struct grid_tone){ .frequency = p->frequency,
		                                  .amplitude = amplitude,
		                                  .phase = k },
		              &heard[k], err))
			return -1;
	conclude(s->scan, &quiet, heard, amplitude, p);
	return 0;
}

int grid_scan(struct grid_port *port, const struct frequencies *f, double amplitude,
              struct scan *scan, struct error *err)
{
	struct stream s = { .port = port, .scan = scan };
	struct progress bar;

	if (survey(&s, scan, err) || !scan_grow(scan, f->count, err))
		return -1;
	for (int k = 0; k < f->count; k++)
		scan->point[k].frequency = f->hertz[k];

	int result = 0;

	progress_begin(&bar, "scanning the grid");
	for (int k = 0; !result && k < f->count; k++) {
		result = measure(&s, amplitude, &scan->point[k], err);
		progress_update(&bar, (k + 1.0) / f->count);
	}
	progress_end(&bar);

	const double complex drop = scan_impedance_at(scan, scan->fundamental) *
	                            (scan->p - I * scan->q) / (scan->phases * scan->voltage);

	if (scan_is_known(drop))
		scan->voltage = cabs(scan->voltage - drop);
	return result;
}

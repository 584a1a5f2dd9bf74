#include "scan/stand.h"

#include <stdlib.h>

#include "measure/sine_fit.h"
#include "message/obstacle_text.h"
#include "message/trip_text.h"
#include "util/signals.h"

#define RAMP_CYCLES 5    /* up to the set-point */
#define DROOP_LAGS 4     /* time constants, until a droop has settled */
#define WINDOW_CYCLES 10 /* at least; and half a period of the offset */

/* A tone ends when two windows in a row agree that well, or else after so many, or so long. */
#define SETTLED 0.002
#define MOST_WINDOWS 4
#define MOST_CYCLES 300

/* Of the current that the tone would drive at 1 pu: a resonator leaves next to none to compare. */
#define FAINT_SHARE 0.02

enum { V_D, V_Q, I_D, I_Q, V_ZERO, I_ZERO, PARTS };

/* A sample in the frame of the fundamental. */
struct row {
	float part[PARTS];
	bool limited;
};

struct stand {
	struct simulation *settled; /* it owns the experiment */
	struct rotor_frame clarke;
	double angle; /* rad: of the measured fundamental at time 0 */
	int64_t lead; /* samples until it has settled */
	int64_t rows;
	struct row *quiet; /* from then on, without a tone */
};

/* Of the scenario's last event, only what is on the converter's side stays. */
static void keep_converters_side(struct scenario *s, const struct experiment *exp)
{
	const struct grid_event last = s->events[MAX(s->event_count, 1) - 1];
	struct grid_event *e = s->events;

	s->event_count = MIN(s->event_count, 1);
	*e = (struct grid_event){ .at = last.at,
		                  .frequency = s->frequency,
		                  .dc_voltage = last.dc_voltage,
		                  .dc_power = last.dc_power };
	for (int k = 0; k < exp->grid.phases; k++)
		e->amplitude.value[k] = 1;
	s->stiff = true;
	s->recorded = NULL;
	s->bytes = NULL;
	s->has_bus = false;
	s->noise = s->damping = s->load.power = 0;
	s->sensors.voltages.step = s->sensors.currents.step = 0;
	s->reversed = s->harmonic_count = s->neighbour_count = 0;
	s->duration = NAN;
	s->dc.voltage = exp->converter.dc_voltage;
}

static void go_to_last_set_point(struct experiment *exp)
{
	struct control_config *c = &exp->control;

	*c->schedule = experiment_last_set_point(exp);
	c->schedule->at = 0;
	c->schedule->ramp = RAMP_CYCLES / exp->grid.frequency;
	c->schedule_count = 1;
	c->inject.count = 0;
	for (int k = 0; k < ROTOR_CONTACTS; k++)
		exp->io.contacts[k].position = UNSET;
}

static double lead_time(const struct simulation *sim)
{
	const struct control_config *c = &sim->exp->control;

	return scenario_duration(&sim->scenario, sim->exp) + c->blend_time +
	       (experiment_has_law(sim->exp) ? c->law.settling_time : 0) +
	       DROOP_LAGS * fmax(fmax(c->frequency_watt.time, c->volt_var.time), 0);
}

struct stand *stand_create(const struct simulation *sim, struct error *err)
{
	struct stand *s = calloc(1, sizeof(*s));
	struct simulation *own = s ? s->settled = calloc(1, sizeof(*own)) : NULL;

	if (!own || !(own->exp = experiment_copy(sim->exp, err))) {
		error_set(err, EXIT_FAILURE, "out of memory");
		stand_destroy(s);
		return NULL;
	}
	own->scenario = sim->scenario;
	own->law.options = sim->law.options;
	own->length = INT64_MAX;
	go_to_last_set_point(own->exp);
	keep_converters_side(&own->scenario, own->exp);
	rotor_frame_clarke(&s->clarke, own->exp->grid.phases);
	s->lead = experiment_samples(own->exp, lead_time(own));
	return s;
}

void stand_destroy(struct stand *s)
{
	if (!s)
		return;
	simulation_destroy(s->settled);
	free(s->quiet);
	free(s);
}

const struct experiment *stand_experiment(const struct stand *s)
{
	return s->settled->exp;
}

static double omega_of(const struct stand *s)
{
	return 2 * M_PI * s->settled->scenario.frequency;
}

/* Takes one step. Returns the sample's time. */
static double step(const struct stand *s, struct simulation *sim, struct row *row)
{
	const int n = s->clarke.phases;
	double complex v = 0, i = 0;
	double v0 = 0, i0 = 0;
	struct snapshot now;

	(void)simulation_step(sim, &now);

	const double complex back = cexp(-I * (omega_of(s) * now.time + s->angle)) * sqrt(2.0 / n);

	row->limited = now.limited;
	for (int k = 0; k < n; k++) {
		v += now.phase[k].v * (s->clarke.p[k] + I * s->clarke.s[k]);
		i += now.phase[k].i * (s->clarke.p[k] + I * s->clarke.s[k]);
		v0 += now.phase[k].v / n;
		i0 += now.phase[k].i / n;
		row->limited |= fabs(now.phase[k].duty - 0.5) == 0.5;
	}
	v *= back;
	i *= back;
	*row = (struct row){ { (float)creal(v), (float)cimag(v), (float)creal(i), (float)cimag(i),
		               (float)v0, (float)i0 },
		             row->limited };
	return now.time;
}

static int check_running(const struct simulation *sim, struct error *err)
{
	char text[TRIP_TEXT_SIZE];

	if (signals_stop_requested())
		return error_system(err, "interrupted");
	if (sim->engine.state == STATE_TRIPPED)
		return error_system(err, "on a stiff source it trips: %s",
		                    trip_text(&sim->engine.trip, NULL, text, sizeof(text)));
	if (sim->engine.state != STATE_RUNNING)
		return error_system(
		        err, "on a stiff source it never starts, and waits for %s",
		        obstacle_text(engine_status(&sim->engine).obstacle, sim->exp, text));
	return 0;
}

/* Gives the means of v and i over the last cycle. */
static int lead_in(const struct stand *s, struct simulation *sim, double complex *v,
                   double complex *i, struct error *err)
{
	const int64_t cycle = llround(sim->exp->sample_rate / sim->scenario.frequency);
	struct row row;

	if (simulation_restart(sim, err))
		return -1;
	*v = *i = 0;
	for (int64_t left = s->lead; left && sim->engine.state != STATE_TRIPPED; left--) {
		(void)step(s, sim, &row);
		if (left > cycle)
			continue;
		*v += (row.part[V_D] + I * row.part[V_Q]) / (double)cycle;
		*i += (row.part[I_D] + I * row.part[I_Q]) / (double)cycle;
	}
	return check_running(sim, err);
}

int stand_settle(struct stand *s, double voltage, double complex *power, struct error *err)
{
	double complex v, i;

	s->angle = 0;
	s->settled->scenario.voltage = voltage;
	if (lead_in(s, s->settled, &v, &i, err))
		return -1;
	s->angle = carg(v);
	*power = s->clarke.phases * v * conj(i) / 2;
	return 0;
}

static void release(struct simulation *sim)
{
	if (sim)
		law_runner_end(&sim->law);
	free(sim);
}

/* A simulation that has just settled. A user's law cannot be copied, so it runs up to there again.
 */
static struct simulation *branch(const struct stand *s, struct error *err)
{
	struct simulation *sim = malloc(sizeof(*sim));
	double complex v, i;

	if (!sim) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	*sim = *s->settled;
	sim->law = (struct law_runner){ .options = sim->law.options };
	if (!experiment_has_law(sim->exp) || !lead_in(s, sim, &v, &i, err))
		return sim;
	release(sim);
	return NULL;
}

static int64_t window_for(const struct stand *s, double offset)
{
	const struct simulation *sim = s->settled;

	return experiment_samples(sim->exp,
	                          fmax(WINDOW_CYCLES / sim->scenario.frequency, 0.5 / offset));
}

static int64_t longest_for(const struct stand *s, double offset)
{
	return MAX(
	        MOST_WINDOWS * window_for(s, offset),
	        experiment_samples(s->settled->exp, MOST_CYCLES / s->settled->scenario.frequency));
}

int stand_prepare(struct stand *s, double least_offset, struct error *err)
{
	s->rows = longest_for(s, fmax(least_offset, STAND_LEAST_OFFSET));
	free(s->quiet);
	s->quiet = calloc((size_t)s->rows, sizeof(*s->quiet));
	if (!s->quiet)
		return error_system(err, "out of memory");

	struct simulation *sim = branch(s, err);

	if (!sim)
		return -1;
	for (int64_t k = 0; k < s->rows; k++)
		(void)step(s, sim, &s->quiet[k]);

	const int result = check_running(sim, err);

	release(sim);
	return result;
}

static double complex complex_of(struct rotor_phasor z)
{
	return z.re + I * z.im;
}

/* d + jq = (D + jQ) exp(jwt) / 2 + conj(D - jQ) exp(-jwt) / 2 */
static void split(struct rotor_phasor d, struct rotor_phasor q, double complex sides[2])
{
	sides[0] = (complex_of(d) + I * complex_of(q)) / 2;
	sides[1] = (complex_of(d) - I * complex_of(q)) / 2;
}

/* One window, under Hann's weights, against those quiet rows. */
static void read_window(const struct stand *s, struct simulation *sim, const struct row *quiet,
                        int64_t length, struct stand_reading *r)
{
	const double omega = 2 * M_PI * sim->plant.tone.frequency,
	             offset = fabs(omega - omega_of(s));
	struct sine_fit axes = { .count = V_ZERO }, zero = { .count = PARTS - V_ZERO };
	struct rotor_phasor x[PARTS];
	int64_t limited = 0;

	for (int64_t j = 0; j < length; j++) {
		struct row row;
		const double time = step(s, sim, &row);
		const double weight = 1 - cos(2 * M_PI * ((double)j + 0.5) / (double)length);
		double change[PARTS];

		for (int k = 0; k < PARTS; k++)
			change[k] = (double)row.part[k] - quiet[j].part[k];
		sine_fit_add(&axes, change, rotor_phasor_polar(1, offset * time), weight);
		sine_fit_add(&zero, change + V_ZERO, rotor_phasor_polar(1, fabs(omega) * time),
		             weight);
		limited += row.limited - quiet[j].limited;
	}
	(void)sine_fit_solve(&axes, x);
	(void)sine_fit_solve(&zero, x + V_ZERO);
	split(x[V_D], x[V_Q], r->voltage);
	split(x[I_D], x[I_Q], r->current);
	r->zero_admittance = sim->plant.tone.zero != 0
	                             ? -complex_of(x[I_ZERO]) / complex_of(x[V_ZERO])
	                             : SCAN_UNKNOWN;
	r->limited = limited != 0;
}

/* Returns whether the zero sequence has settled too. Sets the uncertainty from the rest. */
static bool compare(const struct stand *s, struct plant_tone tone, const struct stand_reading *last,
                    struct stand_reading *r)
{
	const struct scenario *scenario = &s->settled->scenario;
	const double siemens = scenario->base_current / scenario->base_voltage;
	const double size = fmax(hypot(cabs(r->current[0]), cabs(r->current[1])),
	                         fmax(FAINT_SHARE * siemens * tone.voltage, tone.current));

	r->uncertainty = hypot(cabs(r->current[0] - last->current[0]),
	                       cabs(r->current[1] - last->current[1])) /
	                 size;
	return !(cabs(r->zero_admittance - last->zero_admittance) >
	         SETTLED * fmax(cabs(r->zero_admittance), FAINT_SHARE * siemens));
}

int stand_measure(const struct stand *s, struct plant_tone tone, struct stand_reading *r,
                  struct error *err)
{
	const double offset = tone.frequency - s->settled->scenario.frequency;
	const int64_t length = window_for(s, fabs(offset)),
	              end = MIN(longest_for(s, fabs(offset)), s->rows);
	struct simulation *sim = branch(s, err);
	bool zero_settled = false;

	if (!sim)
		return -1;
	sim->plant.tone = tone;
	*r = (struct stand_reading){ .current = { SCAN_UNKNOWN }, .uncertainty = NAN };
	for (int64_t at = 0; at + length <= end && sim->engine.state == STATE_RUNNING &&
	                     !(r->uncertainty < SETTLED && zero_settled);
	     at += length) {
		const struct stand_reading last = *r;

		read_window(s, sim, s->quiet + at, length, r);
		zero_settled = compare(s, tone, &last, r);
	}
	if (!zero_settled)
		r->zero_admittance = SCAN_UNKNOWN;
	r->tone[offset < 0] = tone.current * cexp(-I * copysign(1, offset) * s->angle);

	const int result = check_running(sim, err);

	release(sim);
	return result;
}

#include <string.h>

#include <rotor/forming.h>
#include <rotor/power.h>
#include <rotor/sequence.h>

#include "internal.h"

/* Of the set-point. A healthy grid stays above the first, and under the second it is a fault. */
#define HEALTHY_LEVEL 0.85
#define FAULT_LEVEL 0.7

/* In a deep dip the converter's own current sets the angle of v, so the bound fades out. */
#define UNBOUND_LEVEL 0.6

/* At the limit, the reactive current gives way by this many times the share that w is too large. */
#define GIVING_WAY 3

#define MOST_BOOST 0.5 /* pu: more than the widest admittance drops at the limit */

/* The loop that cancels the drop of every other sequence: its rate as a share of omega, and how
 * much it leaves. What it leaves is all that stands against a stiff grid's own unbalance. */
#define UNBALANCE_RATE 0.06
#define UNBALANCE_LEFT 0.3

#define LASTING_CYCLES 0.75 /* the time constant of the unbalance that is believed */

#define LONGEST_GAP                                                                                \
	4 /* periods over which the admittance is stepped; after more, it is settled               \
	   */

/* The voltage, parted. A space vector is p + js in the frame, in pu of a phase's peak. */
struct parts {
	struct rotor_phasor positive;               /* the tracker's positive sequence */
	struct rotor_phasor rest[ROTOR_MAX_PHASES]; /* V: its other sequences */
	struct rotor_phasor quick;                  /* the sample, less those */
};

static double nominal_omega(const struct rotor_forming *f)
{
	return 2 * ROTOR_PI * f->params.admittance.frequency;
}

/* The length of the vector of balanced nominal voltages. */
ALWAYS_INLINE double nominal_length(int n, const struct rotor_forming *f)
{
	return f->params.voltage * sqrt(n / 2.0);
}

ALWAYS_INLINE double rating(int n, const struct rotor_forming *f)
{
	return n * f->params.voltage * f->params.current / 2;
}

/* Phase k of the positive sequence with this space vector, in V. */
ALWAYS_INLINE struct rotor_phasor phase_of(int n, const struct rotor_forming *f,
                                           struct rotor_phasor x, int k)
{
	const double length = nominal_length(n, f);

	return rotor_phasor_mul(
	        x, (struct rotor_phasor){ length * f->frame.p[k], -length * f->frame.s[k] });
}

/* Returns the positive sequence of these phasors, and leaves the others in `rest`. */
ALWAYS_INLINE struct rotor_phasor part(int n, const struct rotor_forming *f,
                                       const struct rotor_phasor *x, struct rotor_phasor *rest)
{
	const struct rotor_phasor positive = rotor_phasor_scale(
	        rotor_wave_positive(rotor_wave_in(&f->frame, x)).p, 1 / nominal_length(n, f));

	for (int k = 0; k < n; k++)
		rest[k] = rotor_phasor_sub(x[k], phase_of(n, f, positive, k));
	return positive;
}

int rotor_forming_configure(struct rotor_forming *f, const struct rotor_forming_params *p)
{
	const double omega = 2 * ROTOR_PI * p->admittance.frequency, base = p->voltage / p->current;
	const struct rotor_swing_params swing = { .inertia = p->inertia,
		                                  .droop = p->droop,
		                                  .stiffness =
		                                          omega * base / p->admittance.reactance };
	struct rotor_admittance y;

	if (!phases_valid(p->phases) || !(p->voltage > 0 && p->current > 0) ||
	    !(p->volt_droop > 0 && p->rise_time > 0) || rotor_admittance_init(&y, &p->admittance) ||
	    rotor_swing_configure(&f->swing, &swing))
		return -1;
	f->params = *p;
	f->admittance = y;
	f->turn = rotor_phasor_polar(1, omega * p->admittance.period);
	f->bound = rotor_phasor_polar(
	        1, 1 / (base * sqrt(rotor_phasor_norm(rotor_admittance_nominal(&y)))));
	return 0;
}

static void begin(struct rotor_forming *f, const struct rotor_forming_input *in, double omega)
{
	memset(f->unbalance, 0, sizeof(f->unbalance));
	f->limiter = (struct rotor_limiter){ 0 };
	f->share = 1;
	f->boost = f->calm = f->lasting = 0;
	f->omega = omega;
	rotor_swing_begin(&f->swing, (omega - 2 * ROTOR_PI * in->frequency) / nominal_omega(f),
	                  clamp(in->p / rating(f->params.phases, f), -1, 1));
}

void rotor_forming_black_start(struct rotor_forming *f, const struct rotor_forming_input *in)
{
	begin(f, in, 2 * ROTOR_PI * in->frequency);
	rotor_frame_clarke(&f->frame, f->params.phases);
	memset(f->branch, 0, sizeof(f->branch));
	f->direction = (struct rotor_phasor){ 1, 0 };
	f->rise = f->amplitude = 0;
	f->primed = true;
}

/* e = v + i / Y */
void rotor_forming_join(struct rotor_forming *f, const struct rotor_tracker *tracker,
                        const struct rotor_forming_input *in, const struct rotor_phasor *current)
{
	const int n = f->params.phases;
	const struct rotor_phasor y = rotor_admittance_nominal(&f->admittance);
	struct rotor_phasor e[ROTOR_MAX_PHASES];

	begin(f, in, tracker->omega);
	(void)rotor_frame_balanced(&f->frame, n, tracker->wave[0]);
	for (int k = 0; k < n; k++)
		e[k] = current ? rotor_phasor_add(tracker->wave[0][k],
		                                  rotor_phasor_div(current[k], y))
		               : tracker->wave[0][k];

	const struct rotor_phasor positive = part(n, f, e, f->unbalance);
	const double length = sqrt(rotor_phasor_norm(positive));

	f->direction = rotor_phasor_polar(1, atan2(positive.im, positive.re));
	f->amplitude = length * f->params.voltage;
	f->boost = length - in->voltage / f->params.voltage;
	f->rise = 1;
	f->primed = false;
}

/* A phase jump looks unbalanced to the tracker for half a cycle, so only what has lasted is taken
 * off the sample. */
ALWAYS_INLINE void measure(int n, struct rotor_forming *f, const struct rotor_tracker *tracker,
                           const double *v, double cycles, struct parts *out)
{
	const double scale = 1 / nominal_length(n, f);
	double square = DENORMAL_GUARD;

	out->positive = part(n, f, tracker->wave[0], out->rest);
	for (int k = 0; k < n; k++)
		square += rotor_phasor_norm(out->rest[k]);
	f->lasting += lesser(cycles / LASTING_CYCLES, 1) * (square - f->lasting);

	const double share = lesser(f->lasting / square, 1);

	out->quick = (struct rotor_phasor){ 0, 0 };
	for (int k = 0; k < n; k++) {
		const double x = scale * (v[k] - share * out->rest[k].re);

		out->quick.re += x * f->frame.p[k];
		out->quick.im += x * f->frame.s[k];
	}
}

ALWAYS_INLINE void turn_by(int n, struct rotor_forming *f, struct rotor_phasor turn)
{
	f->direction = rotor_phasor_mul(f->direction, turn);
	f->direction = rotor_phasor_scale(f->direction, (3 - rotor_phasor_norm(f->direction)) / 2);
	for (int k = 0; k < n; k++)
		f->unbalance[k] = rotor_phasor_mul(f->unbalance[k], turn);
}

/*
 * Past the bound, more angle would only turn the limited current away from the voltage. Returns the
 * angle that the admittance is not shown.
 */
static double excess_angle(const struct rotor_forming *f, struct rotor_phasor v, double level)
{
	const struct rotor_phasor lead = rotor_phasor_mul(f->direction, rotor_phasor_conj(v));
	const struct rotor_phasor past = rotor_phasor_mul(
	        (struct rotor_phasor){ lead.re, fabs(lead.im) }, rotor_phasor_conj(f->bound));

	if (past.im <= 0 && past.re >= 0)
		return 0;
	return fade_in(level, UNBOUND_LEVEL, FAULT_LEVEL) *
	       copysign(fabs(atan2(past.im, past.re)), lead.im);
}

/* w = Y (e - v). Without a neutral, what all phases have in common drives no current. */
ALWAYS_INLINE void admit(int n, struct rotor_forming *f, const struct rotor_tracker *tracker,
                         const struct rotor_forming_input *in, struct rotor_phasor e, double *w)
{
	for (int k = 0; k < n; k++) {
		const struct rotor_phasor own =
		        rotor_phasor_add(phase_of(n, f, e, k), f->unbalance[k]);

		if (f->primed)
			w[k] = rotor_admittance_step(&f->admittance, &f->branch[k],
			                             own.re - in->v[k] + DENORMAL_GUARD, f->share);
		else
			w[k] = rotor_admittance_settle(&f->admittance, &f->branch[k],
			                               rotor_phasor_sub(own, tracker->wave[0][k]),
			                               -tracker->offset[k]);
	}
	if (!f->params.neutral)
		rotor_remove_zero(n, w);
	f->primed = true;
}

/* The admittance goes on over a short gap with the voltage that this sample has. */
ALWAYS_INLINE void pass_gap(int n, struct rotor_forming *f, const struct rotor_tracker *tracker,
                            const struct rotor_forming_input *in)
{
	const unsigned missing = in->steps - 1;
	double unused[ROTOR_MAX_PHASES];

	turn_by(n, f, rotor_phasor_polar(1, f->omega * f->params.admittance.period * missing));
	f->primed &= in->steps <= LONGEST_GAP;
	for (unsigned left = missing; left && f->primed; left--)
		admit(n, f, tracker, in,
		      rotor_phasor_scale(f->direction, f->amplitude / f->params.voltage), unused);
}

/* dE/dt = rate (V* - V1 - droop (q - q*)). It stands still in a fault. */
static void regulate_voltage(struct rotor_forming *f, const struct rotor_forming_input *in,
                             double lack, double q, double radians)
{
	const double too_large = f->share > 0 ? lesser(1 / f->share - 1, 1) : 0;
	const double error = lack - GIVING_WAY * too_large * q * f->bound.im;

	f->calm = in->saturated ? 0 : f->calm + radians;
	if (error < 0 || f->calm > ROTOR_PI)
		f->boost = clamp(f->boost + ROTOR_FORMING_VOLTAGE_RATE * radians * error,
		                 -MOST_BOOST, MOST_BOOST);
}

/* de/dt = -rate ((1 - left) v + left e), which leaves that share of the drop. At the limit it lets
 * go. */
ALWAYS_INLINE void balance(int n, struct rotor_forming *f, const struct parts *v, double grip,
                           double radians)
{
	const double gain = UNBALANCE_RATE * radians;

	for (int k = 0; k < n; k++) {
		f->unbalance[k] = rotor_phasor_sub(
		        rotor_phasor_scale(f->unbalance[k],
		                           1 - gain * (1 - grip * (1 - UNBALANCE_LEFT))),
		        rotor_phasor_scale(v->rest[k], gain * grip * (1 - UNBALANCE_LEFT)));
		f->unbalance[k].re += DENORMAL_GUARD;
	}
}

ALWAYS_INLINE void step(int n, struct rotor_forming *f, const struct rotor_tracker *tracker,
                        const struct rotor_forming_input *in)
{
	const struct rotor_forming_params *p = &f->params;
	const double seconds = in->steps * p->admittance.period, omega = nominal_omega(f);
	const double per_unit = 1 / rating(n, f);
	const struct rotor_limiter_params limits = { .phases = n,
		                                     .cycle = 1 / (p->admittance.frequency *
		                                                   p->admittance.period),
		                                     .limit = in->limit,
		                                     .neutral_limit = in->neutral_limit };
	double w[ROTOR_MAX_PHASES];
	struct parts v;

	if (in->steps > 1)
		pass_gap(n, f, tracker, in);
	if (f->rise < 1)
		f->rise = lesser(f->rise + seconds / p->rise_time, 1);
	measure(n, f, tracker, in->v, seconds * p->admittance.frequency, &v);

	/* The sample shows a fault at once, and the tracker its end only when that is sure. */
	const double set_point = f->rise * in->voltage / p->voltage, length = set_point + f->boost;
	const double steady = sqrt(rotor_phasor_norm(v.positive));
	const double level = lesser(steady, sqrt(rotor_phasor_norm(v.quick))) / set_point;
	const double excess = f->rise < 1 ? 0 : excess_angle(f, v.quick, level);
	const struct rotor_phasor shown =
	        excess == 0 ? f->direction
	                    : rotor_phasor_mul(f->direction, rotor_phasor_polar(1, -excess));

	admit(n, f, tracker, in, rotor_phasor_scale(shown, length), w);
	f->share = rotor_limiter_step(&f->limiter, &limits, w, in->steps);
	for (int k = 0; k < n; k++)
		f->target[k] = f->share * w[k];

	const double healthy =
	        in->open || f->rise < 1 ? 0 : fade_in(level, FAULT_LEVEL, HEALTHY_LEVEL);
	const double square = lesser(level / HEALTHY_LEVEL, 1) * lesser(level / HEALTHY_LEVEL, 1);
	const double q = per_unit * rotor_power_reactive(&f->frame, in->v, w);
	const struct rotor_phasor lead =
	        rotor_phasor_mul(f->direction, rotor_phasor_conj(v.positive));

	rotor_swing_step(&f->swing,
	                 &(struct rotor_swing_input){ .set_point = clamp(per_unit * in->p, -1, 1),
	                                              .power = per_unit * rotor_dot(n, in->v, w) +
	                                                       excess / f->bound.im,
	                                              .seconds = seconds,
	                                              .trust = in->open ? 0 : square * square,
	                                              .pace = f->share * f->share });
	regulate_voltage(f, in,
	                 set_point - steady - p->volt_droop * (q - clamp(per_unit * in->q, -1, 1)),
	                 q, healthy * omega * seconds);
	balance(n, f, &v, f->share < 1 ? 0 : healthy, in->open ? 0 : omega * seconds);
	f->omega = 2 * ROTOR_PI * in->frequency + omega * f->swing.speed;
	f->amplitude = length * p->voltage;
	f->angle = atan2(lead.im, lead.re);

	/* exp(jx) = 1 - x^2 / 2 + jx (1 - x^2 / 6), for the small angle beyond the nominal one. */
	const double x = (f->omega - omega) * p->admittance.period;

	turn_by(n, f,
	        rotor_phasor_mul(f->turn, (struct rotor_phasor){ 1 - x * x / 2,
	                                                         x - x * x * x * (1.0 / 6) }));
}

void rotor_forming_step(struct rotor_forming *f, const struct rotor_tracker *tracker,
                        const struct rotor_forming_input *in)
{
	BY_PHASES(f->params.phases, step, f, tracker, in);
}

void rotor_forming_current(const struct rotor_forming *f, const struct rotor_tracker *tracker,
                           struct rotor_phasor *current)
{
	const int n = f->params.phases;
	const struct rotor_phasor y =
	        rotor_phasor_scale(rotor_admittance_nominal(&f->admittance), f->share);
	struct rotor_phasor rest[ROTOR_MAX_PHASES], common = { 0, 0 };
	const struct rotor_phasor v = part(n, f, tracker->wave[0], rest);
	const struct rotor_phasor e = rotor_phasor_mul(
	        f->direction, rotor_phasor_polar(f->amplitude / f->params.voltage,
	                                         -excess_angle(f, v, sqrt(rotor_phasor_norm(v)))));

	for (int k = 0; k < n; k++) {
		const struct rotor_phasor own =
		        rotor_phasor_add(phase_of(n, f, e, k), f->unbalance[k]);

		current[k] = rotor_phasor_mul(y, rotor_phasor_sub(own, tracker->wave[0][k]));
		common = rotor_phasor_add(common, rotor_phasor_scale(current[k], 1.0 / n));
	}
	for (int k = 0; !f->params.neutral && k < n; k++)
		current[k] = rotor_phasor_sub(current[k], common);
}

#include "setpoint/voice.h"

#include <string.h>

#define FADE_CYCLES 5 /* from nothing to the whole amplitude */

/* A mean's time constant. A gain takes four times as long, which damps the two critically. */
#define MEAN_CYCLES 2
#define GAIN_CYCLES (4 * MEAN_CYCLES)

/* Near a parallel resonance, the grid has that many times the converter's own impedance. */
#define MOST_GAIN 20.0

/* At the fundamental, where voltage_limit sees nothing: 1 + Y Zg of forming, on the weakest grid.
 */
#define MOST_FUNDAMENTAL_OFFSET 4.0

#define FAINT_SHARE 0.002 /* of the current limit: a smaller tone is lost in the noise */
#define WEAK_SHARE 0.25   /* of its amplitude: under this, its voltage is learnt more slowly */
#define ERROR_SHARE 0.5   /* of protection.oscillation, that a tone's own error may use */
#define SAME_ORDERS 0.06  /* a tone this near to a harmonic cannot be told from it in that time */

static double length_of(struct rotor_phasor z)
{
	return sqrt(rotor_phasor_norm(z));
}

/* Without a neutral, one phase's current comes back through the others. */
static struct rotor_phasor shape_of(const struct tone *t, const struct experiment *exp,
                                    int direction, int k)
{
	const int n = exp->grid.phases;

	if (t->phase == UNSET)
		return rotor_phasor_polar(1, t->angle - 2 * M_PI * direction *
		                                                tone_sequence_number(t) * k / n);
	if (k == t->phase - 1)
		return rotor_phasor_polar(1, t->angle);
	return rotor_phasor_polar(exp->converter.neutral ? 0 : -1.0 / (n - 1), t->angle);
}

/*
 * At a harmonic, a law that follows the grid may have a current of its own, which must stay. One
 * that forms the grid answers every voltage, and at the fundamental keeps only its set-point.
 */
static enum voice_share share_of(const struct tone *t, const struct experiment *exp)
{
	const double order = tone_frequency(t, exp->grid.frequency) / exp->grid.frequency;
	const bool harmonic = fabs(order - round(order)) < SAME_ORDERS && round(order) != 0;

	if (!experiment_forms(exp))
		return harmonic ? SHARE_NONE : SHARE_BEYOND;
	if (!harmonic || fabs(round(order)) > 1)
		return SHARE_BEYOND;
	return t->phase == UNSET && round(order) * tone_sequence_number(t) == 1 ? SHARE_NONE
	                                                                        : SHARE_UNBALANCED;
}

void voice_begin(struct voice *v, const struct tone *tone, const struct experiment *exp,
                 int direction)
{
	struct rotor_current_params loop;
	struct rotor_phasor sum = { 0, 0 };

	experiment_current_params(exp, &loop);
	*v = (struct voice){
		.tone = *tone,
		.share = share_of(tone, exp),
		.impedance = rotor_plant_impedance(
		        &loop.pr.plant, 2 * M_PI * tone_frequency(tone, exp->grid.frequency)),
		.turn = { 1, 0 },
		.offset = { 1, 0 },
		.boost = { 1, 0 },
	};
	for (int k = 0; k < exp->grid.phases; k++) {
		v->shape[k] = shape_of(tone, exp, direction, k);
		v->norm += rotor_phasor_norm(v->shape[k]) / 2;
		sum = rotor_phasor_add(sum, v->shape[k]);
	}
	v->neutral = length_of(sum);
}

void voice_turn(struct voice *v, const struct experiment *exp, unsigned steps, double grid_angle,
                struct chord *chord)
{
	v->angle = isnan(v->tone.order) ? remainder(v->angle + 2 * M_PI * v->tone.frequency *
	                                                               steps / exp->sample_rate,
	                                            2 * M_PI)
	                                : v->tone.order * grid_angle;
	v->turn = rotor_phasor_polar(1, v->angle);
	for (int part = 0; part < VOLTAGE_PARTS; part++)
		for (int k = 0; k < exp->grid.phases; k++)
			chord->voltage[part][k] +=
			        v->level * rotor_phasor_mul(v->transfer[part][k], v->turn).re;
}

/* The level, in A, at which it would reach its voltage_limit or take its share of the error. */
static double ceiling_of(const struct voice *v, const struct experiment *exp)
{
	const double most_error =
	        ERROR_SHARE * exp->protection.oscillation * exp->control.current_limit;
	const double error = length_of(v->mean.error);
	double ohms2 = 0;

	for (int k = 0; k < exp->grid.phases; k++)
		ohms2 = MAX(ohms2, rotor_phasor_norm(v->transfer[VOLTAGE_DISTORTION][k]));

	const double by_voltage = v->tone.voltage_limit * experiment_peak(exp) / sqrt(ohms2);

	if (v->mean.level < FAINT_SHARE * exp->control.current_limit)
		return by_voltage;
	return fmin(by_voltage, most_error * v->mean.level / error);
}

void voice_fade(struct voice *v, const struct experiment *exp, double cycles)
{
	const double goal = v->wanted ? v->tone.amplitude : 0;
	const double step = MAX(v->tone.amplitude, v->mean.level) * cycles / FADE_CYCLES;

	v->level = goal > v->level ? MIN(v->level + step, goal) : MAX(v->level - step, goal);
	v->level = fmin(v->level, ceiling_of(v, exp));
}

/* Should the grid change, the loop may pass the whole boost until that has been learnt anew. */
double voice_reach(const struct voice *v)
{
	return v->level * length_of(v->offset) * MAX(length_of(v->boost), 1);
}

void voice_sound(const struct voice *v, int phases, struct chord *chord)
{
	const struct rotor_phasor added =
	        rotor_phasor_scale(rotor_phasor_mul(v->offset, v->turn), v->level);
	const struct rotor_phasor drive = rotor_phasor_mul(added, v->boost);
	const struct rotor_phasor push = rotor_phasor_mul(drive, v->impedance);

	for (int k = 0; k < phases; k++) {
		chord->added[k] += rotor_phasor_mul(added, v->shape[k]).re;
		chord->drive[k] += rotor_phasor_mul(drive, v->shape[k]).re;
		chord->push[k] += rotor_phasor_mul(push, v->shape[k]).re;
	}
}

/* The phasor whose mean is the amplitude of this tone in x. */
static struct rotor_phasor demodulate(const struct voice *v, int phases, const double *x)
{
	struct rotor_phasor sum = { 0, 0 };

	for (int k = 0; k < phases; k++)
		sum = rotor_phasor_add(sum, rotor_phasor_scale(v->shape[k], x[k] / v->norm));
	return rotor_phasor_conj(rotor_phasor_mul(sum, v->turn));
}

static void smooth(struct rotor_phasor *mean, struct rotor_phasor x, double gain)
{
	*mean = rotor_phasor_add(*mean, rotor_phasor_scale(rotor_phasor_sub(x, *mean), gain));
}

/*
 * What comes out is the gain times something unknown, so d log(gain) = -rate log(ratio) brings the
 * ratio to 1 whatever that is. tanh and sine stand in for the two parts of the logarithm.
 */
static void adapt(struct rotor_phasor *gain, struct rotor_phasor ratio, double rate, double most)
{
	const double square = rotor_phasor_norm(ratio);

	if (!(square > 0 && isfinite(square)))
		return;
	*gain = rotor_phasor_mul(*gain,
	                         (struct rotor_phasor){ 1 + rate * (1 - square) / (1 + square),
	                                                -rate * ratio.im / sqrt(square) });

	const double length = length_of(*gain);

	*gain = rotor_phasor_scale(*gain, MAX(MIN(length, most), 1 / most) / length);
}

/* The notch passes (w1^2 - w^2) / (w1^2 - w^2 + 2jw / time) of it, and this undoes that. */
static struct rotor_phasor laws_answer(const struct voice *v, const struct voice_evidence *e)
{
	const double omega = 2 * M_PI * tone_frequency(&v->tone, e->omega / (2 * M_PI));
	const double apart = e->omega * e->omega - omega * omega;

	if (v->share != SHARE_BEYOND || fabs(apart) < SAME_ORDERS * e->omega * e->omega)
		return v->mean.answer;
	return rotor_phasor_mul(v->mean.answer,
	                        (struct rotor_phasor){ 1, 2 * omega / (e->notch_time * apart) });
}

/* Least mean squares, normalised by the level. */
static void learn_voltage(const struct voice *v, int phases, const double *unexplained, double gain,
                          struct rotor_phasor *transfer)
{
	const double sure = MAX(v->level, WEAK_SHARE * v->tone.amplitude);

	for (int k = 0; v->level > 0 && k < phases; k++)
		transfer[k] = rotor_phasor_add(
		        transfer[k],
		        rotor_phasor_scale(rotor_phasor_conj(v->turn),
		                           2 * gain * unexplained[k] * v->level / (sure * sure)));
}

void voice_learn(struct voice *v, const struct experiment *exp, const struct voice_evidence *e)
{
	const int n = exp->grid.phases;
	const double gain = MIN(e->cycles / MEAN_CYCLES, 1),
	             rate = gain * MEAN_CYCLES / GAIN_CYCLES;

	for (int part = 0; part < VOLTAGE_PARTS; part++)
		learn_voltage(v, n, e->unexplained[part], gain, v->transfer[part]);
	if (!e->linear)
		return;
	v->mean.level += gain * (v->level - v->mean.level);
	smooth(&v->mean.added, rotor_phasor_scale(v->offset, v->level), gain);
	smooth(&v->mean.error, demodulate(v, n, e->error), gain);
	if (v->share != SHARE_NONE)
		smooth(&v->mean.answer, demodulate(v, n, e->own[v->share]), gain);
	if (v->mean.level < FAINT_SHARE * exp->control.current_limit)
		return;
	adapt(&v->boost,
	      rotor_phasor_div(rotor_phasor_add(v->mean.added, v->mean.error), v->mean.added), rate,
	      MOST_GAIN);
	if (v->share != SHARE_NONE)
		adapt(&v->offset,
		      rotor_phasor_scale(rotor_phasor_add(v->mean.added, laws_answer(v, e)),
		                         1 / v->mean.level),
		      rate, v->share == SHARE_UNBALANCED ? MOST_FUNDAMENTAL_OFFSET : MOST_GAIN);
}

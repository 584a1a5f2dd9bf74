#include "design/source.h"

#include "design/winding.h"
#include "util/common.h"

/* In pu. The first drops a fifth of the voltage at the limit, as a machine's subtransient one does.
 */
static const double reactances[] = { 0.2, 0.25, 0.32, 0.4 };

/* Against sqrt(C / L), which alone would damp the virtual inductor and the filter's capacitor by a
 * half. */
static const double conductances[] = { 1, 0.7, 1.4, 0.5, 2, 0.35, 0.2, 0 };

#define STRIDE 4 /* the search tries every so many grids */
#define FIRST_OFFSET 1e-4
#define CORNER 0.02 /* an offset: that of the zeros which stand in for the integrators */

struct merit {
	int lost;
	double ringing; /* the worst circuit's sum of v^2, after a pulse of 1 V at the bridge */
};

static struct merit try_admittance(const struct family *f,
                                   const struct rotor_current_params *params)
{
	struct controller_model c[2];
	struct merit merit = { 0 };

	if (family_controllers(f, params, params->frequency, c))
		return (struct merit){ FAMILY_MEMBERS };
	for (int k = f->plain; k < f->count; k++) {
		const struct member *m = &f->member[k];
		struct polynomial loop, response;
		double energy;

		if (m->variant.load == 0 && (k / FAMILY_SIDES) % STRIDE != 1)
			continue;
		model_close(&loop, &m->plant, &c[true]);
		polynomial_multiply(&response, &m->plant.bv, &c[true].injection);
		if (polynomial_energies(&loop, 1, &response, &energy))
			merit.ringing = MAX(merit.ringing, energy);
		else
			merit.lost += m->variant.inductance == 1 ? FAMILY_SIDES : 1;
	}
	return merit;
}

void source_choose_admittance(struct family *f, const struct rotor_current_params *params)
{
	const double omega = 2 * M_PI * f->bench->frequency;
	struct rotor_admittance_params chosen = f->admittance;
	struct merit best = { 3 * FAMILY_MEMBERS };

	for (int x = 0; x < COUNT_OF(reactances) && best.lost; x++) {
		const int to_beat = best.lost;

		for (int g = 0; g < COUNT_OF(conductances); g++) {
			f->admittance.reactance = reactances[x] * f->bench->base;
			f->admittance.conductance =
			        conductances[g] * sqrt(f->bench->filter.capacitance * omega /
			                               f->admittance.reactance);

			const struct merit merit = try_admittance(f, params);

			if (merit.lost < best.lost ||
			    (merit.lost == best.lost && merit.lost < to_beat &&
			     merit.ringing < best.ringing)) {
				best = merit;
				chosen = f->admittance;
			}
		}
	}
	f->admittance = chosen;
}

struct setting {
	const struct rotor_forming_params *forming;
	struct rotor_swing swing;
	struct controller_model controller;
	struct polynomial closed, driven; /* v / e is their ratio, the other way up */
	struct polynomial over, under;    /* of the admittance */
	double step, base, load;
};

/* In pu, for a space vector e that turns by this angle in a sample. */
struct response {
	double complex v, w, tracked;
};

static struct response respond(const struct setting *s, double angle)
{
	const struct controller_model *c = &s->controller;
	const double complex v =
	        polynomial_at(&s->driven, angle) / polynomial_at(&s->closed, angle);
	const double complex error =
	        polynomial_at(&c->error, angle) / polynomial_at(&c->tracked, angle);

	return (struct response){
		.v = v,
		.w = s->base * (1 - v) * polynomial_at(&s->over, angle) /
		     polynomial_at(&s->under, angle),
		.tracked = v * error * c->tracker_gain / 2 / (cexp(I * (angle - s->step)) - 1),
	};
}

/*
 * In the frame that turns with e, a change of its length gives the direct part of each response
 * along e and the crossed part ahead of it. A change of its angle gives the same, a quarter turn
 * on. p = Re w, q = -Im w, and V1 = Re v, around a state with no current. An island has no angle to
 * hold.
 */
static double complex determinant(const void *context, double offset)
{
	const struct setting *s = context;
	const struct response above = respond(s, s->step * (1 + offset)),
	                      below = respond(s, s->step * (1 - offset));
	const double complex w_direct = (above.w + conj(below.w)) / 2,
	                     w_crossed = (above.w - conj(below.w)) / (2 * I);
	const double complex v_direct = (above.tracked + conj(below.tracked)) / 2,
	                     v_crossed = (above.tracked - conj(below.tracked)) / (2 * I);
	const double omega = 2 * M_PI * s->forming->admittance.frequency,
	             droop = s->forming->volt_droop;
	const double complex d = I * offset; /* s / omega */
	const double complex swing =
	        s->swing.droop *
	        (s->swing.direct + (1 - s->swing.direct) / (1 + d * omega * s->swing.time));
	const double complex length =
	        d + ROTOR_FORMING_VOLTAGE_RATE * (v_direct - droop * w_crossed);

	if (s->load > 0)
		return length / (d + CORNER);
	return ((d - swing * w_crossed) * length +
	        swing * w_direct * ROTOR_FORMING_VOLTAGE_RATE * (v_crossed + droop * w_direct)) /
	       ((d + CORNER) * (d + CORNER));
}

bool source_holds(const struct family *f, const struct member *m,
                  const struct rotor_current_params *params,
                  const struct rotor_forming_params *forming, double *rings_at)
{
	struct setting s = { .forming = forming,
		             .step = 2 * M_PI * f->bench->frequency * f->bench->plant.period,
		             .base = f->bench->base,
		             .load = m->variant.load };
	struct rotor_forming source = { 0 };
	double nearest = 0;

	*rings_at = f->bench->frequency;
	if (rotor_forming_configure(&source, forming) ||
	    model_controller(&s.controller, params, f->bench->frequency, DETAIL_WHOLE, 1))
		return false;
	s.swing = source.swing;
	model_admittance(&s.over, &s.under, &source.admittance);
	polynomial_multiply(&s.driven, &m->plant.bv, &s.controller.si);
	polynomial_multiply(&s.driven, &s.driven, &s.over);
	model_admit(&s.controller, &source.admittance);
	model_close(&s.closed, &m->plant, &s.controller);

	const bool holds = winding_is_zero(determinant, &s, FIRST_OFFSET, &nearest);

	*rings_at *= 1 + nearest;
	return holds;
}

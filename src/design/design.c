#include "design/design.h"

#include <stdlib.h>
#include <string.h>

#include "design/outer.h"
#include "design/search.h"
#include "design/source.h"
#include "util/common.h"

/*
 * With no filter to design for, raw feed-forward of a half keeps the converter passive over the
 * widest band that still takes half of a dip off the current at once.
 */
#define FEEDFORWARD 0.5

#define INTEGRAL_CYCLES 5 /* slow enough to stand clear of the fundamental's resonator */

/*
 * A resonator moves its poles by its residue times the loop's response at its frequency. They move
 * inwards on every circuit if the lead undoes that response's angle within a quarter turn.
 */
#define WIDEST_ARC (0.9 * M_PI)
#define HARMONIC_DECAY 0.12 /* of the grid's omega: a tenth of the way to the next resonator */
#define HALVINGS 3

/* A reference that is faster than this, in omega, only waits for the tracker. */
#define FASTEST_REFERENCE 2.0
#define SPARE_LOAD 1.2 /* times the limit, at which it must hold */

struct arc {
	double middle, width; /* rad */
	double strongest;     /* A/V */
};

/* Where the responses from the regulator's output to i - i* lie, on the circuits that hold. */
static struct arc responses(const struct family *f, const struct rotor_current_params *params,
                            int order)
{
	const double angle = 2 * M_PI * order * params->frequency * params->pr.plant.period;
	double low = 0, high = 0, strongest = 0;
	const double complex y = family_admittance_at(f, angle);
	double complex first = 0;
	struct controller_model c[2];
	struct polynomial loop;

	if (family_controllers(f, params, params->frequency, c))
		return (struct arc){ 0 };
	for (const struct member *m = f->member; m < f->member + f->count; m++) {
		if (!m->holds)
			continue;
		model_close(&loop, &m->plant, &c[m->formed]);

		const double complex error =
		        polynomial_at(&m->plant.bi, angle) +
		        (m->formed ? y * polynomial_at(&m->plant.bv, angle) : 0);
		const double complex response = error *
		                                polynomial_at(&c[m->formed].injection, angle) /
		                                polynomial_at(&loop, angle);

		first = first == 0 ? response : first;
		low = MIN(low, carg(response / first));
		high = MAX(high, carg(response / first));
		strongest = MAX(strongest, cabs(response));
	}
	return (struct arc){ carg(first) + (low + high) / 2, high - low, strongest };
}

/* Returns whether the last resonator can be given a lead with which no circuit is lost. */
static bool fit_harmonic(struct family *f, struct rotor_current_params *p, struct arc arc)
{
	struct rotor_phasor *lead = &p->pr.lead[p->pr.harmonic_count];
	const double decay = MIN(HARMONIC_DECAY * 2 * M_PI * p->frequency, p->pr.ki / p->pr.kp);
	double share = decay / (arc.strongest * p->pr.ki);

	if (!(share > 0 && share < INFINITY))
		return false;
	for (int left = HALVINGS; left; left--) {
		*lead = rotor_phasor_polar(share, -arc.middle);
		if (family_keeps_holding(f, p))
			return true;
		share /= 2;
	}
	return false;
}

static void add_harmonics(struct family *f, const struct rotor_pr_params *wanted, bool optional,
                          struct rotor_current_params *p)
{
	for (int h = 0; h < wanted->harmonic_count; h++) {
		const struct arc arc = responses(f, p, wanted->harmonics[h]);

		if (optional && arc.width > WIDEST_ARC)
			continue;
		p->pr.harmonics[p->pr.harmonic_count++] = wanted->harmonics[h];
		if (fit_harmonic(f, p, arc) || p->pr.ki == 0)
			continue;
		if (optional)
			p->pr.lead[p->pr.harmonic_count--] = (struct rotor_phasor){ 0, 0 };
		else
			family_judge(f, p);
	}
}

/* The fastest that the weakest grid bears; the slowest stands in if none does. */
static void choose_reference(const struct family *f, struct rotor_current_params *p)
{
	const struct member *weakest = f->member;
	double unused;

	while (!weakest->holds && weakest + FAMILY_SIDES < f->member + f->count)
		weakest += FAMILY_SIDES;
	for (int halved = 0; halved < 2; halved++) {
		p->reference_bandwidth = ldexp(FASTEST_REFERENCE, -halved);
		if (4 * M_PI * p->reference_bandwidth * p->frequency * p->pr.plant.period < 1 &&
		    outer_holds(f->bench, weakest, p, SPARE_LOAD, &unused))
			return;
	}
	p->reference_bandwidth = 0;
}

static void choose_plain_gains(struct rotor_current_params *p)
{
	if (isnan(p->pr.kp))
		p->pr.kp = rotor_pr_default_kp(&p->pr.plant);
	if (isnan(p->pr.ki))
		p->pr.ki = rotor_pr_default_ki(&p->pr.plant, p->pr.kp);
	if (isnan(p->feedforward))
		p->feedforward = FEEDFORWARD;
	p->damping.taps = 1;
}

int design_loop(const struct bench *bench, bool optional, struct rotor_current_params *p,
                struct rotor_admittance_params *admittance)
{
	const struct rotor_pr_params wanted = p->pr;
	struct family *f = family_create(bench);

	p->pr.harmonic_count = 0;
	p->integral = 0;
	p->damping = (struct rotor_damping_params){ 0 };
	memset(p->pr.lead, 0, sizeof(p->pr.lead));
	if (bench->assumed)
		choose_plain_gains(p);
	if (!f || (!bench->assumed && search_gains(f, p))) {
		free(f);
		return -1;
	}
	if (admittance) {
		family_form(f, admittance);
		source_choose_admittance(f, p);
		*admittance = f->admittance;
	}
	family_judge(f, p);
	if (!p->unfiltered && p->pr.ki > 0) { /* else the file asks for the regulator and no more */
		p->integral = p->pr.kp * p->frequency / INTEGRAL_CYCLES;
		if (!family_keeps_holding(f, p))
			p->integral = 0;
	}
	add_harmonics(f, &wanted, optional, p);
	if (isnan(p->reference_bandwidth))
		choose_reference(f, p);
	free(f);
	return 0;
}

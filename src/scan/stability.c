#include "scan/stability.h"

#include <stdlib.h>

#include "util/json.h"
#include "util/text.h"

#define STEPS 128 /* between two of the converter's points, for the grid's sharp resonances */

/* By which det(1 + Z Y) differs between the admittances at two neighbouring points, in rad or as a
 * logarithm: above the first they are too far apart to trust, and above the second to judge. */
#define COARSE_CHANGE 0.5
#define HOPELESS_CHANGE 2.5

#define FINEST_SHARE 1e-3 /* of a frequency: no step needs to be finer */
#define HIGHEST_START                                                                              \
	0.06            /* of the fundamental: above this, a slow loop could lie below the scan */
#define SAME_SHARE 0.05 /* within which two scans have the same fundamental */
#define SAME_VOLTAGE                                                                               \
	0.03            /* likewise, for a converter's voltage against the one that it would have */
#define DRAWN_STEP 0.02 /* by which a locus must move for a point on the page */

/* One loop: the two coupled sequences over their offset, or the zero sequence over its frequency.
 */
struct loop {
	const struct scan *converter, *grid;
	bool zero;
	int count;
	struct node {
		double at;
		struct coupled y;
	} * node;
};

/* Where an eigenvalue comes nearest to -1. */
struct approach {
	double distance, frequency;
};

struct walk {
	double turned, reached, coarsest; /* rad, Hz, and as COARSE_CHANGE */
	bool begins_left, ends_inside;
	struct approach nearest, nearest_clockwise;
	double phase_margin, crossover;
	double complex determinant, eigenvalue[2], drawn[2];
	json_t *locus;
};

static int by_place(const void *a, const void *b)
{
	const double x = ((const struct node *)a)->at, y = ((const struct node *)b)->at;

	return (x > y) - (x < y);
}

/* Without memory it is empty. */
static struct loop loop_of(const struct scan *converter, const struct scan *grid, bool zero)
{
	struct loop l = { converter, grid, zero,
		          .node = calloc((size_t)converter->count + 1, sizeof(*l.node)) };

	for (const struct scan_point *p = converter->point;
	     l.node && p < converter->point + converter->count; p++) {
		const double offset = p->frequency - converter->fundamental;

		if (p->doubt || (zero && !scan_is_known(p->zero)))
			continue;
		if (zero)
			l.node[l.count++] =
			        (struct node){ fabs(p->frequency), { { { p->zero } } } };
		else
			l.node[l.count++] =
			        (struct node){ fabs(offset),
				               offset < 0 ? coupled_mirrored(&p->admittance)
				                          : p->admittance };
	}
	if (l.count)
		qsort(l.node, (size_t)l.count, sizeof(*l.node), by_place);
	return l;
}

static struct coupled impedance_at(const struct loop *l, double at)
{
	const double f1 = l->converter->fundamental;

	if (l->zero)
		return (struct coupled){ { { scan_zero_impedance_at(l->grid, at) } } };
	return scan_coupled_impedance(l->grid, f1, f1 + at);
}

static double complex return_difference(const struct coupled *z, const struct coupled *y)
{
	const struct coupled gain = coupled_product(z, y);

	return (1 + gain.x[0][0]) * (1 + gain.x[1][1]) - gain.x[0][1] * gain.x[1][0];
}

/* As COARSE_CHANGE has it, within the grid's scan. */
static double coarseness(const struct loop *l, const struct node *a, const struct node *b)
{
	double worst = 0;

	for (int j = 0; j <= STEPS && b->at - a->at > FINEST_SHARE * b->at; j++) {
		const struct coupled z = impedance_at(l, a->at + (b->at - a->at) * j / STEPS);

		worst = fmax(worst, cabs(clog(return_difference(&z, &b->y) /
		                              return_difference(&z, &a->y))));
	}
	return worst;
}

void stability_lacks(const struct scan *converter, const struct scan *grid,
                     struct frequencies *offsets)
{
	for (int zero = 0; zero < 2; zero++) {
		const struct loop l = loop_of(converter, grid, zero);

		for (int k = 1; k < l.count && offsets->count < SCAN_MAX_FREQUENCIES; k++)
			if (coarseness(&l, &l.node[k - 1], &l.node[k]) > COARSE_CHANGE)
				offsets->hertz[offsets->count++] =
				        (l.node[k - 1].at + l.node[k].at) / 2 +
				        (zero ? converter->fundamental : 0);
		free(l.node);
	}
}

/* In the order that goes on from the last two. */
static void find_eigenvalues(const struct coupled *m, const double complex last[2],
                             double complex out[2])
{
	const double complex mean = (m->x[0][0] + m->x[1][1]) / 2,
	                     half = (m->x[0][0] - m->x[1][1]) / 2;
	const double complex root = csqrt(half * half + m->x[0][1] * m->x[1][0]);
	const double side = creal(root * conj(last[0] - last[1])) < 0 ? -1 : 1;

	out[0] = mean + side * root;
	out[1] = mean - side * root;
}

/* Of the two frequencies that ring together, the one that has the larger share. */
static double frequency_of(const struct loop *l, double at, const struct coupled *gain,
                           double complex eigenvalue)
{
	if (l->zero)
		return at;
	return l->converter->fundamental +
	       (cabs(eigenvalue - gain->x[0][0]) <= cabs(eigenvalue - gain->x[1][1]) ? at : -at);
}

static void draw(struct walk *w, double at)
{
	const double complex *now = w->eigenvalue;
	bool moved = !json_array_size(w->locus);

	for (int k = 0; k < 2; k++)
		moved |= cabs(now[k] - w->drawn[k]) >
		         DRAWN_STEP * fmax(cabs(1 + now[k]), DRAWN_STEP);
	if (!moved)
		return;
	json_array_append_new(w->locus,
	                      json_measures((const double[]){ at, creal(now[0]), cimag(now[0]),
	                                                      creal(now[1]), cimag(now[1]) },
	                                    5));
	w->drawn[0] = now[0];
	w->drawn[1] = now[1];
}

/* A root on the right of the axis turns the determinant clockwise as the frequency passes it. */
static void visit(struct walk *w, const struct loop *l, double at, const struct coupled *z,
                  const struct coupled *y)
{
	const struct coupled gain = coupled_product(z, y);
	const double complex determinant = return_difference(z, y);
	const double turn = carg(determinant / w->determinant);
	const bool first = !json_array_size(w->locus);
	double complex now[2];

	find_eigenvalues(&gain, w->eigenvalue, now);
	for (int k = 0; k < 2; k++) {
		const struct approach here = { cabs(1 + now[k]),
			                       frequency_of(l, at, &gain, now[k]) };
		const double margin = 180 - fabs(carg(now[k])) * (180 / M_PI);

		if (here.distance < w->nearest.distance)
			w->nearest = here;
		if (turn < 0 && here.distance < w->nearest_clockwise.distance)
			w->nearest_clockwise = here;
		if (!first && (cabs(now[k]) > 1) != (cabs(w->eigenvalue[k]) > 1) &&
		    !(margin >= w->phase_margin)) {
			w->phase_margin = margin;
			w->crossover = here.frequency;
		}
		w->eigenvalue[k] = now[k];
	}
	w->begins_left |= first && creal(determinant) < 0;
	w->ends_inside = cabs(now[0]) < 1 && cabs(now[1]) < 1;
	w->turned += turn;
	w->determinant = determinant;
	w->reached = at;
	draw(w, at);
}

static struct coupled between(const struct coupled *a, const struct coupled *b, double share)
{
	struct coupled y;

	for (int k = 0; k < 4; k++)
		y.x[k / 2][k % 2] = (1 - share) * a->x[k / 2][k % 2] + share * b->x[k / 2][k % 2];
	return y;
}

static struct walk walk(const struct loop *l)
{
	struct walk w = { .nearest.distance = INFINITY,
		          .nearest_clockwise.distance = INFINITY,
		          .phase_margin = NAN,
		          .crossover = NAN,
		          .determinant = 1,
		          .locus = json_array() };

	for (const struct node *a = l->node, *b = a + 1; l->count && b < l->node + l->count;
	     a++, b++) {
		w.coarsest = fmax(w.coarsest, coarseness(l, a, b));
		for (int j = 0; j < STEPS; j++) {
			const double share = (double)j / STEPS,
			             at = a->at + share * (b->at - a->at);
			const struct coupled z = impedance_at(l, at),
			                     y = between(&a->y, &b->y, share);

			if (!scan_is_known(z.x[0][0] + z.x[1][1]))
				return w;
			visit(&w, l, at, &z, &y);
		}
	}
	return w;
}

static bool circles(const struct walk *w)
{
	return w->begins_left || fabs(w->turned) > M_PI;
}

/* The converter's voltage with its own current in this grid, against the one that it was scanned
 * at. */
static double voltage_mismatch(const struct scan *converter, const struct scan *grid)
{
	const double complex current =
	        (converter->p - I * converter->q) / (converter->phases * converter->voltage);

	return cabs(converter->voltage -
	            scan_impedance_at(grid, converter->fundamental) * current) /
	               grid->voltage -
	       1;
}

/* Why there can be no verdict, or NULL. */
static const char *obstacle_to(const struct loop *l, const struct walk *w)
{
	const struct scan *converter = l->converter, *grid = l->grid;

	if (converter->phases != grid->phases ||
	    !(fabs(converter->fundamental / grid->fundamental - 1) < SAME_SHARE))
		return "the two scans differ in their phases or their fundamental";
	if (!json_array_size(w->locus))
		return "the two scans have too few good points in common";
	if (l->node->at > HIGHEST_START * converter->fundamental)
		return "the converter has no good point close to the fundamental";
	if (!(fabs(voltage_mismatch(converter, grid)) < SAME_VOLTAGE))
		return "this grid cannot carry the set-point at the voltage at which the converter "
		       "was scanned";
	if (w->coarsest > HOPELESS_CHANGE)
		return "the converter's good points are too far apart";
	return w->ends_inside ? NULL : "the loop's gain is still above 1 where the scans end";
}

static json_t *describe(const struct loop *l, const struct walk w[2], int loops)
{
	const char *obstacle = obstacle_to(l, w);
	const struct walk *worst = w;

	if (loops > 1 &&
	    (circles(&w[1]) != circles(w) ? circles(&w[1])
	                                  : w[1].nearest.distance < w->nearest.distance))
		worst = &w[1];

	const bool stable = !circles(worst);
	const struct approach at = stable || isinf(worst->nearest_clockwise.distance)
	                                   ? worst->nearest
	                                   : worst->nearest_clockwise;
	const double up_to = l->converter->fundamental + w->reached;
	char text[2 * SCAN_TEXT_SIZE];

	if (obstacle)
		text_format(text, sizeof(text), "no verdict: %s", obstacle);
	else if (stable)
		text_format(text, sizeof(text),
		            "stable, with a margin of %.2f at %.4g Hz%s (judged up to %.0f Hz)",
		            at.distance, at.frequency, worst == w ? "" : " in the zero sequence",
		            up_to);
	else
		text_format(text, sizeof(text), "unstable: they ring at about %.4g Hz%s%s",
		            at.frequency, worst == w ? "" : " in the zero sequence",
		            fabs(worst->turned) > 3 * M_PI ? ", and at other frequencies" : "");
	return json_pack("{ss ss so ss so so sb so so sf sO sO?}", "converter", l->converter->name,
	                 "grid", l->grid->name, "stable",
	                 obstacle ? json_null() : json_boolean(stable), "text", text, "margin",
	                 json_measure(obstacle ? NAN
	                              : stable ? at.distance
	                                       : -at.distance),
	                 "frequency", json_measure(obstacle ? NAN : at.frequency), "zero_sequence",
	                 worst != w, "phase_margin",
	                 json_measure(obstacle || !stable ? NAN : worst->phase_margin), "crossover",
	                 json_measure(obstacle || !stable ? NAN : worst->crossover), "up_to", up_to,
	                 "locus", w->locus, "zero_locus", loops > 1 ? w[1].locus : NULL);
}

json_t *stability_judge(const struct scan *converter, const struct scan *grid)
{
	const struct loop coupled = loop_of(converter, grid, false),
	                  zero = loop_of(converter, grid, true);
	const struct walk w[] = { walk(&coupled), walk(&zero) };
	json_t *verdict =
	        describe(&coupled, w, json_array_size(w[1].locus) && w[1].ends_inside ? 2 : 1);

	for (int k = 0; k < COUNT_OF(w); k++)
		json_decref(w[k].locus);
	free(coupled.node);
	free(zero.node);
	return verdict;
}

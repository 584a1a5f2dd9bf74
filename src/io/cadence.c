#include "io/cadence.h"

#define LEAST_LEVEL 0.2 /* of the nominal voltage */
#define LEAST_ROUND 0.5 /* of a circle's area: a flatter locus is no witness */
#define STEADY 2        /* the factor by which |v|^2 may be off its mean */
#define WIDEST 1.5      /* rad: further on, the area falls again */
#define DRIFT 0.02      /* by which the grid may be off its nominal frequency */
#define EXACT_GAPS 24   /* larger ones share a class with those within a fifth */

void cadence_init(struct cadence *c, const struct experiment *exp)
{
	const double least = LEAST_LEVEL * exp->grid.voltage;

	*c = (struct cadence){ .ids = 1,
		               .cycle = fmax(experiment_cycle(exp), 2),
		               .angle = 2 * M_PI / experiment_cycle(exp),
		               .floor = exp->too_slow ? INFINITY : exp->grid.phases * least * least,
		               .last = { NAN, NAN } };
	c->sine = sin(c->angle);
	rotor_frame_clarke(&c->clarke, exp->grid.phases);
}

/* The weight of a new term in a mean of up to `most`. */
static double weight(double *count, double most)
{
	*count = MIN(*count + 1, most);
	return 1 / *count;
}

static bool is_round(const struct cadence *c)
{
	return c->level > c->floor && fabs(c->turn.im) > LEAST_ROUND * c->sine * c->level;
}

/* Returns the turn since the last sample, with an area of 1 for one period; or NaN. */
static struct rotor_phasor witness(struct cadence *c, const double *v, bool follows)
{
	const int n = c->clarke.phases;
	const struct rotor_phasor last = c->last, none = { NAN, NAN };
	const struct rotor_phasor now = c->last =
	        (struct rotor_phasor){ rotor_dot(n, v, c->clarke.p), rotor_dot(n, v, c->clarke.s) };
	const struct rotor_phasor turn = { now.re * last.re + now.im * last.im,
		                           now.im * last.re - now.re * last.im };
	const double level = rotor_phasor_norm(now);

	if (!follows || !isfinite(turn.re + level))
		return none;

	const double share = weight(&c->samples, c->cycle / 2);

	c->level += share * (level - c->level);
	c->turn.re += share * (turn.re - c->turn.re);
	c->turn.im += share * (turn.im - c->turn.im);
	if (!is_round(c) || level > STEADY * c->level || STEADY * level < c->level)
		return none;
	return (struct rotor_phasor){ turn.re, turn.im / copysign(c->sine * c->level, c->turn.im) };
}

/*
 * Both return whether a jump was one period and not `periods`, or `otherwise` if nobody can say.
 * Noise may blur one short jump, so all of its size are judged together.
 */
static bool short_jump_is_one(struct cadence *c, uint32_t ahead, unsigned periods, double area,
                              bool otherwise)
{
	const int class = ahead < EXACT_GAPS
	                          ? (int)ahead
	                          : EXACT_GAPS + (int)(4 * log2((double)ahead / EXACT_GAPS));
	struct cadence_gap *gap = &c->gap[MIN(class, CADENCE_GAPS - 1)];

	if (!isnan(area))
		gap->periods += weight(&gap->count, c->cycle) * (area - gap->periods);
	if (gap->count == 0)
		return otherwise;
	return gap->periods < sqrt(sin(periods * c->angle) / c->sine);
}

/* A whole number of cycles more looks the same. */
static bool long_jump_is_one(const struct cadence *c, unsigned periods, struct rotor_phasor turn,
                             bool otherwise)
{
	const double more = (periods - 1) * c->angle;

	if (isnan(turn.im) || fabs(remainder(more, 2 * M_PI)) < c->angle / 2 + DRIFT * more)
		return otherwise;
	return turn.re > 0 && fabs(turn.im - 1) < 0.5;
}

static unsigned judge(struct cadence *c, const double *v, uint32_t ahead, uint32_t most)
{
	const struct rotor_phasor turn = witness(c, v, ahead);
	unsigned steps = 1;

	if (!ahead)
		return 1;
	if (most > 1) {
		const unsigned guess = (unsigned)MIN(MAX(lround(ahead / c->ids), 1), most);
		const unsigned other = guess > 1 ? guess : most;
		const bool usual = guess == 1 || c->steps == 0; /* the first jump sets what is */

		if (other * c->angle < WIDEST)
			steps = short_jump_is_one(c, ahead, other, turn.im, usual) ? 1 : other;
		else
			steps = long_jump_is_one(c, other, turn, usual) ? 1 : guess;
	}

	/* One wild id must not spoil the mean. */
	const double most_ids = c->steps > 0 ? 8 * c->ids : INFINITY;

	c->ids += weight(&c->steps, c->cycle) * (MIN((double)ahead / steps, most_ids) - c->ids);
	return steps;
}

void cadence_catch_up(struct cadence *c)
{
	if (c->has_deferred)
		(void)judge(c, c->deferred, 1, 1);
	c->has_deferred = false;
}

unsigned cadence_steps(struct cadence *c, const double *v, uint32_t ahead, uint32_t most)
{
	cadence_catch_up(c);
	if (ahead != 1 || most > 1)
		return judge(c, v, ahead, most);
	for (int k = 0; k < c->clarke.phases; k++)
		c->deferred[k] = v[k];
	c->has_deferred = true;
	return 1;
}

double cadence_pace(struct cadence *c)
{
	cadence_catch_up(c);
	return is_round(c) ? atan2(fabs(c->turn.im), c->turn.re) / c->angle : NAN;
}

/* The closed forms, against the paper's examples and against a plain geometric product. */
#include "support.h"

#define MOST_TERMS 1200

/* A multivector as a list of terms; a blade is a mask of basis vectors. */
struct multivector {
	int count;
	unsigned blade[MOST_TERMS];
	double part[MOST_TERMS];
};

static struct multivector product(const struct multivector *a, const struct multivector *b)
{
	double sum[1 << ROTOR_MAX_PHASES] = { 0 };
	struct multivector out = { 0 };

	for (int j = 0; j < a->count; j++)
		for (int k = 0; k < b->count; k++) {
			int swaps = 0;

			for (unsigned rest = a->blade[j] >> 1; rest; rest >>= 1)
				swaps += __builtin_popcount(rest & b->blade[k]);
			sum[a->blade[j] ^ b->blade[k]] +=
			        (swaps % 2 ? -1 : 1) * a->part[j] * b->part[k];
		}
	for (unsigned blade = 0; blade < 1 << ROTOR_MAX_PHASES; blade++)
		if (fabs(sum[blade]) > 1e-15) {
			if (out.count == MOST_TERMS)
				ck_abort_msg("too many terms");
			out.blade[out.count] = blade;
			out.part[out.count++] = sum[blade];
		}
	return out;
}

static double part_of(const struct multivector *m, unsigned blade)
{
	for (int k = 0; k < m->count; k++)
		if (m->blade[k] == blade)
			return m->part[k];
	return 0;
}

static struct multivector reverse(struct multivector m)
{
	for (int k = 0; k < m.count; k++)
		m.part[k] *= __builtin_popcount(m.blade[k]) & 2 ? -1 : 1;
	return m;
}

static struct multivector from_vector(int n, const double *v)
{
	struct multivector m = { n };

	for (int k = 0; k < n; k++) {
		m.blade[k] = 1U << k;
		m.part[k] = v[k];
	}
	return m;
}

static struct multivector from_two_step(const struct rotor_two_step *r)
{
	struct multivector m = { 0 };

	m.count = rotor_two_step_expand(r, m.part);
	for (int k = 0; k < m.count; k++)
		m.blade[k] = rotor_two_step_blade(r->phases, k);
	return m;
}

/* R v R~ is `expected`, and has no part of another grade. */
static void assert_sandwich(const struct multivector *r, int n, const double *v,
                            const double *expected)
{
	const struct multivector vector = from_vector(n, v), reversed = reverse(*r),
	                         half = product(r, &vector);
	const struct multivector whole = product(&half, &reversed);
	double stray = 0;

	for (int k = 0; k < whole.count; k++)
		stray += __builtin_popcount(whole.blade[k]) == 1 ? 0 : fabs(whole.part[k]);
	assert_near(stray, 0, 1e-12);
	for (int k = 0; k < n; k++)
		assert_near(part_of(&whole, 1U << k), expected[k], 1e-13);
}

/* Lengths and the angle are kept, nothing is left off s12, and the orientation is positive. */
static void assert_flat(int n, const double *v1, const double *v2, const double *a, const double *b,
                        double scale)
{
	double x[4][ROTOR_MAX_PHASES] = { { 0 } };
	const double *const all[] = { v1, v2, a, b };

	for (int j = 0; j < 4; j++)
		for (int k = 0; k < n; k++)
			x[j][k] = all[j][k] / scale;
	assert_near(rotor_dot(2, x[2], x[2]), rotor_dot(n, x[0], x[0]), 1e-13);
	assert_near(rotor_dot(2, x[3], x[3]), rotor_dot(n, x[1], x[1]), 1e-13);
	assert_near(rotor_dot(2, x[2], x[3]), rotor_dot(n, x[0], x[1]), 1e-13);
	assert_near(
	        sqrt(rotor_dot(n - 2, x[2] + 2, x[2] + 2) + rotor_dot(n - 2, x[3] + 2, x[3] + 2)),
	        0, 1e-13);
	ck_assert(x[2][0] * x[3][1] > x[2][1] * x[3][0]);
}

static void assert_both_flatten(int n, const double *v1, const double *v2, double scale)
{
	double a[ROTOR_MAX_PHASES] = { 0 }, b[ROTOR_MAX_PHASES] = { 0 };
	struct rotor_two_step two;
	struct rotor_direct direct;

	if (n == 3) {
		ck_assert_int_eq(rotor_direct_find(v1, v2, &direct, a, b), 0);
		assert_flat(n, v1, v2, a, b, scale);
		rotor_direct_forward(&direct, v1, a);
		rotor_direct_forward(&direct, v2, b);
		assert_flat(n, v1, v2, a, b, scale);
	}
	ck_assert_int_eq(rotor_two_step_find(n, v1, v2, &two), 0);
	rotor_two_step_forward(&two, v1, a);
	rotor_two_step_forward(&two, v2, b);
	assert_flat(n, v1, v2, a, b, scale);
}

TEST(three_phase_example)
{
	const double v1[] = { 1.7, -0.35339227, -0.82390156 },
	             v2[] = { 0, 0.60424656, -1.13189497 };
	struct rotor_bivector b;
	struct rotor_direct r = { 0 };
	double ps1[2] = { 0 }, ps2[2] = { 0 }, l13, l23;

	rotor_wedge(3, v1, v2, &b);
	ck_assert_int_eq(rotor_direct_find(v1, v2, &r, ps1, ps2), 0);
	rotor_direct_plane(&r, &l13, &l23);

	const double found[] = { b.part[0], b.part[1], b.part[2], r.scalar, r.s13,
		                 r.s23,     ps1[0],    ps1[1],    ps2[0],   ps2[1] };
	const double printed[] = { 1.027,  -1.924, 0.898, 0.847, -0.225,
		                   -0.481, 1.918,  0.115, 0.300, 1.247 };

	for (int k = 0; k < COUNT_OF(found); k++)
		assert_near(found[k], printed[k], 1e-3);
	assert_near(rotor_bivector_angle(&b) * 180 / M_PI, 64.18, 0.01);
	assert_near(l13, -b.part[2] / hypot(b.part[1], b.part[2]), 1e-15);
	assert_near(l23, b.part[1] / hypot(b.part[1], b.part[2]), 1e-15);
}

TEST(laboratory_example)
{
	const double v1[] = { 333.2031, -198.0469, -135.1562 },
	             v2[] = { 270.3125, -297.2656, 26.9531 };
	struct rotor_direct r = { 0 };
	double ps[2];

	ck_assert_int_eq(rotor_direct_find(v1, v2, &r, ps, ps), 0);
	assert_near(r.scalar, 0.4597, 1e-4);
	assert_near(r.s13, 0.6280, 1e-4);
	assert_near(r.s23, 0.6280, 1e-4);
}

TEST(six_phase_example)
{
	const double v1[] = { 1, 1.7, -0.5, -0.5, 0.5, -1 },
	             v2[] = { 0.37, 0.7, 0.9, -0.1, -0.39, 1 };
	struct rotor_two_step r;
	double out[6];

	ck_assert_int_eq(rotor_two_step_find(6, v1, v2, &r), 0);

	const struct multivector m = from_two_step(&r);

	assert_near(part_of(&m, 0), 0.686, 1e-3);
	assert_near(part_of(&m, 0x03), 0.176, 1e-3);
	assert_near(part_of(&m, 0x21), -0.382, 1e-3);
	assert_near(part_of(&m, 0x0f), -0.048, 1e-3);
	assert_near(part_of(&m, 0x2b), 0.057, 1e-3);
	rotor_two_step_forward(&r, v2, out);
	assert_near(out[0], -0.015, 1e-3);
	assert_near(out[1], 1.612, 1e-3);
}

TEST(balanced_is_clarke_turned_by_15_degrees)
{
	const double v1[] = { 1, -0.5, -0.5 }, v2[] = { 0, 1, -1 };
	struct rotor_direct r;
	struct rotor_frame clarke;
	double ps[2] = { 0 }, other[2];

	ck_assert_int_eq(rotor_direct_find(v1, v2, &r, ps, other), 0);
	rotor_frame_clarke(&clarke, 3);
	assert_near(hypot(ps[0], ps[1]), rotor_dot(3, v1, clarke.p), 1e-15);
	assert_near(atan2(ps[1], ps[0]), -M_PI / 12, 1e-15);
}

TEST(direct_rotor_is_a_sandwich)
{
	for (int trial = 0; trial < 200; trial++) {
		double v1[3], v2[3], x[3], out[3], ps[2];
		struct rotor_direct r = { 0 };

		random_vector(3, v1);
		random_vector(3, v2);
		random_vector(3, x);
		ck_assert_int_eq(rotor_direct_find(v1, v2, &r, ps, ps), 0);

		const struct multivector m = { 3, { 0, 5, 6 }, { r.scalar, r.s13, r.s23 } };

		rotor_direct_forward(&r, x, out);
		assert_sandwich(&m, 3, x, out);
		rotor_direct_inverse(&r, out, out);
		for (int k = 0; k < 3; k++)
			assert_near(out[k], x[k], 1e-14);
	}
}

TEST_EACH(two_step_rotor_and_power_agree_with_the_product, PHASE_COUNTS)
{
	const int n = ROTOR_MIN_PHASES + _i;

	for (int trial = 0; trial < 20; trial++) {
		double v1[ROTOR_MAX_PHASES], v2[ROTOR_MAX_PHASES], x[ROTOR_MAX_PHASES],
		        out[ROTOR_MAX_PHASES];
		struct rotor_two_step r;
		struct rotor_power power;

		random_vector(n, v1);
		random_vector(n, v2);
		random_vector(n, x);
		assert_both_flatten(n, v1, v2, 1);
		ck_assert_int_eq(rotor_two_step_find(n, v1, v2, &r), 0);

		const struct multivector m = from_two_step(&r), a = from_vector(n, v1),
		                         b = from_vector(n, v2), ab = product(&a, &b);

		rotor_two_step_forward(&r, x, out);
		assert_sandwich(&m, n, x, out);
		rotor_two_step_inverse(&r, out, out);
		for (int k = 0; k < n; k++)
			assert_near(out[k], x[k], 1e-14);
		rotor_power_of(n, v1, v2, &power);
		assert_near(power.active, part_of(&ab, 0), 1e-14);
		for (int k = 0; k < rotor_pairs(n); k++)
			assert_near(power.nonactive.part[k],
			            part_of(&ab, rotor_bivector_blade(n, k)), 1e-14);
	}
}

TEST_EACH(exact_at_and_near_every_singular_case, PHASE_COUNTS)
{
	/* B = -s12, v1 = -s1, the second step's singularity, and both at once. */
	static const double cases[][2][2] = { { { 0, 1 }, { 1, 0 } },
		                              { { -1, 0 }, { 0.3, 1 } },
		                              { { 1, 0 }, { 0, -1 } },
		                              { { -1, 0 }, { 0, -1 } } };
	const int n = ROTOR_MIN_PHASES + _i;

	for (int c = 0; c < COUNT_OF(cases); c++)
		for (int exponent = 1; exponent < 340; exponent += exponent < 24 ? 1 : 20) {
			double v[2][ROTOR_MAX_PHASES] = { { 0 } };

			for (int j = 0; j < 2; j++)
				for (int k = 0; k < n; k++)
					v[j][k] = (k < 2 ? cases[c][j][k] : 0) +
					          pow(10, -exponent) * random_signed();
			assert_both_flatten(n, v[0], v[1], 1);
		}
}

TEST_EACH(exact_when_nearly_collinear_and_at_any_scale, PHASE_COUNTS)
{
	const int n = ROTOR_MIN_PHASES + _i;

	for (int trial = 0; trial < 200; trial++) {
		const double scale = pow(10, 280 * random_signed()),
		             apart = pow(10, -9 * drand48());
		double v1[ROTOR_MAX_PHASES] = { 0 }, v2[ROTOR_MAX_PHASES] = { 0 };

		for (int k = 0; k < n; k++) {
			v1[k] = scale * random_signed();
			v2[k] = -v1[k] + scale * apart * random_signed();
		}
		assert_both_flatten(n, v1, v2, scale);
	}
}

TEST(no_plane_is_refused)
{
	const double v[] = { 0.1, 0.2, 0.3 }, others[][3] = {
		{ 0.3, 0.6, 0.9 }, { 0, 0, 0 }, { NAN, 1, 0 }, { INFINITY, 0, 1 }
	};
	struct rotor_two_step two;
	struct rotor_direct direct;
	double ps[2];

	for (int k = 0; k < COUNT_OF(others); k++) {
		ck_assert_int_eq(rotor_direct_find(v, others[k], &direct, ps, ps), -1);
		ck_assert_int_eq(rotor_two_step_find(3, v, others[k], &two), -1);
		ck_assert_int_eq(rotor_two_step_find(3, others[k], v, &two), -1);
	}
}

TEST(current_for_a_power_gives_that_power)
{
	const struct rotor_frame frame = { 3, { 1 }, { 0, 1 } };
	const double v[3] = { 300, 0 };
	double i[3] = { 0 };

	rotor_power_current(v, 9000, 3000, i);
	assert_near(rotor_dot(3, v, i), 9000, 1e-9);
	assert_near(rotor_power_reactive(&frame, v, i), 3000, 1e-9);
	ck_assert_double_lt(i[1], 0); /* behind a voltage that turns from p to s */
}

TEST(blades_have_unambiguous_names)
{
	char name[ROTOR_BLADE_NAME_SIZE];

	ck_assert_str_eq(rotor_blade_name(0, name), "scalar");
	ck_assert_str_eq(rotor_blade_name(0x10b, name), "1249");
	ck_assert_str_eq(rotor_blade_name(0x801, name), "1_12");
}

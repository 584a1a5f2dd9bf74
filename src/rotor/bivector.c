#include <math.h>
#include <string.h>

#include <rotor/bivector.h>

void rotor_wedge(int phases, const double *a, const double *b, struct rotor_bivector *out)
{
	double *part = out->part;

	out->phases = phases;
	for (int j = 0; j < phases; j++)
		for (int k = j + 1; k < phases; k++)
			*part++ = a[j] * b[k] - a[k] * b[j];
}

/* The magnitude of what lies outside s12. */
static double lean(const struct rotor_bivector *b)
{
	double sum = 0;

	for (int k = 1; k < rotor_pairs(b->phases); k++)
		sum = hypot(sum, b->part[k]);
	return sum;
}

double rotor_bivector_magnitude(const struct rotor_bivector *b)
{
	return hypot(b->part[0], lean(b));
}

/* The arc cosine would lose half of its digits near 0 and pi. */
double rotor_bivector_angle(const struct rotor_bivector *b)
{
	return atan2(lean(b), b->part[0]);
}

unsigned rotor_bivector_blade(int phases, int index)
{
	int j = 0;

	while (j < phases - 1 && index >= phases - 1 - j)
		index -= phases - 1 - j++;
	return 1U << j | 1U << (j + 1 + index);
}

char *rotor_blade_name(unsigned blade, char name[ROTOR_BLADE_NAME_SIZE])
{
	char *end = name;

	if (!blade)
		return memcpy(name, "scalar", sizeof("scalar"));
	for (int k = 1; k <= ROTOR_MAX_PHASES; k++) {
		if (!(blade >> (k - 1) & 1))
			continue;
		if (end > name && blade >> 9)
			*end++ = '_';
		if (k > 9)
			*end++ = '1';
		*end++ = (char)('0' + k % 10);
	}
	*end = '\0';
	return name;
}

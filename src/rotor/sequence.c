#include <rotor/sequence.h>

double rotor_frame_balanced(struct rotor_frame *frame, int phases, const struct rotor_phasor *v)
{
	double norm = 0;

	rotor_frame_clarke(frame, phases);

	const double sense = rotor_wave_area(rotor_wave_in(frame, v)) < 0 ? -1 : 1;

	for (int k = 0; k < phases; k++) {
		frame->s[k] *= sense;
		norm += rotor_phasor_norm(v[k]);
	}
	return norm > 0 ? rotor_wave_norm(rotor_wave_positive(rotor_wave_in(frame, v))) / norm : 0;
}

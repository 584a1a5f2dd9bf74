#include "config/gains.h"

#include "util/json.h"

json_t *gains_dump(const struct experiment *exp)
{
	if (exp->monitor)
		return NULL;

	json_t *harmonics = json_array(), *lead = json_array();
	struct rotor_current_params p;

	experiment_current_params(exp, &p);
	for (int h = 0; h < p.pr.harmonic_count; h++)
		json_array_append_new(harmonics, json_integer(p.pr.harmonics[h]));
	for (int h = 0; h <= p.pr.harmonic_count; h++) {
		json_array_append_new(lead, json_real(p.pr.lead[h].re));
		json_array_append_new(lead, json_real(p.pr.lead[h].im));
	}
	return json_pack(
	        "{sf sf sf sf sf so so s{so so so} so*}", "kp", p.pr.kp, "ki", p.pr.ki,
	        "feedforward", p.feedforward, "integral", p.integral, "reference_bandwidth",
	        p.reference_bandwidth, "harmonics", harmonics, "lead", lead, "taps", "error",
	        json_measures(p.damping.error, p.damping.taps), "voltage",
	        json_measures(p.damping.voltage, p.damping.taps), "command",
	        json_measures(p.damping.command, p.damping.taps), "admittance",
	        experiment_forms(exp) ? json_pack("{sf sf}", "reactance", exp->design.reactance,
	                                          "conductance", exp->design.conductance)
	                              : NULL);
}

void gains_load_admittance(struct experiment *exp, const json_t *gains)
{
	exp->design.reactance = json_number_at(gains, "admittance.reactance");
	exp->design.conductance = json_number_at(gains, "admittance.conductance");
}

/* Returns how many numbers the list has, or -1 if it is none or has more than `most`. */
static int read_list(const json_t *gains, const char *path, double *numbers, int most)
{
	const json_t *list = json_at(gains, path), *value;
	size_t k;

	if (!json_is_array(list) || json_array_size(list) > (size_t)most)
		return -1;
	json_array_foreach (list, k, value) {
		if (!json_is_number(value))
			return -1;
		numbers[k] = json_number_value(value);
	}
	return (int)json_array_size(list);
}

static bool read_resonators(struct rotor_pr_params *pr, const json_t *gains)
{
	double orders[ROTOR_MAX_HARMONICS] = { 0 }, lead[ROTOR_MAX_RESONATORS][2] = { { 0 } };
	const int count = read_list(gains, "harmonics", orders, ROTOR_MAX_HARMONICS);

	if (count < 0 ||
	    read_list(gains, "lead", (double *)lead, 2 * ROTOR_MAX_RESONATORS) != 2 * (count + 1))
		return false;
	pr->harmonic_count = count;
	for (int h = 0; h < count; h++)
		pr->harmonics[h] = (int)fmin(fmax(orders[h], 0), INT16_MAX);
	for (int h = 0; h <= count; h++)
		pr->lead[h] = (struct rotor_phasor){ lead[h][0], lead[h][1] };
	return true;
}

static bool read_taps(struct rotor_damping_params *d, const json_t *gains)
{
	*d = (struct rotor_damping_params){ 0 };
	d->taps = read_list(gains, "taps.error", d->error, ROTOR_MAX_TAPS);
	return d->taps >= 0 &&
	       read_list(gains, "taps.voltage", d->voltage, ROTOR_MAX_TAPS) == d->taps &&
	       read_list(gains, "taps.command", d->command, ROTOR_MAX_TAPS) == d->taps;
}

int gains_load(struct rotor_current_params *p, const json_t *gains, struct error *err)
{
	struct rotor_current trial;

	p->pr.kp = json_number_at(gains, "kp");
	p->pr.ki = json_number_at(gains, "ki");
	p->feedforward = json_number_at(gains, "feedforward");
	p->integral = json_number_at(gains, "integral");
	p->reference_bandwidth = json_number_at(gains, "reference_bandwidth");
	if (read_resonators(&p->pr, gains) && read_taps(&p->damping, gains) &&
	    !rotor_current_init(&trial, p))
		return 0;
	return error_input(err, "the gains that the run's journal keeps are damaged");
}

#include "io/listen.h"

#include <string.h>

#include "util/signals.h"

#define LEAST_SAMPLES 4
#define TINY 1e-20 /* no sensor gives less, except zero: those are a float's bytes out of order */

static void take(struct listening *h, const struct rotor_frame *clarke, struct link_sample *sample,
                 double before[2])
{
	const double *v = sample->values.m.v;
	const double now[2] = { rotor_dot(clarke->phases, v, clarke->p),
		                rotor_dot(clarke->phases, v, clarke->s) };
	const double zero = rotor_zero_component(clarke->phases, v);

	for (int k = 0; k < h->inputs.count; k++) {
		const double x = *values_slot(&sample->values, &h->inputs.wire[k]);

		h->signal[k].last = x;
		h->signal[k].squares += x * x;
		h->signal[k].peak = fmax(h->signal[k].peak, fabs(x));
		h->signal[k].absurd |= !isfinite(x) || (x != 0 && fabs(x) < TINY);
	}
	h->turn += before[0] * now[1] - before[1] * now[0];
	h->sweep += rotor_dot(clarke->phases, v, v);
	h->zero += zero * zero;
	memcpy(before, now, sizeof(now));
	h->samples++;
	h->periods += sample->steps;
}

static void collect(struct link *link, int64_t duration, int64_t patience, struct listening *h)
{
	const int64_t began = clock_now();
	struct link_sample sample = { 0 };
	struct rotor_frame clarke;
	int64_t first = 0, last = began;
	double before[2] = { 0, 0 };

	rotor_frame_clarke(&clarke, link->phases);
	while (!signals_stop_requested() &&
	       (h->samples < LEAST_SAMPLES || last - first < duration) &&
	       clock_now() - last < patience && !h->fault) {
		if (link_receive(link, &sample) == LINK_SAMPLE) {
			(void)link_send(link, &sample, NULL, NULL);
			take(h, &clarke, &sample, before);
			histogram_add(&h->cycle, clock_now() - sample.woke);
			last = sample.due;
			first = first ? first : last;
		}
		h->fault = link->last_fault;
	}
	h->seconds = clock_to_seconds(last - first);
}

int listen_to(const struct experiment *exp, bool answer, int64_t duration, int64_t patience,
              struct listening *heard, struct error *err)
{
	struct link *link =
	        link_open(exp, &(struct link_options){ .silent = !answer, .unpaced = true }, err);
	const int result = link ? link_start(link, err) : -1;

	memset(heard, 0, sizeof(*heard));
	wiring_inputs(&exp->io, &heard->inputs);
	if (!result) {
		collect(link, duration, patience + (link->sender_is_clock ? 0 : link->timeout),
		        heard);
		for (int k = 0; k < LINK_COUNTERS; k++)
			heard->counter[k] = counter_read(&link->counter[k]);
	}
	link_close(link);
	return result;
}

double listening_rms(const struct listening *h, int index)
{
	return sqrt(h->signal[index].squares / (double)h->samples);
}

const char *listening_doubt(const struct listening *h, const struct experiment *exp, int index)
{
	const double peak = h->signal[index].peak, dc = exp->converter.dc_voltage;
	double highest = 0;

	for (int k = 0; k < exp->grid.phases; k++)
		highest = fmax(highest, h->signal[k].peak);
	if (h->signal[index].absurd)
		return "not a measurement";
	switch (h->inputs.wire[index].quantity) {
	case QUANTITY_VOLTAGE:
		return peak > 2 * experiment_peak(exp)        ? "far above nominal"
		       : highest < 0.3 * experiment_peak(exp) ? "far below nominal"
		                                              : NULL;
	case QUANTITY_CURRENT:
		return peak > (exp->monitor ? 1e6 : 2 * exp->protection.overcurrent)
		               ? "far above the limit"
		               : NULL;
	case QUANTITY_DC:
		return peak > 2 * dc || h->signal[index].last < 0.3 * dc ? "far from nominal"
		                                                         : NULL;
	default:
		return NULL;
	}
}

double listening_oddness(const struct listening *h, const struct experiment *exp)
{
	double doubts = 0, distance = sqrt(h->zero / h->sweep);

	if (!h->samples)
		return INFINITY;
	for (int k = 0; k < h->inputs.count; k++) {
		doubts += listening_doubt(h, exp, k) != NULL;
		if (h->inputs.wire[k].quantity == QUANTITY_DC && !exp->monitor)
			distance += fabs(listening_rms(h, k) / exp->converter.dc_voltage - 1);
	}
	return doubts > 0 ? doubts : distance / (1 + distance);
}

#include "io/listen.h"

#include <string.h>

#include "config/sensing.h"
#include "util/signals.h"

#define LEAST_SAMPLES 4
#define TINY 1e-20 /* no sensor gives less, except zero: those are a float's bytes out of order */

static void take(struct listening *h, const struct link *link, struct link_sample *sample)
{
	grid_check_add(&h->voltages, sample->values.m.v, sample->steps);
	if (link->io.line_to_line)
		sensing_to_lines(link->phases, sample->values.m.v, sample->values.m.v);
	for (int k = 0; k < h->inputs.count; k++) {
		const double x = *values_slot(&sample->values, &h->inputs.wire[k]);

		h->signal[k].last = x;
		h->signal[k].squares += x * x;
		h->signal[k].peak = fmax(h->signal[k].peak, fabs(x));
		h->signal[k].absurd |= !isfinite(x) || (x != 0 && fabs(x) < TINY);
	}
	h->samples++;
}

static void collect(struct link *link, int64_t duration, int64_t patience, struct listening *h)
{
	struct link_sample sample = { 0 };
	int64_t first = 0, last = clock_now();

	while (!signals_stop_requested() &&
	       (h->samples < LEAST_SAMPLES || last - first < duration)) {
		if (link_receive(link, &sample) == LINK_SAMPLE) {
			(void)link_send(link, &sample, (struct link_answer){ 0 });
			take(h, link, &sample);
			histogram_add(&h->cycle, clock_now() - sample.woke);
			last = sample.due;
			first = first ? first : last;
		}
		h->fault = link->last_fault;
		if (h->fault || clock_now() - last >= patience) {
			(void)link_complaint(link, h->complaint);
			break;
		}
	}
	if (counter_read(&link->counter[LINK_DUPLICATE]) > (uint64_t)h->samples)
		(void)link_complaint(link, h->complaint);
	h->seconds = clock_to_seconds(last - first);
}

/* A link that is too slow for the grid is read as fast as it goes, to see how fast that is. */
int listen_to(const struct experiment *exp, bool answer, int64_t duration, int64_t patience,
              struct listening *heard, struct error *err)
{
	struct link *link = link_open(
	        exp, &(struct link_options){ .silent = !answer, .unpaced = exp->too_slow }, err);
	const int result = link ? link_start(link, err) : -1;

	memset(heard, 0, sizeof(*heard));
	wiring_inputs(&exp->io, &heard->inputs);
	grid_check_init(&heard->voltages, exp->grid.phases);
	if (!result) {
		if (!link->sender_is_clock)
			patience += link->timeout + 2 * clock_from_seconds(exp->io.connect_pause);
		collect(link, duration, patience, heard);
		for (int k = 0; k < LINK_COUNTERS; k++)
			heard->counter[k] = counter_read(&link->counter[k]);
		heard->taken = traffic_taken(&link->traffic);
		heard->neighbour = traffic_neighbour(&link->traffic);
		(void)traffic_doubt(&link->traffic, &link->io, heard->doubt, sizeof(heard->doubt));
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
	const struct wire *wire = &h->inputs.wire[index];
	const double nominal = experiment_peak(exp) * experiment_line_factor(exp);
	const bool may_lack = !isnan(wire->signal.missing) || wire->signal.exponent != UNSET;
	double highest = 0;

	for (int k = 0; k < exp->io.voltage_count; k++)
		highest = fmax(highest, h->signal[k].peak);
	if (h->signal[index].absurd && !(may_lack && (wire->quantity == QUANTITY_EXTRA ||
	                                              wire->quantity == QUANTITY_EXTERNAL)))
		return may_lack ? "has no value" : "not a measurement";
	switch (wire->quantity) {
	case QUANTITY_VOLTAGE:
		return peak > 2 * nominal        ? "far above nominal"
		       : highest < 0.3 * nominal ? "far below nominal"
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
	double doubts = 0, distance = sqrt(h->voltages.zero / h->voltages.squares);

	if (!h->samples)
		return INFINITY;
	for (int k = 0; k < h->inputs.count; k++) {
		doubts += listening_doubt(h, exp, k) != NULL;
		if (h->inputs.wire[k].quantity == QUANTITY_DC && !exp->monitor)
			distance += fabs(listening_rms(h, k) / exp->converter.dc_voltage - 1);
	}
	return doubts > 0 ? doubts : distance / (1 + distance);
}

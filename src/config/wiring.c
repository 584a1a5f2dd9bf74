#include "config/wiring.h"

#include <stdlib.h>

#include "util/text.h"

#define MOST_WRITTEN 123
#define MOST_EXCHANGED 121

/* A 12-bit ADC whose bits fill a wider word from the top ends one of its steps short. */
#define FULL_SCALE_MARGIN (1.0 / 4000)

static const struct {
	const char *key, *name;
	bool phased;
} quantities[] = {
	[QUANTITY_VOLTAGE] = { "inputs.voltages", "v", true },
	[QUANTITY_CURRENT] = { "inputs.currents", "i", true },
	[QUANTITY_DC] = { "inputs.dc_voltage", "vdc", false },
	[QUANTITY_COUNTER] = { "inputs.counter", "counter", false },
	[QUANTITY_APPLIED] = { "inputs.applied", "applied", false },
	[QUANTITY_DUTY] = { "outputs.duties", "duty", true },
	[QUANTITY_ENABLE] = { "outputs.enable", "enable", false },
	[QUANTITY_HEARTBEAT] = { "outputs.heartbeat", "heartbeat", false },
	[QUANTITY_SAMPLE] = { "outputs.sample", "sample", false },
	[QUANTITY_COSINE] = { "outputs.coast.cosines", "cosine", true },
	[QUANTITY_SINE] = { "outputs.coast.sines", "sine", true },
	[QUANTITY_ANGLE] = { "outputs.coast.angle", "angle", false },
};

static void add(struct wiring *wiring, const struct io_config *io, enum quantity quantity,
                const struct signal *signals, int count)
{
	for (int k = 0; k < count && signals[k].position != UNSET; k++) {
		struct wire wire = { signals[k], quantity, k };

		schema_derive_int(&wire.signal.encoding, io->encoding);
		schema_derive_int(&wire.signal.byte_order, io->byte_order);
		schema_derive_int(&wire.signal.table,
		                  quantity < QUANTITY_DUTY ? io->table : TABLE_HOLDING);
		wiring->wire[wiring->count++] = wire;
	}
}

void wiring_inputs(const struct io_config *io, struct wiring *wiring)
{
	wiring->count = 0;
	add(wiring, io, QUANTITY_VOLTAGE, io->voltages, io->voltage_count);
	add(wiring, io, QUANTITY_CURRENT, io->currents, io->current_count);
	add(wiring, io, QUANTITY_DC, &io->dc_voltage, 1);
	add(wiring, io, QUANTITY_COUNTER, &io->counter, 1);
	add(wiring, io, QUANTITY_APPLIED, &io->applied, 1);
}

void wiring_outputs(const struct io_config *io, struct wiring *wiring)
{
	wiring->count = 0;
	add(wiring, io, QUANTITY_DUTY, io->duties, io->duty_count);
	add(wiring, io, QUANTITY_ENABLE, &io->enable, 1);
	add(wiring, io, QUANTITY_HEARTBEAT, &io->heartbeat, 1);
	add(wiring, io, QUANTITY_SAMPLE, &io->sample, 1);
	add(wiring, io, QUANTITY_COSINE, io->cosines, io->cosine_count);
	add(wiring, io, QUANTITY_SINE, io->sines, io->sine_count);
	add(wiring, io, QUANTITY_ANGLE, &io->angle, 1);
}

int wiring_span(const struct wiring *wiring)
{
	int span = 0;

	for (int k = 0; k < wiring->count; k++)
		span = MAX(span, wiring->wire[k].signal.position + 1);
	return span;
}

char *wire_path(const struct wire *wire, char *out, size_t size)
{
	text_format(out, size, "io.%s", quantities[wire->quantity].key);
	if (quantities[wire->quantity].phased)
		text_append(out, size, ".%d", wire->phase);
	return out;
}

char *wire_name(const struct wire *wire, char *out, size_t size)
{
	text_format(out, size, "%s", quantities[wire->quantity].name);
	if (quantities[wire->quantity].phased)
		text_append(out, size, "%d", wire->phase + 1);
	return out;
}

int encoding_bytes(int encoding)
{
	return encoding <= ENCODING_UINT16 ? 2 : encoding == ENCODING_FLOAT64 ? 8 : 4;
}

struct range encoding_range(int encoding)
{
	static const struct range integers[] = { [ENCODING_INT16] = { INT16_MIN, INT16_MAX },
		                                 [ENCODING_UINT16] = { 0, UINT16_MAX },
		                                 [ENCODING_INT32] = { INT32_MIN, INT32_MAX },
		                                 [ENCODING_UINT32] = { 0, UINT32_MAX } };

	return encoding < ENCODING_FLOAT32 ? integers[encoding] : RANGE_UNBOUNDED;
}

struct range signal_range(const struct signal *s)
{
	const struct range raw = encoding_range(s->encoding);
	const double a = raw.low * s->scale + s->offset, b = raw.high * s->scale + s->offset;
	const double low = fmax(fmin(a, b), s->min), high = fmin(fmax(a, b), s->max);
	/* With one end unknown, the span is taken to be even about zero. */
	const double reach = fmin(fabs(low), fabs(high));
	const double span = isfinite(high - low) ? high - low : isfinite(reach) ? 2 * reach : 0;

	return (struct range){ low + FULL_SCALE_MARGIN * span, high - FULL_SCALE_MARGIN * span };
}

int signal_registers(const struct signal *signal)
{
	return signal->table == TABLE_COIL ? 1 : encoding_bytes(signal->encoding) / 2;
}

static int by_address(const void *a, const void *b)
{
	const struct signal *x = &((const struct wire *)a)->signal,
	                    *y = &((const struct wire *)b)->signal;

	return x->table != y->table ? x->table - y->table : x->position - y->position;
}

/* Taking as much as fits, in order of address, leaves the fewest requests. No value is split. */
static void merge(struct wiring *wiring, int most, int gap, struct plan *plan)
{
	struct request *last = NULL;

	qsort(wiring->wire, (size_t)wiring->count, sizeof(wiring->wire[0]), by_address);
	plan->count = 0;
	for (int k = 0; k < wiring->count; k++) {
		const struct signal *signal = &wiring->wire[k].signal;
		const int end = signal->position + signal_registers(signal);

		if (!last || (int)last->table != signal->table || end - last->address > most ||
		    signal->position - (last->address + last->count) > gap) {
			last = &plan->request[plan->count++];
			*last = (struct request){ (enum table)signal->table, signal->position, 0 };
		}
		last->count = MAX(last->count, end - last->address);
	}
}

void plan_reads(const struct io_config *io, struct plan *plan)
{
	struct wiring wiring;

	wiring_inputs(io, &wiring);
	merge(&wiring, io->max_registers, io->max_gap, plan);
}

void plan_writes(const struct io_config *io, struct plan *plan)
{
	const int most = io->connection == CONNECTION_EXCHANGE ? MOST_EXCHANGED : MOST_WRITTEN;
	struct wiring wiring;

	wiring_outputs(io, &wiring);
	merge(&wiring, MIN(io->max_registers, most), 0, plan);
}

static double character_time(const struct io_config *io)
{
	return (1.0 + 8 + (io->parity != PARITY_NONE) + io->stop_bits) / io->baud;
}

/* Above 19200 baud the standard fixes the gap, in place of 3.5 characters. */
double plan_rtu_gap(const struct io_config *io)
{
	return io->baud > 19200 ? 1.75e-3 : 3.5 * character_time(io);
}

double plan_rtu_cycle(const struct io_config *io)
{
	struct plan reads, writes;
	int bytes = 0;

	plan_reads(io, &reads);
	plan_writes(io, &writes);
	/* Each request and its reply, with unit id and CRC. */
	for (int k = 0; k < reads.count; k++)
		bytes += 8 + 5 + 2 * reads.request[k].count;
	for (int k = 0; k < writes.count; k++)
		bytes += writes.request[k].table == TABLE_COIL
		                 ? 8 + 8
		                 : 9 + 2 * writes.request[k].count + 8;
	if (io->connection == CONNECTION_EXCHANGE)
		return (bytes - 12) * character_time(io) + 2 * plan_rtu_gap(io);
	return bytes * character_time(io) + 2 * (reads.count + writes.count) * plan_rtu_gap(io);
}

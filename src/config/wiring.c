#include "config/wiring.h"

#include "config/layout.h"
#include "util/text.h"

#define MOST_WRITTEN 123
#define MOST_EXCHANGED 121

static const struct {
	const char *key, *name;
	bool listed;
} quantities[] = {
	[QUANTITY_VOLTAGE] = { "inputs.voltages", "v", true },
	[QUANTITY_CURRENT] = { "inputs.currents", "i", true },
	[QUANTITY_DC] = { "inputs.dc_voltage", "vdc", false },
	[QUANTITY_EXTRA] = { "inputs.extras", "", true },
	[QUANTITY_EXTERNAL] = { "inputs", "", true },
	[QUANTITY_COUNTER] = { "inputs.counter", "counter", false },
	[QUANTITY_APPLIED] = { "inputs.applied", "applied", false },
	[QUANTITY_DUTY] = { "outputs.duties", "duty", true },
	[QUANTITY_ENABLE] = { "outputs.enable", "enable", false },
	[QUANTITY_HEARTBEAT] = { "outputs.heartbeat", "heartbeat", false },
	[QUANTITY_SAMPLE] = { "outputs.sample", "sample", false },
	[QUANTITY_COLUMN] = { "outputs.columns", "", true },
	[QUANTITY_COSINE] = { "outputs.coast.cosines", "cosine", true },
	[QUANTITY_SINE] = { "outputs.coast.sines", "sine", true },
	[QUANTITY_ANGLE] = { "outputs.coast.angle", "angle", false },
	[QUANTITY_PRECHARGE] = { "outputs.precharge", "precharge", false },
	[QUANTITY_CONTACTOR] = { "outputs.contactor", "contactor", false },
};

static void add_one(struct wiring *wiring, const struct io_config *io, enum quantity quantity,
                    const struct signal *signal, int index)
{
	const bool after_derived = quantity == QUANTITY_CURRENT && io->derived_current > 0 &&
	                           index + 1 >= io->derived_current;
	struct wire wire = { *signal, quantity, index + after_derived, index };
	struct signal *s = &wire.signal;

	schema_derive_int(&s->table, quantity < QUANTITY_DUTY ? io->table : TABLE_HOLDING);
	if (table_holds_bits(s->table)) {
		s->encoding = ENCODING_UINT16;
		s->byte_order = ORDER_ABCD;
	}
	schema_derive_int(&s->encoding, io->encoding);
	schema_derive_int(&s->byte_order, io->byte_order);
	schema_derive_int(&s->unit, io->unit);
	s->missing = encoding_reading(s->encoding, s->missing);
	wire.on = s->bit == UNSET ? (uint32_t)fmax(s->when_on, 0) : 1U << s->bit;
	wire.off = (uint32_t)fmax(s->when_off, 0);
	wiring->wire[wiring->count++] = wire;
}

static void add(struct wiring *wiring, const struct io_config *io, enum quantity quantity,
                const struct signal *signals, int count)
{
	for (int k = 0; k < count && signals[k].position != UNSET; k++)
		add_one(wiring, io, quantity, &signals[k], k);
}

void wiring_inputs(const struct io_config *io, struct wiring *wiring)
{
	wiring->count = 0;
	add(wiring, io, QUANTITY_VOLTAGE, io->voltages, io->voltage_count);
	add(wiring, io, QUANTITY_CURRENT, io->currents, io->current_count);
	add(wiring, io, QUANTITY_DC, &io->dc_voltage, 1);
	for (int k = 0; k < io->extra_count; k++)
		add_one(wiring, io, QUANTITY_EXTRA, &io->extras[k].signal, k);
	for (int k = 0; k < io->external_count; k++)
		add_one(wiring, io, QUANTITY_EXTERNAL, &io->externals[k].named.signal, k);
	add(wiring, io, QUANTITY_COUNTER, &io->counter, 1);
	add(wiring, io, QUANTITY_APPLIED, &io->applied, 1);
	if (io_is_modbus(io))
		layout_requests(wiring, io->max_registers, io->max_registers, io->max_gap);
	else
		layout_frame(wiring, encoding_bytes(io->encoding));
}

static void lay_out_writes(const struct io_config *io, struct wiring *wiring)
{
	const int most = io->write_function == WRITE_SINGLE      ? 1
	                 : io->connection == CONNECTION_EXCHANGE ? MOST_EXCHANGED
	                                                         : MOST_WRITTEN;

	if (io_is_modbus(io))
		layout_requests(wiring, MIN(io->max_registers, most), 1, 0);
	else
		layout_frame(wiring, encoding_bytes(io->encoding));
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
	add(wiring, io, QUANTITY_PRECHARGE, &io->contacts[ROTOR_PRECHARGE], 1);
	add(wiring, io, QUANTITY_CONTACTOR, &io->contacts[ROTOR_CONTACTOR], 1);
	for (int k = 0; k < io->column_count; k++)
		add_one(wiring, io, QUANTITY_COLUMN, &io->columns[k].signal, k);
	lay_out_writes(io, wiring);
}

void wiring_connect_write(const struct io_config *io, int index, struct wiring *wiring)
{
	const struct connect_write *connect_write = &io->connect_writes[index];
	struct signal signal = signal_at(connect_write->position);

	signal.encoding = connect_write->encoding;
	signal.table = connect_write->table;
	signal.unit = connect_write->unit;
	wiring->count = 0;
	add_one(wiring, io, QUANTITY_EXTRA, &signal, 0);
	lay_out_writes(io, wiring);
}

const struct request *wiring_request_of(const struct wiring *wiring, const struct wire *wire)
{
	const struct request *r = wiring->plan.request;

	while (wire->at >= r->at + 2 * r->count)
		r++;
	return r;
}

const struct wire *wiring_find(const struct wiring *wiring, enum quantity quantity)
{
	for (const struct wire *w = wiring->wire; w < wiring->wire + wiring->count; w++)
		if (w->quantity == quantity)
			return w;
	return NULL;
}

char *wire_path(const struct wire *wire, const struct io_config *io, char out[WIRE_PATH_SIZE])
{
	if (wire->quantity == QUANTITY_EXTERNAL)
		return external_path(io, wire->index, out, WIRE_PATH_SIZE);
	text_format(out, WIRE_PATH_SIZE, "io.%s", quantities[wire->quantity].key);
	if (wire->quantity == QUANTITY_COLUMN)
		text_append(out, WIRE_PATH_SIZE, ".%s", io->columns[wire->index].name);
	else if (quantities[wire->quantity].listed)
		text_append(out, WIRE_PATH_SIZE, ".%d", wire->index);
	return out;
}

char *wire_name(const struct wire *wire, const struct experiment *exp, char out[WIRE_NAME_SIZE])
{
	if (wire->quantity == QUANTITY_EXTRA)
		return text_format(out, WIRE_NAME_SIZE, "%s", exp->io.extras[wire->index].name);
	if (wire->quantity == QUANTITY_EXTERNAL)
		return text_format(out, WIRE_NAME_SIZE, "%s",
		                   exp->io.externals[wire->index].named.name);
	if (wire->quantity == QUANTITY_COLUMN)
		return text_format(out, WIRE_NAME_SIZE, "%s", exp->io.columns[wire->index].name);
	text_format(out, WIRE_NAME_SIZE, "%s", quantities[wire->quantity].name);
	if (quantities[wire->quantity].listed)
		text_append(out, WIRE_NAME_SIZE, "%d", wire->phase + 1);
	if (wire->quantity == QUANTITY_VOLTAGE && exp->io.line_to_line)
		text_append(out, WIRE_NAME_SIZE, "-v%d", (wire->phase + 1) % exp->grid.phases + 1);
	return out;
}

/* What Modbus cannot do. */
#include "config/complete.h"

#include "config/rtu_time.h"
#include "config/wiring.h"
#include "util/text.h"

static int check_unit(const struct io_config *io, int unit, const char *path, struct document *doc,
                      struct error *err)
{
	const bool tcp = io->type == IO_MODBUS_TCP;

	if ((unit >= 1 && unit <= 247) || (tcp && (unit == 0 || unit == 255)))
		return 0;
	return document_fail(doc, err, path, "%d is not a unit id; use 1 to 247%s", unit,
	                     tcp ? ", 0 or 255" : "");
}

static int check_signal(const struct io_config *io, const struct signal *s, bool written,
                        const char *path, struct document *doc, struct error *err)
{
	const int registers = signal_registers(s);

	if (!registers)
		return document_fail(doc, err, path,
		                     "a register has 16 bits; `bit` takes one of them");
	if (s->position + registers > 65536)
		return document_fail(doc, err, path, "runs past the last address, 65535");
	if (registers > io->max_registers)
		return document_fail(doc, err, "io.max_registers", "too few for one %s",
		                     encoding_names[s->encoding]);
	if (written && (s->table == TABLE_INPUT || s->table == TABLE_DISCRETE))
		return document_fail(doc, err, path, "%s cannot be written",
		                     s->table == TABLE_INPUT ? "input registers"
		                                             : "discrete inputs");
	if (written && registers > 1 && io->write_function == WRITE_SINGLE)
		return document_fail(
		        doc, err, path,
		        "function 6 would write this %s in halves; use a 16-bit encoding",
		        encoding_names[s->encoding]);
	return check_unit(io, s->unit, path, doc, err);
}

static int check_wires(const struct io_config *io, const struct wiring *wiring,
                       struct document *doc, struct error *err)
{
	char path[WIRE_PATH_SIZE];

	for (const struct wire *w = wiring->wire; w < wiring->wire + wiring->count; w++)
		if (check_signal(io, &w->signal, w->quantity >= QUANTITY_DUTY,
		                 wire_path(w, io, path), doc, err))
			return -1;
	return 0;
}

static int check_connect_write(const struct io_config *io, int index, struct document *doc,
                               struct error *err)
{
	struct wiring wiring;
	const struct signal *s = &wiring.wire->signal;
	char path[WIRE_PATH_SIZE];

	wiring_connect_write(io, index, &wiring);
	text_format(path, sizeof(path), "io.on_connect.%d", index);
	if (check_signal(io, s, true, path, doc, err))
		return -1;

	const bool coil = s->table == TABLE_COIL;
	const struct range range = coil ? (struct range){ 0, 1 } : encoding_range(s->encoding);
	const double value = io->connect_writes[index].value;

	if (encoding_is_float(s->encoding) ||
	    (value == round(value) && value >= range.low && value <= range.high))
		return 0;
	return document_fail(doc, err, path, "%.12g does not fit a %s", value,
	                     coil ? "coil" : encoding_names[s->encoding]);
}

static int check_exchange(const struct io_config *io, const struct plan *reads,
                          const struct plan *writes, struct document *doc, struct error *err)
{
	if (io->write_function == WRITE_SINGLE)
		return document_fail(doc, err, "io.write_function",
		                     "has no effect, since exchange writes with function 23");
	if (reads->count == 1 && writes->count == 1 && reads->request->table == TABLE_HOLDING &&
	    writes->request->table == TABLE_HOLDING &&
	    reads->request->unit == writes->request->unit)
		return 0;
	return document_fail(
	        doc, err, "io.connection",
	        "function 23 carries one block of inputs and one unbroken block of outputs, "
	        "both in holding registers of one unit");
}

static int check_line(const struct experiment *exp, struct document *doc, struct error *err)
{
	/* libmodbus would run any other at 9600, and say nothing. */
	static const int bauds[] = { 1200,    2400,    4800,    9600,    19200,   38400,  57600,
		                     115200,  230400,  460800,  500000,  576000,  921600, 1000000,
		                     1152000, 1500000, 2500000, 3000000, 3500000, 4000000 };
	const struct io_config *io = &exp->io;
	const double cycle = rtu_time_cycle(io);
	int k = 0;

	while (bauds[k] < io->baud)
		k++;
	if (bauds[k] != io->baud)
		return document_fail(doc, err, "io.baud",
		                     "%d is not a supported rate; the next is %d", io->baud,
		                     bauds[k]);
	if (cycle * exp->sample_rate > 1)
		return document_fail(
		        doc, err, "sample_rate",
		        "at %d baud a cycle takes %.3g ms on the wire, so the line carries at "
		        "most %.0f Hz",
		        io->baud, 1e3 * cycle, floor(1 / cycle));
	return 0;
}

int experiment_check_modbus(const struct experiment *exp, struct document *doc, struct error *err)
{
	const struct io_config *io = &exp->io;
	struct wiring inputs, outputs;

	wiring_inputs(io, &inputs);
	wiring_outputs(io, &outputs);
	if (check_unit(io, io->unit, "io.unit", doc, err) || check_wires(io, &inputs, doc, err) ||
	    check_wires(io, &outputs, doc, err))
		return -1;
	for (int k = 0; k < io->connect_write_count; k++)
		if (check_connect_write(io, k, doc, err))
			return -1;
	if (io->connection == CONNECTION_EXCHANGE &&
	    check_exchange(io, &inputs.plan, &outputs.plan, doc, err))
		return -1;
	if (io->connection == CONNECTION_SEPARATE && io->type != IO_MODBUS_TCP)
		return document_fail(doc, err, "io.connection", "a serial line is one connection");
	return io->type == IO_MODBUS_RTU ? check_line(exp, doc, err) : 0;
}

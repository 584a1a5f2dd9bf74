/* The link's derived defaults and contradictions. */
#include "config/experiment.h"

#include <string.h>

#include "config/wiring.h"
#include "util/file.h"
#include "util/text.h"

#define PATH_SIZE 64

static const char *link_name(const struct io_config *io)
{
	return io->type == IO_UDP ? format_names[io->format] : io_type_names[io->type];
}

static int check_scope(const struct experiment *exp, const struct key *table, const char *outer,
                       struct document *doc, struct error *err)
{
	char path[PATH_SIZE];

	for (const struct key *key = table; key->path; key++)
		if (key->only && !(key->only & (experiment_scope(exp) | ONLY_CONTROL)) &&
		    document_has(doc, text_format(path, sizeof(path), "%s%s", outer, key->path)))
			return document_fail(doc, err, path, "does not apply to a %s link",
			                     link_name(&exp->io));
	return 0;
}

static int require(const struct io_config *io, const char *path, struct document *doc,
                   struct error *err)
{
	if (document_has(doc, path))
		return 0;
	return document_fail(doc, err, path, "missing; a %s link needs it",
	                     io_type_names[io->type]);
}

static int check_address(const struct io_config *io, const char *path, const char *text,
                         struct document *doc, struct error *err)
{
	char host[ADDRESS_TEXT_SIZE];
	struct error cause;
	int port;

	if (require(io, path, doc, err))
		return -1;
	return address_split(text, host, &port, &cause)
	               ? document_fail(doc, err, path, "%s", cause.text)
	               : 0;
}

static int check_counts(const struct experiment *exp, struct document *doc, struct error *err)
{
	const struct io_config *io = &exp->io;
	const bool live = io->type != IO_REPLAY, drives = live && !exp->monitor;
	const struct {
		const char *path;
		int count;
		bool needed;
	} lists[] = {
		{ "io.inputs.voltages", io->voltage_count, live },
		{ "io.inputs.currents", io->current_count, drives },
		{ "io.outputs.duties", io->duty_count, drives },
	};

	for (int k = 0; k < COUNT_OF(lists); k++)
		if (lists[k].count != exp->grid.phases && (lists[k].needed || lists[k].count))
			return document_fail(
			        doc, err, lists[k].path,
			        "lists %d signals, but grid.phases is %d%s", lists[k].count,
			        exp->grid.phases,
			        k && !lists[k].count
			                ? "; to monitor only, leave out both control and io.outputs"
			                : "");
	if (drives && io->enable.position == UNSET)
		return document_fail(doc, err, "io.outputs.enable",
		                     "missing; without it the converter cannot be turned off");
	return 0;
}

/* An integer output must be able to say both ends of its range, or off might not mean off. */
static const char *output_fault(const struct wire *wire)
{
	const struct signal *s = &wire->signal;
	const double zero = -s->offset / s->scale, one = (1 - s->offset) / s->scale;

	if (s->table == TABLE_INPUT)
		return "input registers cannot be written";
	if (s->table == TABLE_COIL)
		return (zero == 0 && one == 1) || (zero == 1 && one == 0)
		               ? NULL
		               : "a coil holds 0 or 1 alone";
	if (s->encoding >= ENCODING_FLOAT32)
		return NULL;
	if (wire->quantity >= QUANTITY_SAMPLE)
		return NULL; /* see complete_coast.c */
	if (wire->quantity == QUANTITY_DUTY && fabs(one - zero) < 16)
		return "an integer holds a duty from 0 to 1 only with a scale, such as 0.0001";

	const double low = encoding_range(s->encoding).low, high = encoding_range(s->encoding).high;

	if (round(fmin(fmax(zero, low), high)) == round(fmin(fmax(one, low), high)))
		return "with this scale and offset, 0 and 1 are the same integer";
	return NULL;
}

static const char *range_fault(const struct wire *wire)
{
	const struct signal *s = &wire->signal;
	const struct range range = signal_range(s);

	if (isnan(s->min) && isnan(s->max))
		return NULL;
	if (wire->quantity > QUANTITY_DC)
		return "min and max are for measured voltages and currents";
	return range.low < range.high ? NULL : "min and max leave no value that it can read";
}

static int check_wire(const struct experiment *exp, const struct wire *wire, struct document *doc,
                      struct error *err)
{
	const struct io_config *io = &exp->io;
	const struct signal *s = &wire->signal;
	const bool modbus = experiment_scope(exp) & ONLY_MODBUS;
	const int most = io->format == FORMAT_ASYNCIP ? FRAME_MAX_VALUES : FRAME_MAX_RAW_VALUES;
	char path[PATH_SIZE], outer[PATH_SIZE];

	text_format(outer, sizeof(outer), "%s.", wire_path(wire, path, sizeof(path)));
	if (check_scope(exp, signal_keys, outer, doc, err))
		return -1;
	if (fabs(s->scale) < 1e-15)
		return document_fail(doc, err, path, "a scale of 0 loses the signal");
	if (io->type == IO_UDP && s->position >= most)
		return document_fail(doc, err, path,
		                     "position %d is past the %d values of a %s frame", s->position,
		                     most, link_name(io));
	if (io->type == IO_UDP && encoding_bytes(s->encoding) != encoding_bytes(io->encoding))
		return document_fail(doc, err, path, "%s is not as wide as io.encoding",
		                     encoding_names[s->encoding]);
	if (io->type == IO_REPLAY && s->position == 0)
		return document_fail(doc, err, path, "a recording's channels count from 1");
	if (s->table == TABLE_COIL && wire->quantity != QUANTITY_ENABLE)
		return document_fail(doc, err, path, "only enable can be a coil");
	if (modbus && s->position + signal_registers(s) > 65536)
		return document_fail(doc, err, path, "runs past the last address, 65535");
	if (modbus && signal_registers(s) > io->max_registers)
		return document_fail(doc, err, "io.max_registers", "too few for one %s",
		                     encoding_names[s->encoding]);

	const char *fault = wire->quantity >= QUANTITY_DUTY ? output_fault(wire) : NULL;

	if (!fault)
		fault = range_fault(wire);
	return fault ? document_fail(doc, err, path, "%s", fault) : 0;
}

static bool overlap(bool modbus, const struct wire *a, const struct wire *b)
{
	const struct signal *x = &a->signal, *y = &b->signal;

	if (!modbus)
		return (a->quantity < QUANTITY_DUTY) == (b->quantity < QUANTITY_DUTY) &&
		       x->position == y->position;
	return x->table == y->table && x->position < y->position + signal_registers(y) &&
	       y->position < x->position + signal_registers(x);
}

static int check_wiring(const struct experiment *exp, struct document *doc, struct error *err)
{
	const bool modbus = experiment_scope(exp) & ONLY_MODBUS;
	const struct wire *all[2 * WIRING_MAX];
	char path[PATH_SIZE], other[PATH_SIZE];
	struct wiring inputs, outputs;

	wiring_inputs(&exp->io, &inputs);
	wiring_outputs(&exp->io, &outputs);
	for (int k = 0; k < inputs.count + outputs.count; k++) {
		all[k] = k < inputs.count ? &inputs.wire[k] : &outputs.wire[k - inputs.count];
		if (check_wire(exp, all[k], doc, err))
			return -1;
		for (int earlier = 0; earlier < k; earlier++)
			if (overlap(modbus, all[k], all[earlier]))
				return document_fail(
				        doc, err, wire_path(all[k], path, sizeof(path)),
				        "position %d overlaps %s%s", all[k]->signal.position,
				        wire_path(all[earlier], other, sizeof(other)),
				        modbus ? "; a 32-bit value takes two registers" : "");
	}
	return 0;
}

static int check_exchange(const struct experiment *exp, struct document *doc, struct error *err)
{
	struct plan reads, writes;

	plan_reads(&exp->io, &reads);
	plan_writes(&exp->io, &writes);
	if (reads.count == 1 && writes.count == 1 && reads.request[0].table == TABLE_HOLDING &&
	    writes.request[0].table == TABLE_HOLDING)
		return 0;
	return document_fail(
	        doc, err, "io.connection",
	        "function 23 carries one block of inputs and one unbroken block of outputs, "
	        "both in holding registers");
}

static int check_rtu(const struct experiment *exp, struct document *doc, struct error *err)
{
	/* libmodbus would run any other at 9600, and say nothing. */
	static const int bauds[] = { 1200,    2400,    4800,    9600,    19200,   38400,  57600,
		                     115200,  230400,  460800,  500000,  576000,  921600, 1000000,
		                     1152000, 1500000, 2500000, 3000000, 3500000, 4000000 };
	const struct io_config *io = &exp->io;
	const double cycle = plan_rtu_cycle(io);
	int k = 0;

	while (bauds[k] < io->baud)
		k++;
	if (bauds[k] != io->baud)
		return document_fail(doc, err, "io.baud",
		                     "%d is not a supported rate; the next is %d", io->baud,
		                     bauds[k]);
	if (io->connection == CONNECTION_SEPARATE)
		return document_fail(doc, err, "io.connection", "a serial line is one connection");
	if (cycle * exp->sample_rate > 1)
		return document_fail(
		        doc, err, "sample_rate",
		        "at %d baud a cycle takes %.3g ms on the wire, so the line carries at "
		        "most %.0f Hz",
		        io->baud, 1e3 * cycle, floor(1 / cycle));
	return require(io, "io.device", doc, err);
}

static int check_modbus(const struct experiment *exp, struct document *doc, struct error *err)
{
	const struct io_config *io = &exp->io;
	const bool tcp = io->type == IO_MODBUS_TCP;

	if ((io->unit < 1 || io->unit > 247) && !(tcp && (io->unit == 0 || io->unit == 255)))
		return document_fail(doc, err, "io.unit", "%d is not a unit id; use 1 to 247%s",
		                     io->unit, tcp ? ", 0 or 255" : "");
	if (io->connection == CONNECTION_EXCHANGE && check_exchange(exp, doc, err))
		return -1;
	return tcp ? check_address(io, "io.target", io->target, doc, err)
	           : check_rtu(exp, doc, err);
}

static int check_udp(const struct io_config *io, bool monitor, struct document *doc,
                     struct error *err)
{
	if (check_address(io, "io.listen", io->listen, doc, err))
		return -1;
	/* A monitor sends nothing, so its target is only the host to accept. */
	if (monitor && io->accept == ACCEPT_ANY && !*io->target)
		return 0;
	if (check_address(io, "io.target", io->target, doc, err))
		return -1;
	if (!strcmp(io->listen, io->target))
		return document_fail(doc, err, "io.target",
		                     "is io.listen: the daemon would answer itself");
	return 0;
}

static int complete_replay(struct experiment *exp, struct document *doc, struct error *err)
{
	char path[PATH_MAX];

	if (require(&exp->io, "io.file", doc, err))
		return -1;
	if (path_beside(path, exp->path, exp->io.file) || strlen(path) >= sizeof(exp->io.file))
		return document_fail(doc, err, "io.file", "the path is too long");
	memcpy(exp->io.file, path, strlen(path) + 1);
	return 0;
}

/* AsyncIP fixes the encoding that other formats leave to the file. */
static void derive(struct experiment *exp)
{
	struct io_config *io = &exp->io;

	if (experiment_scope(exp) & ONLY_ASYNCIP) {
		io->encoding = ENCODING_FLOAT64;
		io->byte_order = ORDER_DCBA;
	}
	schema_derive_int(&io->reply_device_id, io->device_id);
	schema_derive(&io->timeout, MAX(io->type != IO_UDP       ? 0.05
	                                : experiment_coasts(exp) ? 0.03
	                                                         : 0.005,
	                                5 / exp->sample_rate));
}

int experiment_complete_io(struct experiment *exp, struct document *doc, struct error *err)
{
	struct io_config *io = &exp->io;

	exp->monitor = !document_has(doc, "control") && !io->duty_count &&
	               io->enable.position == UNSET && io->heartbeat.position == UNSET;
	if (io->connection == CONNECTION_EXCHANGE && !document_has(doc, "io.inputs.table"))
		io->table = TABLE_HOLDING;
	derive(exp);
	if (check_scope(exp, experiment_keys, "", doc, err) || check_counts(exp, doc, err) ||
	    check_wiring(exp, doc, err) || experiment_check_coast(exp, doc, err))
		return -1;
	if (io->type == IO_REPLAY)
		return complete_replay(exp, doc, err);
	if (io->type == IO_UDP && io->timeout * exp->sample_rate <= 1)
		return document_fail(doc, err, "io.timeout",
		                     "%g s would pass between any two samples at %g Hz",
		                     io->timeout, exp->sample_rate);
	return io->type == IO_UDP ? check_udp(io, exp->monitor, doc, err)
	                          : check_modbus(exp, doc, err);
}

/* Every key of an experiment file. docs/keys.md and rotord.yaml(5) are generated from here. */
#include "config/experiment.h"

const char *const io_type_names[] = { "udp",    "modbus-tcp",          "modbus-rtu",
	                              "replay", "modbus-rtu-over-tcp", NULL };
const char *const format_names[] = { "opal-asyncip", "raw", "villas-binary", NULL };
const char *const encoding_names[] = { "int16", "uint16",  "int32",   "uint32", "int8",
	                               "uint8", "float32", "float64", NULL };
const char *const byte_order_names[] = { "abcd", "badc", "cdab", "dcba", NULL };
const char *const table_names[] = { "input", "holding", "coil", "discrete", NULL };
const char *const estimator_names[] = { "averaged", "two-sample", "clarke", NULL };
const char *const contact_names[] = { "precharge", "contactor", NULL };
const char *const thread_names[] = { "acquisition", "transform", "control", NULL };

#define CHOICES(...) .choices = ((const char *const[]){ __VA_ARGS__, NULL })

/* clang-format off */
#define LIVE .only = ONLY_UDP | ONLY_MODBUS
#define SIGNAL_KEYS \
	{ "position", KEY_INTEGER, AT(position), .max = 65535, .required = true, \
	  .help = "the index in a UDP frame or the Modbus address, from 0; in a replay, the channel's number in `rotorctl info`" }, \
	{ "scale", KEY_REAL, AT(scale), .preset = "1", .min = -1e12, .max = 1e12, \
	  .help = "value = raw × scale + offset, for inputs and outputs alike" }, \
	{ "offset", KEY_REAL, AT(offset), .preset = "0", .min = -1e12, .max = 1e12, \
	  .help = "see `scale`" }, \
	{ "encoding", KEY_CHOICE, AT(encoding), .choices = encoding_names, .derived = "`io.encoding`", \
	  .only = ONLY_RAW | ONLY_VILLAS | ONLY_MODBUS, .help = "this signal's type; 32 bits wide for VILLAS, and 8 only in a raw frame" }, \
	{ "byte_order", KEY_CHOICE, AT(byte_order), .choices = byte_order_names, .derived = "`io.byte_order`", \
	  .only = ONLY_RAW | ONLY_MODBUS, .help = "this signal's byte order" }, \
	{ "table", KEY_CHOICE, AT(table), .choices = table_names, \
	  .derived = "`io.inputs.table`; holding for outputs", .only = ONLY_MODBUS, \
	  .help = "this signal's Modbus table; coils and discrete inputs are for what is on or off" }, \
	{ "min", KEY_REAL, AT(min), .min = -1e12, .max = 1e12, .derived = "the encoding's", \
	  .help = "the lowest voltage or current that this input can read, after scaling; a reading there trips" }, \
	{ "max", KEY_REAL, AT(max), .min = -1e12, .max = 1e12, .derived = "the encoding's", \
	  .help = "likewise the highest" }, \
	{ "unit", KEY_INTEGER, AT(unit), .max = 255, .derived = "`io.unit`", .only = ONLY_MODBUS, \
	  .help = "this signal's Modbus unit id" }, \
	{ "byte", KEY_INTEGER, AT(byte), .max = 8 * FRAME_MAX_RAW_VALUES, .derived = "where the position before it ends", \
	  .only = ONLY_RAW, .help = "where in a raw frame this value begins, from the end of the header" }, \
	{ "missing", KEY_REAL, AT(missing), .min = -3.5e38, .max = 3.5e38, LIVE, \
	  .help = "the raw number with which an input says that it has no value, such as 0x8000" }, \
	{ "exponent", KEY_INTEGER, AT(exponent), .max = 65535, .only = ONLY_MODBUS, \
	  .help = "the register that holds a power of ten for this input: SunSpec's scale factor" }, \
	{ "bit", KEY_INTEGER, AT(bit), .max = 31, LIVE, \
	  .help = "this signal is one bit of the word, counted from the lowest; a heartbeat toggles it" }, \
	{ "when_on", KEY_REAL, AT(when_on), .max = UINT32_MAX, LIVE, \
	  .help = "the bits that an output sets in its word while it is on, such as 0x047F" }, \
	{ "when_off", KEY_REAL, AT(when_off), .max = UINT32_MAX, .derived = "0", LIVE, \
	  .help = "likewise while it is off" }

#define AT(field) KEY_FIELD(struct signal, field)
const struct key signal_keys[] = { SIGNAL_KEYS, { 0 } };
#undef AT

#define AT(field) KEY_FIELD(struct extra, signal.field)
#define OWN(field) KEY_FIELD(struct extra, field)
#define EXACT .min = -0x1p24, .max = 0x1p24 /* in the single precision of a recording */
const struct key extra_keys[] = {
	{ "name", KEY_TEXT, OWN(name), .required = true, .help = "what the status, recordings and trips call it" },
	{ "measured_in", KEY_TEXT, OWN(measured_in), .help = "its physical unit, such as °C" },
	{ "ready", KEY_REAL, OWN(ready), EXACT,
	  .help = "any other value holds a start back, and trips a converter that runs" },
	{ "healthy", KEY_REAL, OWN(healthy), EXACT, .help = "any other value trips, in every state" },
	{ "trip_above", KEY_REAL, OWN(trip_above), .min = -1e12, .max = 1e12, .help = "a higher value trips, in every state" },
	{ "trip_below", KEY_REAL, OWN(trip_below), .min = -1e12, .max = 1e12, .help = "likewise a lower one" },
	{ "trip_time", KEY_REAL, OWN(trip_time), "s", .preset = "0", .max = 3600,
	  .help = "how long a wrong value may last before it trips" },
	{ "feedback_of", KEY_CHOICE, OWN(feedback_of), .choices = contact_names,
	  .help = "it is the auxiliary contact of this output" },
	{ "when_closed", KEY_INTEGER, OWN(when_closed), .max = 1, .derived = "1",
	  .help = "what a feedback reads while its contact is closed; 0 for a normally closed one" },
	SIGNAL_KEYS,
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct connect_write, field)
const struct key connect_write_keys[] = {
	{ "value", KEY_REAL, AT(value), .min = -1e12, .max = 1e12, .required = true, .help = "what is written" },
	{ "position", KEY_INTEGER, AT(position), .max = 65535, .required = true, .help = "its Modbus address, from 0" },
	{ "encoding", KEY_CHOICE, AT(encoding), .choices = encoding_names, .preset = "uint16", .help = "its type" },
	{ "table", KEY_CHOICE, AT(table), .choices = table_names, .preset = "holding", .help = "holding or coil" },
	{ "unit", KEY_INTEGER, AT(unit), .max = 255, .derived = "`io.unit`", .help = "its Modbus unit id" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct set_point, field)
const struct key set_point_keys[] = {
	{ "at", KEY_REAL, AT(at), "s", .max = 1e7, .required = true,
	  .help = "the time from the start request or the swap, counted in samples" },
	{ "p", KEY_REAL, AT(p), "W", .min = -1e10, .max = 1e10, .derived = "as before",
	  .help = "total active power; positive feeds the grid" },
	{ "q", KEY_REAL, AT(q), "var", .min = -1e10, .max = 1e10, .derived = "as before",
	  .help = "total reactive power; positive makes the current lag" },
	{ "ramp", KEY_REAL, AT(ramp), "s", .preset = "0", .max = 1e7,
	  .help = "how long the change takes, from `at`; 0 is a step" },
	{ "dc_voltage", KEY_REAL, AT(dc_voltage), "V", .min = 0.1, .max = 1e7, .derived = "as before",
	  .help = "what `control.dc_link` holds" },
	{ "voltage", KEY_REAL, AT(voltage), "V", .min = 0.1, .max = 1e7, .derived = "as before; at first nominal",
	  .help = "the rms voltage to neutral at which `control.forming` gives q" },
	{ "frequency", KEY_REAL, AT(frequency), "Hz", .min = 0.1, .max = 2000, .derived = "as before; at first nominal",
	  .help = "the frequency at which it gives p" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct tone, field)
const struct key tone_keys[] = {
	{ "amplitude", KEY_REAL, AT(amplitude), "A", .max = 1e6, .required = true, .help = "its peak in each phase" },
	{ "frequency", KEY_REAL, AT(frequency), "Hz", .min = -1e5, .max = 1e5, .derived = "required without `order`",
	  .help = "a negative one turns the sequence round" },
	{ "order", KEY_REAL, AT(order), .min = -1000, .max = 1000,
	  .help = "in place of `frequency`: a whole multiple of the grid's, locked to its phase" },
	{ "sequence", KEY_CHOICE, AT(sequence), CHOICES("zero", "positive", "negative", "2", "3", "4", "5", "6"),
	  .derived = "positive", .help = "positive is the grid's own; with a number h, each phase lags the last by h/n of a turn" },
	{ "phase", KEY_INTEGER, AT(phase), .min = 1, .max = ROTOR_MAX_PHASES, .derived = "all",
	  .help = "in place of `sequence`: this phase alone; without a neutral, the others share its return" },
	{ "angle", KEY_REAL, AT(angle), "rad", .preset = "0", .min = -7, .max = 7,
	  .help = "of its cosine, at time zero; with `order`, at the crest of the grid's first phase" },
	{ "at", KEY_REAL, AT(at), "s", .preset = "0", .max = 1e7, .help = "when it fades in, from the start request, the swap or the `set`" },
	{ "until", KEY_REAL, AT(until), "s", .max = 1e7, .derived = "never", .help = "when it fades out" },
	{ "voltage_limit", KEY_REAL, AT(voltage_limit), "pu", .preset = "0.2", .min = 1e-3, .max = 0.5,
	  .help = "it gives way where it would cause a larger voltage, as at a resonance" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct rotor_curve_point, field)
const struct key curve_keys[] = {
	{ "time", KEY_REAL, AT(time), "s", .max = 3600, .required = true, .help = "from the beginning of the dip" },
	{ "voltage", KEY_REAL, AT(voltage), "pu", .max = 0.95, .required = true,
	  .help = "the lowest fundamental that any phase may have by then" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct experiment, field)
#define LIST(field, count) KEY_LIST(struct experiment, field, count)
#define SIGNAL .unit = "signal", .record = signal_keys
#define LAW .only = ONLY_LAW
#define FORMING .only = ONLY_FORMING
#define CONTROL .only = ONLY_CONTROL
#define DROOP(name, field, what, band, widest, power) \
	{ "control." name ".droop", KEY_REAL, AT(control.field.droop), "pu", .min = 1e-3, .max = 1, .derived = "no droop", \
	  CONTROL, .help = "the change of " what " that changes the power by the whole rating" }, \
	{ "control." name ".dead_band", KEY_REAL, AT(control.field.dead_band), band, .max = (widest), .derived = "0", \
	  CONTROL, .help = "either way from the nominal " what "; the droop begins at its edge" }, \
	{ "control." name ".limit", KEY_REAL, AT(control.field.limit), power, .max = 1e10, .derived = "the rating", \
	  CONTROL, .help = "the most that it adds to the set-point, or takes from it" }, \
	{ "control." name ".time", KEY_REAL, AT(control.field.time), "s", .min = 1e-3, .max = 3600, \
	  .derived = "what the weakest grid bears", CONTROL, .help = "its time constant" }
#define THREAD(name, role, rank) \
	{ "realtime." name ".priority", KEY_INTEGER, AT(realtime.thread[role].priority), .min = 1, .max = 99, \
	  .derived = "`realtime.priority`" rank, .help = "the " name " thread's priority" }, \
	{ "realtime." name ".cpu", KEY_INTEGER, AT(realtime.thread[role].cpu), .max = 1023, \
	  .derived = "`realtime.cpu`", .help = "the " name " thread's processor" }

const struct key experiment_keys[] = {
	{ "name", KEY_TEXT, AT(name), .derived = "the file's name",
	  .help = "shown in the status, the journal and recordings" },
	{ "sample_rate", KEY_REAL, AT(sample_rate), "Hz", .min = 1, .max = 200000, .required = true,
	  .help = "the number of samples in a second" },

	{ "grid.phases", KEY_INTEGER, AT(grid.phases), .preset = "3", .min = ROTOR_MIN_PHASES, .max = ROTOR_MAX_PHASES,
	  .help = "the number of phases" },
	{ "grid.frequency", KEY_REAL, AT(grid.frequency), "Hz", .preset = "50", .min = 1, .max = 1000,
	  .help = "nominal frequency" },
	{ "grid.voltage", KEY_REAL, AT(grid.voltage), "V", .preset = "230", .min = 0.1, .max = 1e6,
	  .help = "nominal rms voltage, phase to neutral" },
	{ "grid.scr_min", KEY_REAL, AT(grid.scr_min), .preset = "2", .min = 0.5, .max = 1e6, CONTROL,
	  .help = "the weakest grid to design for, as its short-circuit current over `control.current_limit`" },
	{ "grid.scr_max", KEY_REAL, AT(grid.scr_max), .min = 0.5, .max = 1e6, .derived = "200, and a stiff grid", CONTROL,
	  .help = "likewise the strongest" },

	{ "converter.neutral", KEY_BOOLEAN, AT(converter.neutral), .preset = "true", CONTROL,
	  .help = "a neutral wire lets zero-sequence current flow" },
	{ "converter.dc_voltage", KEY_REAL, AT(converter.dc_voltage), "V", .min = 0.1, .max = 1e7,
	  .derived = "required for control", CONTROL, .help = "nominal DC voltage" },
	{ "converter.inductance", KEY_REAL, AT(converter.inductance), "H", .min = 1e-7, .max = 10,
	  .derived = "required for control", CONTROL, .help = "between the bridge and the voltage measurement, each phase" },
	{ "converter.resistance", KEY_REAL, AT(converter.resistance), "ohm", .preset = "0", .max = 1000, CONTROL,
	  .help = "in series with the inductance" },
	{ "converter.filter.capacitance", KEY_REAL, AT(converter.filter.capacitance), "F", .min = 1e-10, .max = 1,
	  .derived = "unknown", CONTROL,
	  .help = "of each phase in star, where the voltage is measured; three times the value of a capacitor in delta" },
	{ "converter.filter.damping", KEY_REAL, AT(converter.filter.damping), "ohm", .preset = "0", .max = 1e5, CONTROL,
	  .help = "in series with that capacitor" },
	{ "converter.filter.inductance", KEY_REAL, AT(converter.filter.inductance), "H", .preset = "0", .max = 10, CONTROL,
	  .help = "the inductor on the grid's side of that capacitor, if there is one" },
	{ "converter.sensor_bandwidth", KEY_REAL, AT(converter.sensor_bandwidth), "Hz", .min = 10, .max = 1e8,
	  .derived = "no lag", CONTROL, .help = "of the voltage and current sensors with their anti-alias filters, as first order" },
	{ "converter.delay", KEY_INTEGER, AT(converter.delay), "samples", .preset = "1", .max = 16, CONTROL,
	  .help = "from a measurement until its answer takes effect; Modbus `exchange` adds one by itself" },
	{ "converter.injection", KEY_BOOLEAN, AT(converter.injection), .derived = "true without a neutral", CONTROL,
	  .help = "add the zero sequence that centres the duties, for 15 % more voltage from three phases" },

	{ "io.type", KEY_CHOICE, AT(io.type), .choices = io_type_names, .preset = "udp",
	  .help = "the link" },
	{ "io.format", KEY_CHOICE, AT(io.format), .choices = format_names, .preset = "opal-asyncip", .only = ONLY_UDP,
	  .help = "UDP: the frame format" },
	{ "io.listen", KEY_TEXT, AT(io.listen), .derived = "required for UDP", .only = ONLY_UDP,
	  .help = "UDP: where samples arrive, as HOST:PORT or [IPV6]:PORT" },
	{ "io.target", KEY_TEXT, AT(io.target), .derived = "required on a network", .only = ONLY_UDP | ONLY_TCP | ONLY_GATEWAY,
	  .help = "where answers go, or the Modbus node or gateway" },
	{ "io.accept", KEY_CHOICE, AT(io.accept), CHOICES("target", "any"), .preset = "target", .only = ONLY_UDP,
	  .help = "UDP: take frames from the target's host alone, or from any" },
	{ "io.timeout", KEY_REAL, AT(io.timeout), "s", .min = 1e-4, .max = 3600,
	  .derived = "5 ms for UDP, or 30 ms with `coast`; 50 ms for Modbus; 5 samples if longer", .only = ONLY_UDP | ONLY_MODBUS,
	  .help = "the silence after the first sample that trips; a Modbus cycle's time limit" },
	{ "io.busy_poll", KEY_REAL, AT(io.busy_poll), "s", .preset = "0", .max = 0.01, .only = ONLY_UDP,
	  .help = "UDP: how long a receive polls the network card before it sleeps; it needs CAP_NET_ADMIN on older kernels" },
	{ "io.priority", KEY_INTEGER, AT(io.priority), .preset = "0", .max = 6, .only = ONLY_UDP,
	  .help = "UDP: the answers' priority in the network card's queues; 6 goes first" },
	{ "io.device_id", KEY_INTEGER, AT(io.device_id), .preset = "1", .max = 32767, .only = ONLY_ASYNCIP,
	  .help = "AsyncIP: the send block whose frames are samples" },
	{ "io.reply_device_id", KEY_INTEGER, AT(io.reply_device_id), .max = 32767, .derived = "`io.device_id`",
	  .only = ONLY_ASYNCIP, .help = "AsyncIP: the receive block that answers are for" },
	{ "io.source", KEY_INTEGER, AT(io.source), .max = 255, .derived = "that of the first sample", .only = ONLY_VILLAS,
	  .help = "VILLAS: the source index whose frames are samples" },
	{ "io.id_step", KEY_INTEGER, AT(io.id_step), .min = 1, .max = 64, .derived = "learnt, and checked against the voltages",
	  .only = ONLY_UDP | ONLY_MODBUS, .help = "how far the message id or the counter moves from one sample to the next" },
	{ "io.header_bytes", KEY_INTEGER, AT(io.header_bytes), "bytes", .preset = "0", .max = FRAME_MAX_HEADER, .only = ONLY_RAW,
	  .help = "raw: skipped before the first value, and repeated in the answer" },
	{ "io.sample_bytes", KEY_INTEGER, AT(io.sample_bytes), "bytes", .min = 1, .max = 8 * FRAME_MAX_RAW_VALUES,
	  .derived = "a frame is one sample", .only = ONLY_RAW | ONLY_ASYNCIP,
	  .help = "raw and AsyncIP: the size of one sample, where several follow one header" },
	{ "io.encoding", KEY_CHOICE, AT(io.encoding), .choices = encoding_names, .preset = "float32",
	  .only = ONLY_RAW | ONLY_MODBUS, .help = "raw and Modbus: the type of a value" },
	{ "io.byte_order", KEY_CHOICE, AT(io.byte_order), .choices = byte_order_names, .preset = "abcd",
	  .only = ONLY_RAW | ONLY_MODBUS,
	  .help = "raw and Modbus: abcd is big-endian, dcba little-endian; cdab swaps words and badc the bytes in each" },
	{ "io.unit", KEY_INTEGER, AT(io.unit), .preset = "1", .max = 255, .only = ONLY_MODBUS,
	  .help = "Modbus: the unit id; 1 to 247, and over TCP also 0 or 255" },
	{ "io.connection", KEY_CHOICE, AT(io.connection), CHOICES("shared", "separate", "exchange"), .preset = "shared",
	  .only = ONLY_MODBUS, .help = "Modbus: read and write on one connection, on one each, or in one function-23 request" },
	{ "io.max_registers", KEY_INTEGER, AT(io.max_registers), .preset = "125", .min = 1, .max = 125, .only = ONLY_MODBUS,
	  .help = "Modbus: the most registers that the node takes in one request" },
	{ "io.max_gap", KEY_INTEGER, AT(io.max_gap), .preset = "125", .max = 125, .only = ONLY_MODBUS,
	  .help = "Modbus: the most unused registers to read across; 0 for a node that refuses unmapped ones" },
	{ "io.write_function", KEY_CHOICE, AT(io.write_function), CHOICES("16", "6"), .preset = "16", .only = ONLY_MODBUS,
	  .help = "Modbus: 6 writes one register at a time, for a node that knows nothing else" },
	{ "io.connect_pause", KEY_REAL, AT(io.connect_pause), "s", .preset = "0", .max = 5, .only = ONLY_MODBUS,
	  .help = "Modbus: the wait between connecting and the first request" },
	{ "io.on_connect", KEY_RECORD, LIST(io.connect_writes, io.connect_write_count), .unit = "write", .record = connect_write_keys,
	  .only = ONLY_MODBUS, .help = "Modbus: written in order on each new connection, as to clear a coupler's watchdog" },
	{ "io.echo", KEY_BOOLEAN, AT(io.echo), .preset = "false", .only = ONLY_RTU | ONLY_GATEWAY,
	  .help = "RTU: the adapter gives each request back before its reply, as two-wire ones may" },
	{ "io.device", KEY_TEXT, AT(io.device), .derived = "required for RTU", .only = ONLY_RTU,
	  .help = "RTU: the serial port" },
	{ "io.baud", KEY_INTEGER, AT(io.baud), "bit/s", .preset = "19200", .min = 1200, .max = 4000000, .only = ONLY_RTU,
	  .help = "RTU: a standard baud rate" },
	{ "io.parity", KEY_CHOICE, AT(io.parity), CHOICES("none", "even", "odd"), .preset = "even", .only = ONLY_RTU,
	  .help = "RTU: parity" },
	{ "io.stop_bits", KEY_INTEGER, AT(io.stop_bits), .preset = "1", .min = 1, .max = 2, .only = ONLY_RTU,
	  .help = "RTU: stop bits" },
	{ "io.file", KEY_TEXT, AT(io.file), .derived = "required for replay", .only = ONLY_REPLAY,
	  .help = "replay: a COMTRADE or CSV recording, relative to this file" },
	{ "io.pace", KEY_CHOICE, AT(io.pace), CHOICES("real-time", "full-speed"), .preset = "real-time", .only = ONLY_REPLAY,
	  .help = "replay: how fast" },
	{ "io.at_end", KEY_CHOICE, AT(io.at_end), CHOICES("exit", "stay"), .preset = "exit", .only = ONLY_REPLAY,
	  .help = "replay: what the daemon does after the last sample" },
	{ "io.inputs.table", KEY_CHOICE, AT(io.table), CHOICES("input", "holding"), .preset = "input", .only = ONLY_MODBUS,
	  .help = "Modbus: the registers that hold the measurements" },
	{ "io.inputs.voltages", KEY_RECORD, LIST(io.voltages, io.voltage_count), SIGNAL,
	  .derived = "required; a replay finds them", .help = "the phase voltages" },
	{ "io.inputs.currents", KEY_RECORD, LIST(io.currents, io.current_count), SIGNAL,
	  .derived = "required for control; a replay finds them", .help = "the phase currents, positive towards the grid" },
	{ "io.inputs.line_to_line", KEY_BOOLEAN, AT(io.line_to_line), .preset = "false",
	  .help = "the voltages are v1 - v2, v2 - v3 and so on round; the last may be left out" },
	{ "io.inputs.derived_current", KEY_INTEGER, AT(io.derived_current), .min = 1, .max = ROTOR_MAX_PHASES,
	  .derived = "the last, if one is left out", LIVE, .help = "the phase that has no current sensor, where there is no neutral" },
	{ "io.inputs.extras", KEY_RECORD, LIST(io.extras, io.extra_count), .unit = "extra input", .record = extra_keys, LIVE,
	  .help = "the hardware's own state, and measurements to record, show and trip on" },
	{ "io.inputs.dc_voltage", KEY_RECORD, AT(io.dc_voltage), SIGNAL, .derived = "`converter.dc_voltage` stands in",
	  .help = "the DC voltage" },
	{ "io.inputs.counter", KEY_RECORD, AT(io.counter), SIGNAL, .only = ONLY_UDP | ONLY_MODBUS,
	  .help = "the far end's sample count, taken modulo 32768, which shows gaps and stale samples; it stands in for the frame's id" },
	{ "io.inputs.applied", KEY_RECORD, AT(io.applied), SIGNAL, .only = ONLY_UDP | ONLY_MODBUS,
	  .help = "the `sample` of the answer that held in the period before this sample; it shows the true delay, and stalls" },
	{ "io.inputs.p_set", KEY_RECORD, AT(io.commands[EXTERNAL_P]), SIGNAL, LIVE, .help = "the active power, in W, in place of the schedule's" },
	{ "io.inputs.q_set", KEY_RECORD, AT(io.commands[EXTERNAL_Q]), SIGNAL, LIVE, .help = "likewise the reactive power, in var" },
	{ "io.inputs.vdc_set", KEY_RECORD, AT(io.commands[EXTERNAL_DC_VOLTAGE]), SIGNAL, LIVE,
	  .help = "likewise the voltage that `control.dc_link` holds" },
	{ "io.inputs.voltage_set", KEY_RECORD, AT(io.commands[EXTERNAL_VOLTAGE]), SIGNAL, LIVE,
	  .help = "likewise the rms voltage of `control.forming`" },
	{ "io.inputs.frequency_set", KEY_RECORD, AT(io.commands[EXTERNAL_FREQUENCY]), SIGNAL, LIVE, .help = "likewise its frequency" },
	{ "io.inputs.run", KEY_RECORD, AT(io.commands[EXTERNAL_RUN]), SIGNAL, LIVE,
	  .help = "a change from 0 to 1 starts the converter, and 0 stops it" },
	{ "io.inputs.parameters", KEY_NAMED, LIST(io.parameters, io.parameter_count), .unit = "name and signal", .record = signal_keys, LIVE,
	  .help = "parameters of `control.law` that the far end sets" },
	{ "io.outputs.duties", KEY_RECORD, LIST(io.duties, io.duty_count), SIGNAL, .derived = "required for control",
	  .only = ONLY_UDP | ONLY_MODBUS, .help = "the duties, 0 to 1; 0.5 while off" },
	{ "io.outputs.enable", KEY_RECORD, AT(io.enable), SIGNAL, .derived = "required for control",
	  .only = ONLY_UDP | ONLY_MODBUS, .help = "1 while the converter may switch, else 0" },
	{ "io.outputs.precharge", KEY_RECORD, AT(io.contacts[ROTOR_PRECHARGE]), SIGNAL, LIVE,
	  .help = "1 while the DC link is to charge through its resistors" },
	{ "io.outputs.contactor", KEY_RECORD, AT(io.contacts[ROTOR_CONTACTOR]), SIGNAL, LIVE,
	  .help = "1 while the main contactor is to be closed" },
	{ "io.outputs.heartbeat", KEY_RECORD, AT(io.heartbeat), SIGNAL, .only = ONLY_UDP | ONLY_MODBUS,
	  .help = "counts answers from 0 to 32767 and round again, for the node's watchdog" },
	{ "io.outputs.sample", KEY_RECORD, AT(io.sample), SIGNAL, .only = ONLY_UDP | ONLY_MODBUS,
	  .help = "which sample this answer is for: its counter, or else its id, modulo 32768" },
	{ "io.outputs.coast.cosines", KEY_RECORD, LIST(io.cosines, io.cosine_count), SIGNAL, .only = ONLY_UDP | ONLY_MODBUS,
	  .help = "if this answer is still the newest j periods late, a duty is 0.5 + cosine × cos(j angle) - sine × sin(j angle)" },
	{ "io.outputs.coast.sines", KEY_RECORD, LIST(io.sines, io.sine_count), SIGNAL, .only = ONLY_UDP | ONLY_MODBUS,
	  .help = "see the cosines" },
	{ "io.outputs.coast.angle", KEY_RECORD, AT(io.angle), SIGNAL, .only = ONLY_UDP | ONLY_MODBUS,
	  .help = "by which the grid turns in one period, in rad" },
	{ "io.outputs.columns", KEY_NAMED, LIST(io.columns, io.column_count), .unit = "column and signal", .record = signal_keys, LIVE,
	  .help = "any columns of a recording, to be sent with each answer" },

	{ "frame.estimator", KEY_CHOICE, AT(frame.estimator), .choices = estimator_names, .preset = "averaged",
	  .help = "how the plane is found; two-sample is the paper's" },
	{ "frame.lag", KEY_INTEGER, AT(frame.lag), "samples", .min = 1, .max = ROTOR_MAX_LAG,
	  .derived = "1/25 of a cycle", .help = "the paper's κ, for two-sample; under half a cycle" },

	{ "control.autostart", KEY_BOOLEAN, AT(control.autostart), .preset = "false", CONTROL,
	  .help = "start when the experiment is loaded, without `rotorctl start`" },
	{ "control.self_test", KEY_BOOLEAN, AT(control.self_test), .preset = "false", CONTROL,
	  .help = "prove the wiring with short pulses at each start" },
	{ "control.law.file", KEY_TEXT, AT(control.law.file), .derived = "the paper's law", CONTROL,
	  .help = "your own law: a shared library or an FMU, relative to this file; or `dq-pll` or `dsogi`" },
	{ "control.law.parameters", KEY_PAIR, LIST(control.law.parameters, control.law.parameter_count),
	  .unit = "name and value", LAW, .help = "in place of the law's own; an input that is listed here becomes a parameter" },
	{ "control.law.names", KEY_PAIR, LIST(control.law.names, control.law.name_count), .unit = "name and name", LAW,
	  .help = "for a variable of the law, the name that rotord is to use; ~ leaves it out" },
	{ "control.law.settling_time", KEY_REAL, AT(control.law.settling_time), "s", .preset = "0.1", .max = 60, LAW,
	  .help = "the least time from a start until the bridge switches, in which the law can lock on to the grid" },
	{ "control.law.timeout", KEY_REAL, AT(control.law.timeout), "s", .min = 1e-5, .max = LAW_LONGEST_STEP,
	  .derived = "what is safe while samples wait; else `io.timeout`, up to 1 s", LAW, .help = "a step that takes longer trips" },
	{ "control.forming.inertia", KEY_REAL, AT(control.forming.inertia), "s", .max = 100, .derived = "4", FORMING,
	  .help = "H, on the rating; 0 is plain droop. Any key of this section makes the converter form the grid" },
	{ "control.forming.droop", KEY_REAL, AT(control.forming.droop), "pu", .min = 1e-3, .max = 0.25, .derived = "0.05", FORMING,
	  .help = "the fall of frequency that raises the power by the whole rating" },
	{ "control.forming.volt_droop", KEY_REAL, AT(control.forming.volt_droop), "pu", .min = 1e-3, .max = 0.5, .derived = "0.05", FORMING,
	  .help = "the fall of voltage that raises the reactive power by the whole rating" },
	{ "control.forming.black_start", KEY_BOOLEAN, AT(control.forming.black_start), .preset = "false", FORMING,
	  .help = "a start energises a dead bus, and does not wait for a grid" },
	{ "control.forming.rise_time", KEY_REAL, AT(control.forming.rise_time), "s", .min = 0.01, .max = 60, .derived = "10 cycles", FORMING,
	  .help = "how long the voltage of a black start takes to rise" },
	{ "control.reference", KEY_CHOICE, AT(control.reference),
	  CHOICES("sinusoidal", "instantaneous", "balanced", "ripple-free"), .preset = "sinusoidal", CONTROL,
	  .help = "current that follows the voltage; the paper's constant power, i* = v⁻¹M; positive sequence alone; or sinusoidal with steady active power" },
	{ "control.harmonics", KEY_INTEGER, LIST(control.harmonics, control.harmonic_count), .min = 2, .max = 50,
	  .derived = "those of 3, 5 and 7 that hold", CONTROL, .help = "resonators besides the fundamental" },
	{ "control.current_limit", KEY_REAL, AT(control.current_limit), "A", .min = 1e-3, .max = 1e6,
	  .derived = "required for control", CONTROL, .help = "the peak in each phase that the reference is scaled to stay within" },
	{ "control.schedule", KEY_RECORD, LIST(control.schedule, control.schedule_count), .unit = "set-point",
	  .record = set_point_keys, CONTROL, .help = "power over time; p = q = 0 before the first entry" },
	{ "control.inject", KEY_RECORD, LIST(control.inject.tone, control.inject.count), .unit = "tone", .record = tone_keys, .one_for_all = true, CONTROL,
	  .help = "currents that are added to the reference, in the room that it leaves" },
	{ "control.kp", KEY_REAL, AT(control.kp), "V/A", .min = 1e-6, .max = 1e6,
	  .derived = "from the model", CONTROL, .help = "the paper's kp" },
	{ "control.ki", KEY_REAL, AT(control.ki), "V/(A s)", .max = 1e9, .derived = "from the model and kp", CONTROL,
	  .help = "the paper's ki" },
	{ "control.damping", KEY_REAL, AT(control.damping), .preset = "0", .max = 0.9, CONTROL,
	  .help = "the paper's ρ" },
	{ "control.feedforward", KEY_REAL, AT(control.feedforward), .derived = "from the model; 0.5 without a filter", .max = 1, CONTROL,
	  .help = "the share of the measured voltage, besides its fundamental, that is fed forward; the paper's is 1" },
	{ "control.unfiltered", KEY_BOOLEAN, AT(control.unfiltered), .preset = "false", CONTROL,
	  .help = "use the sample and its plane unfiltered in the reference and the feed-forward, as the paper does" },
	{ "control.out_of_plane", KEY_BOOLEAN, AT(control.out_of_plane), .preset = "true", CONTROL,
	  .help = "regulate the current outside the plane to zero; the paper does not" },
	{ "control.blend_time", KEY_REAL, AT(control.blend_time), "s", .preset = "0.02", .max = 60, CONTROL,
	  .help = "how long the reference takes to reach the schedule after a start or a swap" },
	{ "control.stop_time", KEY_REAL, AT(control.stop_time), "s", .preset = "0.05", .max = 10, CONTROL,
	  .help = "how long a stop takes to ramp the current down" },
	{ "control.neutral_limit", KEY_REAL, AT(control.neutral_limit), "A", .min = 1e-3, .max = 1e7, .derived = "none", CONTROL,
	  .help = "the peak in the neutral that the reference stays within, by becoming more balanced" },
	{ "control.give_way", KEY_BOOLEAN, AT(control.give_way), .derived = "true, except in a replay", CONTROL,
	  .help = "lower the current where the grid cannot carry the set-point, and q where the DC voltage cannot drive it" },
	{ "control.support.gain", KEY_REAL, AT(control.support.gain), .max = 10, .derived = "no support", CONTROL,
	  .help = "reactive current in a fault, in pu of the current limit, for each pu of 1 - V1 and of V2" },
	{ "control.support.dead_band", KEY_REAL, AT(control.support.dead_band), "pu", .max = 0.5, .derived = "0.1", CONTROL,
	  .help = "a larger 1 - V1 or V2 switches support on; 0 keeps it on" },
	{ "control.dc_link.capacitance", KEY_REAL, AT(control.dc_link.capacitance), "F", .min = 1e-8, .max = 1e4,
	  .derived = "something else holds the link", CONTROL, .help = "between the rails; with it, p follows from the DC voltage" },
	{ "control.dc_link.voltage", KEY_REAL, AT(control.dc_link.voltage), "V", .min = 0.1, .max = 1e7,
	  .derived = "`converter.dc_voltage`", CONTROL, .help = "what to hold the link at" },
	{ "control.dc_link.bandwidth", KEY_REAL, AT(control.dc_link.bandwidth), "rad/s", .min = 0.01, .max = 1e4,
	  .derived = "from the grid's frequency and the current loop", CONTROL, .help = "the loop's double pole" },
	{ "control.dc_link.slew", KEY_REAL, AT(control.dc_link.slew), "V/s", .min = 1e-3, .max = 1e9,
	  .derived = "the nominal voltage in a second, at up to a fifth of the rated power", CONTROL,
	  .help = "how fast the voltage is raised after a start, and changed" },
	DROOP("frequency_watt", frequency_watt, "frequency", "Hz", 100, "W"),
	DROOP("volt_var", volt_var, "voltage", "pu", 0.5, "var"),
	{ "control.switchgear.charged", KEY_REAL, AT(control.switchgear.charged), "V", .max = 1e7,
	  .derived = "85 % of what the diodes give with `control.dc_link`, or else of the nominal", CONTROL,
	  .help = "the least DC voltage at which the contactor may close" },
	{ "control.switchgear.precharge_time", KEY_REAL, AT(control.switchgear.precharge_time), "s", .min = 0.05, .max = 3600,
	  .derived = "5", CONTROL, .help = "a precharge that takes longer trips" },
	{ "control.switchgear.contact_time", KEY_REAL, AT(control.switchgear.contact_time), "s", .min = 0.02, .max = 60,
	  .derived = "0.2", CONTROL, .help = "how long a contact may take to move; without its feedback, how long rotord waits" },

	{ "protection.overcurrent", KEY_REAL, AT(protection.overcurrent), "A", .min = 1e-3, .max = 1e7,
	  .derived = "1.67 × the current limit", CONTROL, .help = "trips on one sample of any phase" },
	{ "protection.overvoltage", KEY_REAL, AT(protection.overvoltage), "V", .min = 0.1, .max = 1e7,
	  .derived = "2.2 × the nominal peak", CONTROL, .help = "trips on one sample of any phase; leave room for the filter's ringing" },
	{ "protection.swell", KEY_REAL, AT(protection.swell), "pu", .preset = "1.3", .min = 1.01, .max = 10, CONTROL,
	  .help = "trips when a phase's fundamental stays above it" },
	{ "protection.swell_time", KEY_REAL, AT(protection.swell_time), "s", .preset = "0.06", .max = 3600, CONTROL,
	  .help = "how long a swell may last" },
	{ "protection.dip", KEY_REAL, AT(protection.dip), "pu", .preset = "0.7", .min = 0.05, .max = 0.99, CONTROL,
	  .help = "a dip is an rms fundamental over all phases below this; the converter does not start in one" },
	{ "protection.ride_through", KEY_REAL, AT(protection.ride_through), "s", .max = 1e6,
	  .derived = "0.6, or 0.1 past the end of a longer curve", CONTROL, .help = "how long a dip may last" },
	{ "protection.ride_through_curve", KEY_RECORD, LIST(protection.curve.point, protection.curve.count), .unit = "point",
	  .record = curve_keys, CONTROL, .help = "trips when a phase falls under this curve of voltage against time" },
	{ "protection.neutral_current", KEY_REAL, AT(protection.neutral_current), "A", .min = 1e-3, .max = 1e7,
	  .derived = "`control.neutral_limit` and a quarter of the current limit; else none", CONTROL,
	  .help = "trips when the neutral's current (√2 × its rms) is above this in three cycles running" },
	{ "protection.dc_overvoltage", KEY_REAL, AT(protection.dc_overvoltage), "V", .min = 0.1, .max = 1e8,
	  .derived = "1.2 × nominal", CONTROL, .help = "trips on one sample" },
	{ "protection.dc_undervoltage", KEY_REAL, AT(protection.dc_undervoltage), "V", .min = 0.01, .max = 1e7,
	  .derived = "0.75 × nominal", CONTROL, .help = "trips on one sample while running; the converter does not start below it" },
	{ "protection.frequency_min", KEY_REAL, AT(protection.frequency_min), "Hz", .min = 0.5, .max = 1000,
	  .derived = "0.9 × nominal", CONTROL, .help = "trips when the frequency stays below it" },
	{ "protection.frequency_max", KEY_REAL, AT(protection.frequency_max), "Hz", .min = 1, .max = 1250,
	  .derived = "1.1 × nominal", CONTROL, .help = "trips when the frequency stays above it" },
	{ "protection.frequency_time", KEY_REAL, AT(protection.frequency_time), "s", .preset = "0.1", .max = 3600, CONTROL,
	  .help = "how long the frequency may be out of range" },
	{ "protection.frozen_time", KEY_REAL, AT(protection.frozen_time), "s", .min = 1e-4, .max = 3600,
	  .derived = "half a cycle", CONTROL, .help = "how long all phase voltages may stand still while running" },
	{ "protection.plausibility", KEY_BOOLEAN, AT(protection.plausibility), .derived = "true, except in a replay", CONTROL,
	  .help = "trip when the readings and the duties contradict each other; turn it off only where no converter closes the loop" },
	{ "protection.voltage_error", KEY_REAL, AT(protection.voltage_error), "V", .min = 1e-3, .max = 1e7,
	  .derived = "4 % of the DC voltage, rising to 8 % from 10 to 20 kHz", CONTROL,
	  .help = "how far dead time and the switches' drop may take a phase's voltage from its duty" },
	{ "protection.tracking", KEY_REAL, AT(protection.tracking), "pu", .preset = "0.25", .min = 0.01, .max = 10, CONTROL,
	  .help = "trips when a phase's rms tracking error stays above this share of the rms current at the limit" },
	{ "protection.tracking_time", KEY_REAL, AT(protection.tracking_time), "s", .min = 1e-3, .max = 1e6,
	  .derived = "10 cycles", CONTROL, .help = "how long that error may last" },
	{ "protection.saturation_time", KEY_REAL, AT(protection.saturation_time), "s", .min = 1e-3, .max = 1e6,
	  .derived = "15 cycles", CONTROL, .help = "how long a duty may be clamped for over a tenth of each cycle" },
	{ "protection.offset", KEY_REAL, AT(protection.offset), "pu", .preset = "0.05", .min = 1e-4, .max = 10, CONTROL,
	  .help = "a sensor whose zero is further off, against the current limit or the nominal peak, refuses the start" },
	{ "protection.oscillation", KEY_REAL, AT(protection.oscillation), "pu", .preset = "0.1", .min = 0.01, .max = 10, CONTROL,
	  .help = "trips when a current or a voltage rings with more than this share of the current limit or the nominal peak" },
	{ "protection.oscillation_time", KEY_REAL, AT(protection.oscillation_time), "s", .min = 1e-3, .max = 1e6,
	  .derived = "3 cycles", CONTROL, .help = "how long that may last; one that grows trips sooner" },
	{ "protection.islanding", KEY_BOOLEAN, AT(protection.islanding), .preset = "false", CONTROL,
	  .help = "push the frequency with reactive power, to find an island whose load matches the converter" },
	{ "protection.latency", KEY_REAL, AT(protection.latency), "s", .min = 1e-7, .max = 10,
	  .derived = "none: lateness never trips", CONTROL, .help = "the budget from a sample's arrival to its answer" },
	{ "protection.overruns", KEY_INTEGER, AT(protection.overruns), .preset = "3", .min = 1, .max = 1000000, CONTROL,
	  .help = "this many answers in a row over the budget trip" },

	{ "realtime.required", KEY_BOOLEAN, AT(realtime.required), .preset = "false",
	  .help = "refuse to run without SCHED_FIFO, locked memory and the processors named" },
	{ "realtime.priority", KEY_INTEGER, AT(realtime.priority), .preset = "80", .min = 3, .max = 99,
	  .help = "SCHED_FIFO priority" },
	{ "realtime.cpu", KEY_INTEGER, AT(realtime.cpu), .max = 1023, .derived = "the one that the daemon starts on",
	  .help = "the processor for all three threads, which is the fastest arrangement" },
	{ "realtime.wait", KEY_CHOICE, AT(realtime.wait), CHOICES("block", "spin"), .preset = "block",
	  .help = "spin wakes early and polls, which trades processor time for latency" },
	{ "realtime.handoff", KEY_BOOLEAN, AT(realtime.handoff), .preset = "true",
	  .help = "false lets the thread that receives a sample answer it too, which is faster and gives the same answers" },
	{ "realtime.spin_time", KEY_REAL, AT(realtime.spin_time), "s", .preset = "40e-6", .min = 1e-6, .max = 0.01,
	  .help = "how early spin wakes; at most half a period is used" },
	{ "realtime.deadline", KEY_REAL, AT(realtime.deadline), "s", .min = 1e-7, .max = 10,
	  .derived = "`protection.latency`, or one period", .help = "a later answer is counted and traced as an overrun" },
	THREAD("control", THREAD_CONTROL, ""),
	THREAD("acquisition", THREAD_ACQUISITION, " - 1"),
	THREAD("transform", THREAD_TRANSFORM, " - 2"),

	{ "record.directory", KEY_TEXT, AT(record.directory), .derived = "the service's state directory, or `runs`",
	  .help = "where run folders go, relative to the daemon's working directory" },
	{ "record.format", KEY_CHOICE, AT(record.format), CHOICES("csv", "comtrade"), .preset = "csv",
	  .help = "CSV, or COMTRADE 2013 with FLOAT32 data" },
	{ "record.continuous", KEY_BOOLEAN, AT(record.continuous), .preset = "false",
	  .help = "record every sample" },
	{ "record.on_trip", KEY_BOOLEAN, AT(record.on_trip), .derived = "true with a `record` section or under systemd",
	  .help = "record around a trip" },
	{ "record.trigger.current_above", KEY_REAL, AT(record.current_above), "A", .max = 1e7,
	  .help = "record when a phase current's magnitude rises past this" },
	{ "record.trigger.residual_above", KEY_REAL, AT(record.residual_above), "V", .max = 1e7,
	  .help = "record when a sample lies this far off the locked plane" },
	{ "record.trigger.voltage_below", KEY_REAL, AT(record.voltage_below), "pu", .max = 2,
	  .help = "record when a phase's fundamental falls past this" },
	{ "record.before", KEY_REAL, AT(record.before), "s", .max = 3600, .derived = "0.2, or what fits",
	  .help = "history before a trigger, up to 16384 samples" },
	{ "record.after", KEY_REAL, AT(record.after), "s", .preset = "0.2", .max = 3600,
	  .help = "time after a trigger" },
	{ "record.max_size", KEY_REAL, AT(record.max_size), "MiB", .preset = "1024", .min = 0.01, .max = 1e8,
	  .help = "recording stops when the directory holds this much; nothing is deleted" },
	{ 0 },
};
/* clang-format on */

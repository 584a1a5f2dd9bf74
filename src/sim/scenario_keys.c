/* Every key of a scenario file. */
#include "sim/scenario.h"

/* clang-format off */
#define PHASES(type, field) KEY_LIST(type, field.value, field.count), .one_for_all = true

#define AT(field) KEY_FIELD(struct harmonic, field)
const struct key harmonic_keys[] = {
	{ "amplitude", KEY_REAL, AT(amplitude), "pu", .max = 1, .required = true, .help = "its amplitude" },
	{ "order", KEY_INTEGER, AT(order), .min = 2, .max = 50, .required = true, .help = "its order" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct grid_event, field)
const struct key event_keys[] = {
	{ "at", KEY_REAL, AT(at), "s", .max = 1e7, .required = true,
	  .help = "when the grid becomes as described; what is left out returns to normal" },
	{ "amplitude", KEY_REAL, PHASES(struct grid_event, amplitude), .unit = "pu", .max = 10, .derived = "1",
	  .help = "the source's amplitude, for each phase or one for all" },
	{ "shift", KEY_REAL, PHASES(struct grid_event, shift), .unit = "rad", .min = -7, .max = 7, .derived = "0",
	  .help = "the source's phase shift, for each phase or one for all" },
	{ "frequency", KEY_REAL, AT(frequency), "Hz", .min = 0.1, .max = 2000, .derived = "`grid.frequency`",
	  .help = "the source's frequency" },
	{ "ramp", KEY_REAL, AT(ramp), "Hz/s", .preset = "0", .min = -1000, .max = 1000, .help = "how fast it changes from there" },
	{ "scr", KEY_REAL, AT(scr), .min = 0.1, .max = 1e6, .derived = "the scenario's grid", .help = "the grid's short-circuit ratio" },
	{ "resistors", KEY_REAL, PHASES(struct grid_event, resistors), .unit = "W", .max = 1e12, .derived = "0",
	  .help = "a load in each phase at the nominal voltage, or one for all; its star floats if the converter has no neutral" },
	{ "inductors", KEY_REAL, PHASES(struct grid_event, inductors), .unit = "var", .max = 1e12, .derived = "0",
	  .help = "likewise, with an X/R of 20" },
	{ "rectifier", KEY_REAL, AT(rectifier), "W", .preset = "0", .max = 1e10,
	  .help = "a diode bridge across all phases, with a reactor of 4 %, a charged capacitor, and about this load" },
	{ "short.phases", KEY_INTEGER, KEY_LIST(struct grid_event, shorted.phases.phase, shorted.phases.count), .one_for_all = true,
	  .min = 1, .max = ROTOR_MAX_PHASES, .help = "those that are shorted, each through a reactor; each opens again at a zero of its current" },
	{ "short.ground", KEY_BOOLEAN, AT(shorted.ground), .derived = "true for one phase, else false",
	  .help = "the reactors' common point is tied to the source's neutral" },
	{ "short.inductance", KEY_REAL, AT(shorted.inductance), "H", .min = 1e-8, .max = 100, .derived = "required for a short",
	  .help = "of each reactor" },
	{ "short.resistance", KEY_REAL, AT(shorted.resistance), "ohm", .max = 1e5, .derived = "for an X/R of 10", .help = "likewise" },
	{ "dc_voltage", KEY_REAL, AT(dc_voltage), "V", .max = 1e8, .derived = "nominal", .help = "the DC voltage of a stiff link" },
	{ "dc_power", KEY_REAL, AT(dc_power), "W", .min = -1e10, .max = 1e10, .derived = "`dc.power`",
	  .help = "what the DC side gives to the capacitor" },
	{ "freeze", KEY_BOOLEAN, AT(freeze), .preset = "false", .help = "the voltage measurements stand still" },
	{ "breaker_open", KEY_BOOLEAN, AT(breaker_open), .preset = "false",
	  .help = "the grid is cut off, and the converter is left with its filter and any loads; at 0 s, the bus is dead" },
	{ "input", KEY_TEXT, AT(input), .help = "an extra input, or one such as `run` or `p_set`; the others read what they do without an event" },
	{ "value", KEY_REAL, AT(value), .min = -1e12, .max = 1e12, .derived = "required with `input`", .help = "what that input reads" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct neighbour, field)
const struct key neighbour_keys[] = {
	{ "experiment", KEY_TEXT, AT(experiment), .required = true, .help = "its file, relative to this one" },
	{ "start", KEY_REAL, AT(start), "s", .preset = "0", .max = 1e7, .help = "when `simulate` starts it; under rotorsim, its own rotord does" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct link_fault, field)
const struct key fault_keys[] = {
	{ "at", KEY_REAL, AT(at), "s", .max = 1e7, .required = true, .help = "when, in simulated time" },
	{ "kind", KEY_CHOICE, AT(kind), .required = true,
	  .choices = (const char *const[]){ "none", "drop", "delay", "duplicate", "truncate", "restart", "exception", NULL },
	  .help = "what happens to the frame or the reply; restart renumbers the frames or closes the connections; exception is for Modbus" },
	{ "count", KEY_INTEGER, AT(count), .preset = "1", .min = 1, .max = 1e9, .help = "how many in a row" },
	{ "time", KEY_REAL, AT(time), "s", .preset = "0", .max = 60, .help = "how long a delay or a restart takes" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct scenario, field)
#define LIST(field, count) KEY_LIST(struct scenario, field, count)
#define ORDER(field) LIST(field.phase, field.count), .min = 1, .max = ROTOR_MAX_PHASES, .derived = "1, 2, 3 ..."
#define CHANNELS(name, field, symbol) \
	{ "sensors." name ".order", KEY_INTEGER, ORDER(sensors.field.order), \
	  .help = "the phase that each channel really reads" }, \
	{ "sensors." name ".gain", KEY_REAL, PHASES(struct scenario, sensors.field.gain), .min = -1000, .max = 1000, \
	  .derived = "1", .help = "for each channel or one for all; 0 is a dead sensor, and -1 an inverted one" }, \
	{ "sensors." name ".offset", KEY_REAL, PHASES(struct scenario, sensors.field.offset), .unit = symbol, \
	  .min = -1e7, .max = 1e7, .derived = "0", .help = "for each channel or one for all" }, \
	{ "sensors." name ".step", KEY_REAL, AT(sensors.field.step), symbol, .preset = "0", .max = 1e7, \
	  .help = "one count of the ADC; 0 for no quantisation" }
const struct key scenario_keys[] = {
	{ "name", KEY_TEXT, AT(name), .help = "shown in reports" },
	{ "duration", KEY_REAL, AT(duration), "s", .min = 1e-4, .max = 1e7,
	  .derived = "`simulate`: until all has settled; rotorsim: no end", .help = "how long to run" },
	{ "noise", KEY_REAL, AT(noise), "pu", .preset = "0", .max = 1,
	  .help = "the standard deviation on each measurement, against the nominal peak and the current limit" },
	{ "seed", KEY_INTEGER, AT(seed), .preset = "1", .max = 2e9, .help = "of the noise" },
	{ "grid.voltage", KEY_REAL, AT(voltage), "V", .max = 1e7, .derived = "the experiment's", .help = "the source's rms voltage" },
	{ "grid.frequency", KEY_REAL, AT(frequency), "Hz", .min = 0.1, .max = 2000, .derived = "the experiment's",
	  .help = "the source's frequency" },
	{ "grid.reversed", KEY_BOOLEAN, AT(reversed), .preset = "false", .help = "the phase sequence is negative" },
	{ "grid.scr", KEY_REAL, AT(scr), .min = 0.1, .max = 1e6,
	  .help = "the short-circuit ratio at the current limit; it gives the inductance, and the resistance for an X/R of 10" },
	{ "grid.inductance", KEY_REAL, PHASES(struct scenario, grid_inductance), .unit = "H", .min = 1e-8, .max = 100,
	  .derived = "0.5 to 1.1 mH, scaled", .help = "in series with the source, for each phase or one for all" },
	{ "grid.resistance", KEY_REAL, PHASES(struct scenario, grid_resistance), .unit = "ohm", .max = 1e5,
	  .derived = "0.1 to 0.2 ohm, scaled", .help = "likewise" },
	{ "grid.harmonics", KEY_RECORD, LIST(harmonics, harmonic_count), .unit = "harmonic", .record = harmonic_keys,
	  .help = "the source's distortion" },
	{ "grid.recording.file", KEY_TEXT, AT(recording.file),
	  .help = "a recording or a run's folder, relative to this file, whose voltages become the source" },
	{ "grid.recording.at", KEY_REAL, AT(recording.at), "s", .preset = "0.3", .max = 1e7, .help = "when it begins" },
	{ "grid.recording.from", KEY_REAL, AT(recording.from), "s", .preset = "0", .max = 1e9,
	  .help = "how much of its beginning is left out" },
	{ "grid.recording.to", KEY_REAL, AT(recording.to), "s", .max = 1e9, .derived = "its end", .help = "where it is cut off, from its first row" },
	{ "grid.recording.channels", KEY_TEXT, AT(recording.channels), .derived = "found by their names and units",
	  .help = "its phase voltages, as for `--channels`" },
	{ "grid.recording.rate", KEY_REAL, AT(recording.rate), "Hz", .min = 1e-3, .max = 1e10, .derived = "from its times",
	  .help = "its sample rate" },
	{ "grid.recording.to_phases", KEY_BOOLEAN, AT(recording.to_phases), .preset = "false", .help = "its voltages are line to line" },
	{ "filter.inductance", KEY_REAL, AT(inductance), "H", .min = 1e-8, .max = 100, .derived = "the experiment's",
	  .help = "the converter's true inductance" },
	{ "filter.resistance", KEY_REAL, AT(resistance), "ohm", .max = 1e5, .derived = "the experiment's",
	  .help = "its true resistance" },
	{ "filter.capacitance", KEY_REAL, AT(capacitance), "F", .min = 1e-11, .max = 1, .derived = "the experiment's, or 20 µF, scaled",
	  .help = "from each phase to neutral" },
	{ "filter.damping", KEY_REAL, AT(damping), "ohm", .max = 1e5, .derived = "the experiment's, or 2 ohm, scaled",
	  .help = "in series with the capacitor" },
	{ "filter.grid_side", KEY_REAL, AT(grid_side), "H", .max = 100, .derived = "the experiment's `converter.filter.inductance`",
	  .help = "the inductor between the capacitor and the grid" },
	{ "bridge.delay", KEY_INTEGER, AT(bridge.delay), "samples", .max = 16, .derived = "`converter.delay`",
	  .help = "the true delay" },
	{ "bridge.dead_time", KEY_REAL, AT(bridge.dead_time), "s", .preset = "0", .max = 1e-4, .help = "at each edge" },
	{ "bridge.frequency", KEY_REAL, AT(bridge.frequency), "Hz", .min = 1, .max = 1e6, .derived = "the sample rate",
	  .help = "of switching, which sets what dead time costs" },
	{ "bridge.order", KEY_INTEGER, ORDER(bridge.order), .help = "the phase that each duty really drives" },
	{ "sensors.bandwidth", KEY_REAL, AT(sensors.bandwidth), "Hz", .max = 1e8, .derived = "`converter.sensor_bandwidth`",
	  .help = "first order, of voltages and currents; 0 for no lag" },
	CHANNELS("voltages", voltages, "V"),
	CHANNELS("currents", currents, "A"),
	{ "sensors.dc_gain", KEY_REAL, AT(sensors.dc_gain), .preset = "1", .min = -1000, .max = 1000, .help = "of the DC voltage's sensor" },
	{ "sensors.from", KEY_REAL, AT(sensors.from), "s", .preset = "0", .max = 1e7,
	  .help = "when the gains and offsets begin to hold, for a sensor that fails under way" },
	{ "load.power", KEY_REAL, AT(load.power), "W", .preset = "0", .max = 1e10,
	  .help = "of a parallel RLC load on the converter's side of the breaker, resonant at the grid's frequency" },
	{ "load.quality", KEY_REAL, AT(load.quality), .preset = "1", .min = 0.001, .max = 100,
	  .help = "its quality factor: the power of its inductor over that of its resistor" },
	{ "dc.capacitance", KEY_REAL, AT(dc.capacitance), "F", .max = 1e4, .derived = "`control.dc_link.capacitance`, or 0",
	  .help = "of the DC link; 0 for a stiff one" },
	{ "dc.voltage", KEY_REAL, AT(dc.voltage), "V", .max = 1e8,
	  .derived = "0 with a precharge; what the diodes give with `control.dc_link`; else nominal", .help = "the capacitor's at first" },
	{ "dc.power", KEY_REAL, AT(dc.power), "W", .preset = "0", .min = -1e10, .max = 1e10,
	  .help = "what the DC side gives to the capacitor; negative is a load" },
	{ "dc.resistance", KEY_REAL, AT(dc.resistance), "ohm", .min = 1e-3, .max = 1e12, .derived = "none",
	  .help = "a load across the capacitor" },
	{ "switchgear.resistance", KEY_REAL, AT(switchgear.resistance), "ohm", .min = 1e-3, .max = 1e6, .derived = "10 ohm, scaled",
	  .help = "of the precharge path in each phase; it lies across the contactor, at the breaker" },
	{ "switchgear.time", KEY_REAL, AT(switchgear.time), "s", .preset = "0.03", .max = 60, .help = "that a contact takes to move" },
	{ "switchgear.fault", KEY_CHOICE, AT(switchgear.fault), .preset = "none",
	  .choices = (const char *const[]){ "none", "dead", "welded", NULL },
	  .help = "a dead coil leaves its contact open, and a welded contact never opens again" },
	{ "switchgear.faulty", KEY_CHOICE, AT(switchgear.faulty), .choices = contact_names, .preset = "contactor",
	  .help = "which contact has that fault" },
	{ "switchgear.from", KEY_REAL, AT(switchgear.from), "s", .preset = "0", .max = 1e7, .help = "when the fault begins" },
	{ "converters", KEY_RECORD, LIST(neighbours, neighbour_count), .unit = "converter", .record = neighbour_keys,
	  .help = "others on the same bus, with the same sample rate and phases" },
	{ "events", KEY_RECORD, LIST(events, event_count), .unit = "event", .record = event_keys, .help = "changes of the grid" },
	{ "faults", KEY_RECORD, LIST(faults, fault_count), .unit = "fault", .record = fault_keys,
	  .help = "faults of the link, for rotorsim" },
	{ 0 },
};
/* clang-format on */

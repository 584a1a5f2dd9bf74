/*
 * Every cause of a trip. A file that includes this defines the two macros first.
 *
 *   CAUSE(constant, name, verb, unit, advice)
 *   ON_CHANNEL(constant, channel, verb, unit, advice)    other words for one kind of channel
 *
 * They make the text "name: CHANNEL verb VALUE unit (limit ...) at sample ...; check advice".
 * With NULL for the unit there is no value.
 */
/* clang-format off */
#define MISSED ": the test pulses are off by"
#define COMMISSION "`rotorctl commission` finds them"
#define ARITHMETIC "the law for a division by zero, and for a state that grows without bound"
#define RINGING                                                                                    \
	"converter.filter, converter.delay and converter.sensor_bandwidth, which `rotorctl "       \
	"commission` measures, then the gains"

CAUSE(TRIP_NONE, "none", "is", "", NULL)
CAUSE(TRIP_NOT_FINITE, "not-finite", "is", "", NULL)
CAUSE(TRIP_OVERCURRENT, "overcurrent", "is", "A", NULL)
CAUSE(TRIP_OVERVOLTAGE, "overvoltage", "is", "V", NULL)
CAUSE(TRIP_SWELL, "swell", "has a lasting fundamental of", "V", NULL)
CAUSE(TRIP_DC_OVERVOLTAGE, "dc-overvoltage", "is", "V", NULL)
CAUSE(TRIP_DC_UNDERVOLTAGE, "dc-undervoltage", "is", "V", NULL)
CAUSE(TRIP_FREQUENCY, "frequency", "turn at", "Hz", NULL)
CAUSE(TRIP_RIDE_THROUGH, "ride-through", "dipped for", "s", NULL)
CAUSE(TRIP_FROZEN, "frozen", "stands still, and is wrong by", "A",
	"its sensor, its ADC and its scale, and whether the far end still updates it")
ON_CHANNEL(TRIP_FROZEN, CHANNEL_VOLTAGES, "stood still for", "s", "whether the far end still updates its inputs")
ON_CHANNEL(TRIP_FROZEN, CHANNEL_VOLTAGE, "stands still, and is wrong by", "V",
	"its sensor and its ADC, and whether the far end still updates it")
CAUSE(TRIP_OVERRUNS, "overruns", "was answered late again, after", "s", NULL)
CAUSE(TRIP_LINK_LOST, "link-lost", "gave no sample for", "s", NULL)
ON_CHANNEL(TRIP_LINK_LOST, CHANNEL_ANSWERS, "failed to write answers for", "s", NULL)
CAUSE(TRIP_FULL_SCALE, "full-scale", "is at the end of its range, at", "V",
	"its sensor and its ADC, and whether their range covers the overvoltage level")
ON_CHANNEL(TRIP_FULL_SCALE, CHANNEL_CURRENT, "is at the end of its range, at", "A",
	"its sensor and its ADC, and whether their range covers protection.overcurrent")
CAUSE(TRIP_DEAD, "dead", "reads zero, and is wrong by", "A",
	"its sensor's cable and supply, its position and scale in io.inputs, and that phase's fuse and gate driver")
ON_CHANNEL(TRIP_DEAD, CHANNEL_VOLTAGE, "reads zero, and is wrong by", "V",
	"its sensor's fuse, cable and supply, and its position in io.inputs")
CAUSE(TRIP_LEAP, "leap", "stepped further than the bridge can drive it, by", "A",
	"its sensor, its cable and its scale, and converter.inductance")
CAUSE(TRIP_UNSEEN, "unseen", "shows less than the bridge has driven, by", "A",
	"its scale and its sensor, converter.inductance, then the scales of the voltages")
CAUSE(TRIP_RUNAWAY, "runaway", "moves against the bridge, and has reached", "A",
	"its sign, the order of the phases, and whether answers reach the far end")
CAUSE(TRIP_SCALE, "scale", "disagrees with the voltage across its inductor by", "V",
	"its scale and converter.inductance, then the scales of the voltages")
ON_CHANNEL(TRIP_SCALE, CHANNEL_VOLTAGE, "disagrees with the bridge by", "V",
	"its scale and that of vdc, then the current's sensor and protection.voltage_error")
ON_CHANNEL(TRIP_SCALE, CHANNEL_DC, "disagrees with the grid's voltage by", "V",
	"its scale and those of the voltages, then protection.voltage_error")
CAUSE(TRIP_NO_CURRENT, "no-current", "have vanished, and lack", "A",
	"whether the hardware or the far end's watchdog has blocked the gates or opened the contactor, and the current sensors' supply and scale")
CAUSE(TRIP_CURRENT_SUM, "current-sum", "of a converter without a neutral sum to", "A",
	"each current's scale and sign, and for a path to earth or a neutral wire")
CAUSE(TRIP_TRACKING, "tracking", "stays off its reference by an rms of", "A",
	"the gains, converter.delay, the DC voltage, and the order and signs of the signals")
CAUSE(TRIP_SATURATION, "saturation", "has been clamped in each cycle for", "s",
	"whether the DC voltage is high enough for the grid's voltage and the set-point")
CAUSE(TRIP_STALE, "stale", "had a sample waiting for", "s",
	"what held rotord up, with `rotorctl doctor` and `rotorctl trace`")
ON_CHANNEL(TRIP_STALE, CHANNEL_ANSWERS, "brought no answer in time for", "s",
	"what holds rotord or the network up, with `rotorctl trace`, the far end's delay, and the signal io.inputs.applied")
ON_CHANNEL(TRIP_STALE, CHANNEL_FAR_END, "reports that the far end's watchdog has turned the converter off, after", "s",
	"the far end's delay and limit, and what holds rotord or the network up, with `rotorctl trace`")
ON_CHANNEL(TRIP_STALE, CHANNEL_PULSES, "was late for", "test pulses",
	"what holds rotord or the network up, with `rotorctl doctor` and `rotorctl trace`")
CAUSE(TRIP_OFFSET, "offset", "reads, with the bridge off,", "A", "its sensor, its ADC and its offset in io.inputs")
ON_CHANNEL(TRIP_OFFSET, CHANNEL_VOLTAGE, "has a mean, with the bridge off, of", "V",
	"its sensor and its offset in io.inputs")
CAUSE(TRIP_OSCILLATION, "oscillation", "and reaches", "A", RINGING)
ON_CHANNEL(TRIP_OSCILLATION, CHANNEL_VOLTAGE, "and reaches", "V", RINGING)
CAUSE(TRIP_GRID_LOST, "grid-lost", "find no way into the grid, and stay at", "A",
	"whether a breaker, a contactor or the fuses have opened")
CAUSE(TRIP_ISLAND, "island", "follow the converter's own push, to", "Hz",
	"whether a breaker has opened and left it alone with a load")
CAUSE(TRIP_SWAPPED, "swapped", "are swapped" MISSED, "A", "their cables, and their positions in io")
CAUSE(TRIP_ROTATED, "rotated", "are each on another's phase" MISSED, "A", "their order; " COMMISSION)
CAUSE(TRIP_INVERTED, "inverted", "is inverted" MISSED, "A", "which way round its sensor is, and the sign of its scale")
ON_CHANNEL(TRIP_INVERTED, CHANNEL_VOLTAGES, "are all inverted" MISSED, "A", "the sign of their scales")
ON_CHANNEL(TRIP_INVERTED, CHANNEL_CURRENTS, "are all inverted" MISSED, "A",
	"the sign of their scales: current is positive towards the grid")
ON_CHANNEL(TRIP_INVERTED, CHANNEL_DUTIES, "are all inverted" MISSED, "A",
	"the PWM's polarity: a higher duty raises the pole")
ON_CHANNEL(TRIP_INVERTED, CHANNEL_DUTY, "is inverted" MISSED, "A", "the PWM's polarity: a higher duty raises the pole")
CAUSE(TRIP_SILENT, "silent", "is dead" MISSED, "A",
	"its sensor's cable and supply, its position in io.inputs, and that phase's fuse and gate driver")
ON_CHANNEL(TRIP_SILENT, CHANNEL_VOLTAGE, "is dead" MISSED, "A",
	"its sensor's fuse, cable and supply, and its position in io.inputs")
CAUSE(TRIP_GAIN, "gain", "has another gain than the rest" MISSED, "A", "its scale, and that phase's inductor")
ON_CHANNEL(TRIP_GAIN, CHANNEL_CURRENTS, "answer the test pulses with", "A",
	"their scales, converter.inductance and converter.sensor_bandwidth")
CAUSE(TRIP_MISWIRED, "miswired", "fit no single mistake in the wiring, and miss the test pulses by", "%",
	"the order and signs of all signals; " COMMISSION)
CAUSE(TRIP_INTERLOCK, "interlock", "is", "", NULL)
CAUSE(TRIP_LIMIT, "limit", "is", "", NULL)
CAUSE(TRIP_STARVED, "starved", "gives, in a grid cycle, only", "samples",
	"the rate that it sustains, with `rotorctl probe`, and lower sample_rate to that")
CAUSE(TRIP_VOLTAGE_SUM, "voltage-sum", "between the lines sum to", "V",
	"each one's scale and sign, and that they go round: v1 - v2, v2 - v3, v3 - v1")
CAUSE(TRIP_NEUTRAL, "neutral", "sum, in the neutral, to a lasting peak of", "A",
	"the grid's unbalance, control.neutral_limit, and each current's scale")
CAUSE(TRIP_CURVE, "ride-through-curve", "has stayed as low as", "pu", NULL)
CAUSE(TRIP_PRECHARGE, "precharge", "has not levelled off above control.switchgear.charged in time, and is", "V",
	"the precharge relay, its resistors and fuses, any load on the link, and control.switchgear.precharge_time")
CAUSE(TRIP_STAYS_OPEN, "stays-open", "has not closed in", "s", "its coil's supply and its feedback")
CAUSE(TRIP_STAYS_CLOSED, "stays-closed", "has not opened in", "s",
	"for welded contacts, with the bench isolated by other means, and its feedback")
CAUSE(TRIP_HAS_OPENED, "has-opened", "has dropped out after", "s",
	"its coil's supply, the emergency stop's circuit and its feedback")
CAUSE(TRIP_HAS_CLOSED, "has-closed", "has closed unasked after", "s", "what else drives its coil, and its feedback")
CAUSE(TRIP_LOADED, "loaded", "flow through the diodes and spoil the test pulses, with up to", "A",
	"for a load on the DC link, which must wait until the converter runs")
CAUSE(TRIP_LAW, "law", "was given no number by the control law, but", "", "the law's arithmetic")
ON_CHANNEL(TRIP_LAW, CHANNEL_VOLTAGE, "is not a finite number, but", "", ARITHMETIC)
ON_CHANNEL(TRIP_LAW, CHANNEL_CURRENT, "would have been driven by the law to", "A",
	"the law's signs, gains and current limit, with `rotorctl simulate`, then the voltages' sensors")
ON_CHANNEL(TRIP_LAW, CHANNEL_CRASH, "has crashed", NULL, "it with `rotorctl simulate --gdb`")
ON_CHANNEL(TRIP_LAW, CHANNEL_EXIT, "has called exit, with status", "", "what it printed before that")
ON_CHANNEL(TRIP_LAW, CHANNEL_ERROR, "has reported an error", NULL, NULL)
ON_CHANNEL(TRIP_LAW, CHANNEL_OVERSTAY, "has overstayed the time for a step, and was ended after", "s",
	"for an endless loop, its step's time with `rotorctl check`, and control.law.timeout")
ON_CHANNEL(TRIP_LAW, CHANNEL_KILLED, "was killed from outside", NULL, "who sent that signal, and for a lack of memory")
CAUSE(TRIP_SYNCHRONISM, "lost-synchronism", "have slipped a pole against the converter's own, which turned at", "Hz",
	"whether the grid can carry the set-point, how long a fault lasted, and control.forming.inertia")
CAUSE(TRIP_SHORT_CIRCUIT, "short-circuit", "do not rise in a black start: at the current limit, their rms is only", "V",
	"the bus for a short circuit or an earthing switch, and for more load than the rating")
CAUSE(TRIP_LIVE_BUS, "live-bus", "read a dead bus, but a test pulse has met", "V",
	"the voltage sensors' fuses, cables and supply, and take the bus to be live")
/* clang-format on */

#undef MISSED
#undef COMMISSION
#undef ARITHMETIC
#undef RINGING
#undef CAUSE
#undef ON_CHANNEL

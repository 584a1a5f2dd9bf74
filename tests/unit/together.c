/*
 * Features at random, all on one healthy bench, under random commands, swaps, stalls, lost links
 * and grid events. ROTORD_TEST_CASES runs more of them, from the seed ROTORD_TEST_SEED on.
 */
#include <stdio.h>

#include "line.h"
#include "util/text.h"

#define RATE 10000
#define DURATION 5.0  /* s */
#define AFTERMATH 0.8 /* s in which an event may still be the cause of a trip */
#define TIMEOUT 300   /* periods */
#define ROUND_TRIP 8  /* periods in which both ends learn of each other */

static struct {
	int phases;
	bool neutral, filter, coasts, tells, contactor, precharge, feedback, dc_link;
	char fixed[2048]; /* all of the file but what a swap changes */
} rig;

static struct experiment *experiments[2];
static int64_t link_upset, grid_upset, grid_restored, unready,
        switched_at;     /* periods: until when, or when last */
static char story[1024]; /* its end */
static int seed;
static bool forms; /* most of its experiments do */

static bool chance(double share)
{
	return drand48() < share;
}

static double between(double low, double high)
{
	return low + (high - low) * drand48();
}

static const char *either(bool first, const char *text)
{
	return first ? text : "";
}

static PRINTF_LIKE(1) void tell(const char *format, ...)
{
	char text[128];
	va_list args;

	va_start(args, format);
	text_vformat(text, sizeof(text), format, args);
	va_end(args);
	if (strlen(story) > 600)
		memmove(story, story + 100, strlen(story + 100) + 1);
	text_append(story, sizeof(story), " %.4f %s;", (double)line.period / RATE, text);
}

static void fail_case(const char *what)
{
	fprintf(stderr, "seed %d:%s\n%.*s\n", seed, story, (int)bench_engine->exp->size,
	        bench_engine->exp->bytes);
	ck_abort_msg("seed %d: %s at %.4f s, while %s", seed, what, (double)line.period / RATE,
	             bench_outcome());
}

/* "10, 11, 12, " */
static const char *positions(int first, int count)
{
	static char lists[8][64];
	static int next;
	char *list = lists[next++ % COUNT_OF(lists)];

	*list = '\0';
	for (int k = 0; k < count; k++)
		text_append(list, sizeof(*lists), "%d, ", first + k);
	return list;
}

static void choose_rig(void)
{
	const int n = rig.phases = chance(0.8) ? 3 : 6;
	char coast[160];

	rig.neutral = chance(0.4);
	rig.filter = chance(0.5);
	rig.coasts = chance(0.6);
	rig.tells = chance(0.7);
	rig.contactor = chance(0.7);
	rig.dc_link = chance(0.5) && !forms;
	rig.precharge = rig.contactor && (rig.dc_link || chance(0.5));
	rig.feedback = rig.contactor && chance(0.5);

	const bool lines = !rig.neutral && chance(0.3), fewer = !rig.neutral && chance(0.3);

	text_format(coast, sizeof(coast), "coast: {cosines: [%s], sines: [%s], angle: 44},",
	            positions(20, n), positions(32, n));
	snprintf(rig.fixed, sizeof(rig.fixed),
	         "sample_rate: %d\ngrid: {phases: %d}\n"
	         "converter: {neutral: %s, dc_voltage: 800, resistance: 0.02, %s}\n"
	         "io: {listen: 'a:1', target: 'a:2', timeout: %g,\n"
	         "  inputs: {%s voltages: [%s], currents: [%s], dc_voltage: 30, %s\n"
	         "    extras: [{name: cooling, position: 40, ready: 1}, %s %s]},\n"
	         "  outputs: {duties: [%s], enable: 12, sample: 13, %s %s %s}}\n",
	         RATE, n, rig.neutral ? "true" : "false",
	         rig.filter ? "inductance: 0.5e-3, " TOLD : "inductance: 2e-3",
	         (double)TIMEOUT / RATE, either(lines, "line_to_line: true,"),
	         positions(0, n - (lines && chance(0.5))), positions(12, n - fewer),
	         either(rig.tells, "applied: 31,"),
	         either(rig.feedback, "{name: K1, position: 41, feedback_of: contactor},"),
	         either(rig.feedback && rig.precharge,
	                "{name: K2, position: 42, feedback_of: precharge}"),
	         positions(0, n), either(rig.coasts, coast),
	         either(rig.contactor, "contactor: 14,"), either(rig.precharge, "precharge: 15"));
}

static struct experiment *choose_experiment(void)
{
	static const char *const references[] = { "sinusoidal", "sinusoidal", "balanced",
		                                  "ripple-free" };
	const double share = rig.phases / 3.0;
	char control[512] = "";

	if (forms && chance(0.7))
		return test_parse("%scontrol: {current_limit: 135, forming: {inertia: %d, "
		                  "black_start: %s}, %s %s %s"
		                  "schedule: [{at: 0.1, p: %.0f, ramp: 0.1}]}",
		                  rig.fixed, (int)(lrand48() % 5),
		                  rig.filter && chance(0.3) ? "true" : "false",
		                  either(chance(0.5), "self_test: true,"),
		                  either(chance(0.2) && rig.neutral, "neutral_limit: 60,"),
		                  either(rig.contactor, "switchgear: {contact_time: 0.05},"),
		                  share * between(-3e4, 4e4));
	text_append(control, sizeof(control), "current_limit: %d, reference: %s, ",
	            chance(0.7) ? 135 : 100, references[lrand48() % COUNT_OF(references)]);
	text_append(control, sizeof(control), "%s", either(chance(0.5), "self_test: true, "));
	text_append(control, sizeof(control), "%s", either(chance(0.3), "support: {gain: 2}, "));
	text_append(control, sizeof(control), "%s",
	            either(chance(0.3), "volt_var: {droop: 0.1}, "));
	text_append(control, sizeof(control), "%s",
	            either(chance(0.3) && !rig.dc_link, "frequency_watt: {droop: 0.05}, "));
	text_append(control, sizeof(control), "%s",
	            either(chance(0.2) && rig.neutral, "neutral_limit: 60, "));
	text_append(control, sizeof(control), "%s",
	            either(rig.contactor, "switchgear: {contact_time: 0.05}, "));
	text_append(control, sizeof(control), "%s",
	            either(rig.dc_link, "dc_link: {capacitance: 8e-3, slew: 1500}, "));
	text_append(control, sizeof(control), "schedule: [{at: 0.1, p: %.0f, ",
	            rig.dc_link ? 0 : share * between(-3e4, 4e4));
	text_append(control, sizeof(control), "q: %.0f, ramp: 0.1}]", share * between(-2e4, 2e4));
	return test_parse("%scontrol: {%s}\n%s", rig.fixed, control,
	                  either(chance(0.25), "protection: {islanding: true}\n"));
}

static void begin(void)
{
	choose_rig();
	experiments[0] = choose_experiment();
	experiments[1] = choose_experiment();

	const double scr = 5 * pow(20, drand48());

	bench_begin_in(
	        experiments[0],
	        "{noise: 0.001, seed: %ld, grid: {scr: %g}, bridge: {dead_time: 2e-6}, %s %s}",
	        lrand48() % 1000, scr, either(rig.dc_link, "dc: {resistance: 400},"),
	        either(rig.dc_link, "switchgear: {resistance: 3}"));
	line_begin(rig.coasts ? NAN : experiment_holding_time(sim.exp) / 2);
	link_upset = grid_upset = unready = INT64_MIN / 2;
	tell("scr %.0f", scr);
	line_command(COMMAND_START);
}

static void command_at_random(void)
{
	static const enum command_kind kinds[] = { COMMAND_START, COMMAND_START, COMMAND_START,
		                                   COMMAND_RESET, COMMAND_STOP,  COMMAND_HALT,
		                                   COMMAND_SET,   COMMAND_SET,   COMMAND_SET,
		                                   COMMAND_SWAP,  COMMAND_SWAP };
	const double size = rig.phases / 3.0 * (chance(0.1) ? 1e6 : 3e4);
	struct command command = { kinds[lrand48() % COUNT_OF(kinds)] };

	command.point.p = rig.dc_link ? 0 : size * random_signed();
	command.point.q = MIN(size, 1e5) * random_signed();
	command.point.ramp = between(0.02, 0.1);
	command.point.dc_voltage = rig.dc_link && chance(0.3) ? between(760, 860) : NAN;
	if (command.kind == COMMAND_SWAP)
		command.exp = experiments[bench_engine->exp == experiments[0]];
	if (bench_engine->state == STATE_TRIPPED && command.kind == COMMAND_START)
		(void)line_command(COMMAND_RESET);
	if (command.kind == COMMAND_SET)
		tell("set %.0f W, %.0f var", command.point.p, command.point.q);
	else
		tell("%s", command_names[command.kind]);
	(void)line_order(command);
}

/* Without `applied`, nothing tells rotord of answers that are lost, or of a watchdog quicker than
 * it. */
static void upset_link(void)
{
	const unsigned kind = (unsigned)lrand48() % (rig.tells ? 5 : 2);
	const bool brief = (rig.coasts || rig.tells) && chance(0.7);
	const int length =
	        brief ? (int)pow(TIMEOUT, drand48()) : TIMEOUT + 2 + (int)(lrand48() % 2000);

	if (kind == 4) {
		line.lag = 1;
	} else {
		line.stalled = kind == 0 ? length : 0;
		line.mute = kind == 1 || kind == 3 ? length : 0;
		line.deaf = kind >= 2 ? length : 0;
	}
	link_upset = line.period + length + length / 4;
	tell("%s for %d", (const char *[]){ "stalled", "mute", "deaf", "cut", "slower" }[kind],
	     length);
}

static void upset_grid(void)
{
	struct grid_event *grid = &sim.plant.grid;
	const int kind = (int)(lrand48() % 5);
	const double level = kind == 1 ? between(0, 0.9) : between(0.3, 1);

	for (int k = 0; kind < 2 && k < rig.phases; k++)
		grid->amplitude.value[k] = kind || k % 3 == 0 ? level : 1;
	if (kind == 2)
		grid->frequency = between(49.5, 50.5);
	if (kind == 3 && rig.dc_link && line.gates && !now.testing)
		grid->dc_power = 2e4 * random_signed();
	if (kind == 4)
		strcpy(grid->input, "cooling");
	grid_restored = line.period + (int64_t)(RATE * between(0.02, chance(0.2) ? 1.5 : 0.3));
	*(kind == 4 ? &unready : &grid_upset) = grid_restored;
	tell("%s %.2f until %.4f",
	     (const char *[]){ "one phase at", "all at", "frequency", "DC power",
	                       "not ready" }[kind],
	     level, (double)grid_restored / RATE);
}

static void disturb(void)
{
	if (line.period == grid_restored) {
		bench_amplitude(1);
		sim.plant.grid.dc_power = 0;
		*sim.plant.grid.input = '\0';
	}
	if (line.period >= link_upset)
		line.lag = 0;
	if (!line.stalled && chance((bench_engine->state == STATE_RUNNING ||
	                                             bench_engine->state == STATE_SYNCHRONISING
	                                     ? 3.0
	                                     : 30.0) /
	                            RATE))
		command_at_random();
	if (line.period > link_upset && chance(1.0 / RATE))
		upset_link();
	if (line.period > grid_restored && chance(0.8 / RATE))
		upset_grid();
}

static void check_contacts(bool was_closed)
{
	const bool *closed = sim.plant.relays.closed;
	const double charged = 0.75 * experiment_rectified(sim.exp);
	const double dc_voltage = rig.dc_link ? sim.plant.capacitor : sim.plant.grid.dc_voltage;

	if (line.said.enable && !line.said.contact[ROTOR_CONTACTOR])
		fail_case("enable is on without the contactor");
	if (line.gates && (!closed[ROTOR_CONTACTOR] || closed[ROTOR_PRECHARGE]))
		fail_case("the gates switch behind an open contactor");
	if (closed[ROTOR_CONTACTOR] && !was_closed && dc_voltage < charged)
		fail_case("the contactor closes on an empty link");
	if (line.gates && line.period > link_upset && dc_voltage < charged)
		fail_case("the gates switch on an empty link");
}

static void check_agreement(void)
{
	const bool regulates = bench_engine->state == STATE_RUNNING && !bench_engine->testing;
	static int64_t agreed;

	if (line.period <= link_upset || line.waiting || bench_engine->testing ||
	    regulates == line.gates)
		agreed = line.period;
	else if (line.period > agreed + ROUND_TRIP)
		fail_case(line.gates ? "the far end is on" : "the far end is off");
}

/* Every part is healthy, so a trip may name only what was done to the bench. */
static void check_blame(void)
{
	const bool link = line.period < link_upset + (int64_t)(AFTERMATH * RATE);
	const bool grid = line.period < grid_upset + (int64_t)(AFTERMATH * RATE);

	switch (bench_engine->trip.cause) {
	case TRIP_STALE:
	case TRIP_LINK_LOST:
	case TRIP_STARVED:
		if (link)
			return;
		break;
	case TRIP_INTERLOCK:
		if (line.period < unready + line.waiting + ROUND_TRIP)
			return;
		break;
	case TRIP_OVERVOLTAGE: /* a filter rings when the grid is switched on, or a current
	                          off */
		if (link || grid || line.period < switched_at + RATE / 50)
			return;
		break;
	case TRIP_LOADED:
	case TRIP_OVERCURRENT:
	case TRIP_DC_OVERVOLTAGE:
	case TRIP_DC_UNDERVOLTAGE:
		if (link || grid)
			return;
		break;
	case TRIP_RIDE_THROUGH:
	case TRIP_FREQUENCY:
	case TRIP_SWELL:
	case TRIP_SATURATION:
	case TRIP_NEUTRAL:
	case TRIP_SYNCHRONISM:
	case TRIP_SHORT_CIRCUIT:
	case TRIP_LIVE_BUS:
		if (grid)
			return;
		break;
	default:
		break;
	}
	fail_case("a healthy part is blamed");
}

/* FNV-1a of all that rotord has said, for same_duties.py. */
static uint64_t digest_of(uint64_t digest)
{
	const struct values *said = &line.said;
	const double parts[] = { said->duty[0],
		                 said->duty[1],
		                 said->duty[2],
		                 said->cosine[0],
		                 said->sine[1],
		                 said->enable,
		                 said->contact[0],
		                 said->contact[1],
		                 now.state,
		                 now.waiting,
		                 now.q_set,
		                 now.phase[0].target,
		                 now.tracking_error,
		                 bench_engine->trip.cause,
		                 (double)bench_engine->trip.lead };
	uint8_t bytes[sizeof(parts)];

	memcpy(bytes, parts, sizeof(parts));
	for (size_t k = 0; k < sizeof(bytes); k++)
		digest = (digest ^ bytes[k]) * 0x100000001b3;
	return digest;
}

static void run_case(int number)
{
	const bool digests = test_setting("ROTORD_TEST_DIGEST", 0);
	uint64_t digest = 0xcbf29ce484222325;

	seed = number;
	srand48(seed);
	begin();
	while (line.period < (int64_t)(DURATION * RATE)) {
		disturb();

		const bool was_tripped = bench_engine->state == STATE_TRIPPED;
		const bool was_closed = sim.plant.relays.closed[ROTOR_CONTACTOR];
		const bool had_gates = line.gates;

		line_step();
		if ((had_gates && !line.gates) ||
		    (!was_closed && sim.plant.relays.closed[ROTOR_CONTACTOR]))
			switched_at = line.period;
		if (was_tripped && rig.dc_link &&
		    sim.plant.capacitor > sim.exp->protection.dc_overvoltage)
			grid_upset = MAX(grid_upset, line.period); /* it is still too high */
		if (rig.contactor)
			check_contacts(was_closed);
		check_agreement();
		if (!was_tripped && bench_engine->state == STATE_TRIPPED) {
			check_blame();
			tell("%s", trip_cause_names[bench_engine->trip.cause]);
		}
		digest = digests ? digest_of(digest) : 0;
	}
	if (digests)
		fprintf(stderr, "seed %d: %016jx\n", seed, (uintmax_t)digest);
}

/* Each of these has found a fault. */
TEST_EACH(features_that_once_met_badly, SLOW(9))
{
	run_case(((const int[]){ 2433, 37, 71, 135, 237, 437, 1576, 1687, 1951 })[_i]);
}

TEST_EACH(features_that_meet_stay_safe_agree_with_the_far_end_and_blame_no_healthy_part,
          test_setting("ROTORD_TEST_CASES", SLOW(24)))
{
	run_case(test_setting("ROTORD_TEST_SEED", 1) + _i);
}

TEST_EACH(and_so_they_do_where_the_converter_forms_the_grid,
          test_setting("ROTORD_TEST_CASES", SLOW(12)))
{
	forms = true;
	run_case(test_setting("ROTORD_TEST_SEED", 1) + _i);
}

#include "bench.h"
#include "config/reader.h"
#include "message/set_request.h"
#include "message/trip_text.h"
#include "util/text.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

struct simulation sim;
struct snapshot now;
struct flaws flaws;
const struct engine *bench_engine = &sim.engine;

static double held[ROTOR_MAX_PHASES];
static bool holding;
static unsigned gap;

void bench_rebuild(int delay)
{
	plant_init(&sim.plant, sim.exp, &sim.scenario, delay);
}

void bench_begin(struct experiment *exp, int delay)
{
	struct error err;

	sim.exp = exp;
	ck_assert_msg(!law_runner_load(&sim.law, exp, -1, &err), "%s", err.text);
	ck_assert_int_eq(scenario_load(&sim.scenario, NULL, exp, &err), 0);
	bench_rebuild(delay);
	flaws.late = 0;
	memset(flaws.extra, 0, sizeof(flaws.extra));
	memset(&sim.engine, 0x55, sizeof(sim.engine));
	engine_init(&sim.engine, exp);
}

struct experiment *bench_lcl(const char *converter, const char *control, const char *more)
{
	return test_parse("sample_rate: 10000\n" TEST_IO
	                  "converter: {dc_voltage: 750, inductance: 0.5e-3, resistance: 0.01, %s}\n"
	                  "control: {current_limit: 135, %s}\n%s\n",
	                  converter, control, more);
}

struct experiment *bench_sensed(const char *inputs, const char *control)
{
	return test_parse("sample_rate: 10000\n"
	                  "io: {listen: 'a:1', target: 'a:2', inputs: {%s, dc_voltage: 6},\n"
	                  "     outputs: {duties: [0, 1, 2], enable: 3}}\n"
	                  "converter: {dc_voltage: 750, inductance: 0.5e-3, resistance: 0.01,\n"
	                  "            neutral: false, " TOLD "}\n"
	                  "control: {current_limit: 135, %s}\n",
	                  inputs, control);
}

void bench_begin_in(struct experiment *exp, const char *scenario, ...)
{
	const int fd = memfd_create("scenario", 0);
	struct error err;
	char path[32];
	va_list args;

	va_start(args, scenario);
	vdprintf(fd, scenario, args);
	va_end(args);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	bench_begin(exp, 1);
	ck_assert_msg(!scenario_load(&sim.scenario, path, exp, &err), "%s", err.text);
	close(fd);
	bench_rebuild(sim.scenario.bridge.delay);
	now = (struct snapshot){ 0 };
}

void bench_take_conduct(bool first_release, const char *io)
{
	char text[400];
	const int size = snprintf(text, sizeof(text),
	                          "sample_rate: 10000\nconverter: {dc_voltage: 800, inductance: "
	                          "2e-3}\ncontrol: {current_limit: 120}\n%s",
	                          io);
	const struct reader_input in = { .path = "test.yaml",
		                         .bytes = text,
		                         .size = (size_t)size,
		                         .first_release = first_release };
	struct reader reader;
	struct error err;

	ck_assert_msg(!reader_open(&reader, &in, &err), "%s", err.text);
	sim.exp->conduct = reader.exp->conduct;
	experiment_destroy(reader_close(&reader, false, &err));
}

void bench_supply(const struct engine *engine, struct command *command)
{
	struct error err;

	ck_assert_msg(!law_runner_supply(&sim.law, engine, command, &err), "%s", err.text);
}

const char *bench_command(enum command_kind kind)
{
	struct command command = { .kind = kind };

	bench_supply(&sim.engine, &command);
	return engine_command(&sim.engine, &command);
}

const char *bench_swap(const struct experiment *next)
{
	return engine_command(&sim.engine, &(struct command){ COMMAND_SWAP, .exp = next });
}

void bench_lose_link(void)
{
	engine_command(&sim.engine,
	               &(struct command){ COMMAND_TRIP, .trip.cause = TRIP_LINK_LOST });
}

void bench_set(double p, double q)
{
	engine_command(&sim.engine, &(struct command){ COMMAND_SET, .point = { 0, p, q, 0 } });
}

void bench_set_law(const char *name, double value)
{
	static struct experiment *changed;
	char key[64];
	json_t *values = json_pack("{sf}", text_format(key, sizeof(key), "law.%s", name), value);
	struct command set;
	struct error err;

	ck_assert_msg(!command_from_values(&set, values, sim.engine.exp, NULL, &err), "%s",
	              err.text);
	ck_assert_ptr_null(engine_command(&sim.engine, &set));
	json_decref(values);
	experiment_destroy(changed);
	changed = (struct experiment *)set.exp;
}

void bench_amplitude(double amplitude)
{
	for (int k = 0; k < sim.exp->grid.phases; k++)
		sim.plant.grid.amplitude.value[k] = amplitude;
}

static double convert(double x, double gain, double size)
{
	x = x * (1 + gain * flaws.gain_error) + size * flaws.noise * random_signed();
	return flaws.step ? size * flaws.step * round(x / (size * flaws.step)) : x;
}

const double *bench_answer(const struct rotor_measurement *m, unsigned steps)
{
	const struct engine_input in = { .m = m,
		                         .steps = steps,
		                         .late = flaws.late,
		                         .extra = flaws.extra,
		                         .external = flaws.external };
	static struct engine_output out;

	engine_answer(&sim.engine, &in, &out);
	return out.enabled ? out.duty : NULL;
}

static void answer(const struct rotor_measurement *truth)
{
	struct rotor_measurement m = *truth;

	for (int k = 0; k < sim.exp->grid.phases; k++) {
		m.i[k] = convert(m.i[k], k % 3 - 1, 1);
		m.v[k] = convert(m.v[k], 0.5 * (1 - k % 3), 2);
	}
	m.dc_voltage *= 1 + flaws.gain_error;
	if (flaws.sense)
		flaws.sense(&m);

	for (int k = 0; k < sim.exp->io.extra_count; k++)
		if (sim.exp->io.extras[k].feedback_of != UNSET && !flaws.own_feedback)
			flaws.extra[k] = plant_extra(&sim.plant, k);

	const double *duty = bench_answer(&m, 1 + gap);

	gap = 0;
	if (flaws.lost_answers) {
		flaws.lost_answers--;
	} else {
		holding = duty;
		if (duty)
			memcpy(held, duty, sizeof(held));
	}
	engine_observe(&sim.engine, &now);
	sim.plant.relays.told = now.contacts;
}

static double step(void)
{
	struct rotor_measurement m;
	double duty[ROTOR_MAX_PHASES], peak = 0;

	plant_measure(&sim.plant, &m);
	if (flaws.lost_samples) {
		flaws.lost_samples--;
		gap++;
	} else {
		answer(&m);
	}
	for (int k = 0; k < sim.exp->grid.phases; k++) {
		/* Ripple rounds off the step of dead time's error at zero current. */
		duty[k] = held[k] - flaws.dead_time * fmax(fmin(m.i[k] / 8, 1), -1);
		peak = fmax(peak, fabs(m.i[k]));
	}
	plant_step(&sim.plant, holding && !flaws.blocked ? duty : NULL);
	return peak;
}

double bench_run(double seconds)
{
	double peak = 0;

	for (int64_t k = experiment_samples(sim.exp, seconds); k > 0; k--)
		peak = fmax(peak, step());
	return peak;
}

double bench_run_to_trip(double seconds)
{
	double peak = 0;

	for (int64_t k = experiment_samples(sim.exp, seconds); k > 0 && now.state != STATE_TRIPPED;
	     k--)
		peak = fmax(peak, step());
	return fmax(peak, bench_run(3 / sim.exp->sample_rate));
}

void bench_begin_running(const char *more)
{
	bench_begin(test_experiment("schedule: [{at: 0, p: 20000}]", more), 1);
	bench_command(COMMAND_START);
	bench_run(0.3);
	assert_outcome("running");
}

const char *bench_outcome(void)
{
	static char text[TRIP_TEXT_SIZE];

	if (bench_engine->state != STATE_TRIPPED)
		return state_names[bench_engine->state];
	return trip_text(&bench_engine->trip, NULL, text, sizeof(text));
}

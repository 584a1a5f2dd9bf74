#include "line.h"

#define QUEUE 4096
#define CATCH_UP 5 /* answers in a period */
#define REMINDER 0.001

struct line line;

struct queue {
	struct {
		struct values values;
		int64_t period; /* in which a sample was sent, or an answer arrives */
	} entry[QUEUE];
	int64_t written, read;
};

static struct queue samples, answers;
static struct values far;
static struct link wire;
static int64_t last_sample, last_answer; /* periods */
static bool flowing;

static void push(struct queue *q, const struct values *values, int64_t period)
{
	if (q->written - q->read == QUEUE)
		ck_abort_msg("the queue is full");
	q->entry[q->written % QUEUE].values = *values;
	q->entry[q->written++ % QUEUE].period = period;
}

static void send_off(struct link *link, struct values *answer)
{
	line.said = *answer;
	if (!line.deaf)
		push(&answers, answer, line.period + line.lag);
}

static fault_t send_answer(struct link *link, const struct link_sample *sample,
                           struct values *answer)
{
	send_off(link, answer);
	last_answer = line.period;
	return 0;
}

static bool is_past_timeout(int64_t periods)
{
	return periods * wire.period > wire.timeout;
}

/* The loop reads the real clock, so times are given to it as they would stand to that. */
static enum link_event receive(struct link *link, struct link_sample *sample)
{
	if (samples.read == samples.written) {
		if (!flowing)
			return line.period % experiment_samples(sim.exp, REMINDER) ? LINK_NOTHING
			                                                           : LINK_QUIET;
		if (!is_past_timeout(line.period - last_sample))
			return LINK_NOTHING;
		flowing = false;
		sample->due = clock_now() - link->timeout;
		return LINK_LOST;
	}

	const int64_t sent = samples.entry[samples.read % QUEUE].period;

	sample->values = samples.entry[samples.read++ % QUEUE].values;
	sample->header.id = (uint32_t)sent;
	sample->steps = flowing ? (unsigned)(sent - last_sample) : 1;
	sample->woke = sample->due = line.loop.computed - (last_answer - sent) * link->period;
	if (is_past_timeout(line.period - sent))
		sample->since = clock_now() - (line.period - sent) * link->period;
	last_sample = sent;
	flowing = true;
	return LINK_SAMPLE;
}

void line_begin(double watchdog)
{
	static const struct link_ops ops = { .receive = receive,
		                             .send = send_answer,
		                             .off = send_off };
	const struct experiment *exp = sim.exp;

	wire = (struct link){ &ops,
		              exp->io,
		              .phases = exp->grid.phases,
		              .period = clock_from_seconds(1 / exp->sample_rate),
		              .timeout = clock_from_seconds(exp->io.timeout),
		              .sender_is_clock = true };
	ck_assert_int_eq(turn_init(&line.loop, exp, &wire), 0);
	line.receiver = receiver_create(exp, watchdog, sim.scenario.bridge.delay);
	bench_engine = &line.loop.engine;
}

static void take_turn(struct order *order, const struct link_sample *sample)
{
	struct loop *loop = &line.loop;

	turn_take(loop, order, sample);
	while (ring_peek(&loop->events))
		ring_release(&loop->events);
	if (!loop->engine_lent)
		return;
	turn_observe(loop);
	memcpy(&now, ring_peek(&loop->snapshots), snapshot_size(sim.exp->grid.phases));
	ring_release(&loop->snapshots);
}

const char *line_order(struct command command)
{
	struct order order = { command };

	bench_supply(&line.loop.engine, &order.command);
	take_turn(&order, NULL);
	return order.refusal;
}

static void serve(void)
{
	struct link_sample sample;

	for (int left = CATCH_UP; left && link_receive(&wire, &sample) != LINK_NOTHING; left--) {
		take_turn(NULL, &sample);
		if (samples.read == samples.written)
			break;
	}
}

void line_step(void)
{
	const double applied = far.applied;

	plant_measure(&sim.plant, &far.m);
	for (int k = 0; k < sim.exp->io.extra_count; k++)
		far.extra[k] = plant_extra(&sim.plant, k);
	memcpy(far.external, flaws.external, sizeof(far.external));
	far.counter = (double)(line.period % COUNTER_MODULUS);
	if (!line.mute)
		push(&samples, &far, line.period);
	if (!line.stalled)
		serve();
	while (answers.read < answers.written &&
	       answers.entry[answers.read % QUEUE].period <= line.period)
		far = answers.entry[answers.read++ % QUEUE].values;
	far.applied = applied;

	const double *duty = receiver_step(line.receiver, &far, (uint32_t)line.period);

	line.gates = duty;
	plant_step(&sim.plant, duty);
	sim.plant.relays.told = receiver_contacts(line.receiver, &far);
	line.waiting = (int)(samples.written - samples.read);
	line.stalled -= line.stalled > 0;
	line.deaf -= line.deaf > 0;
	line.mute -= line.mute > 0;
	line.period++;
}

double line_run(double seconds)
{
	sim.plant.peak_current = 0;
	for (int64_t k = experiment_samples(sim.exp, seconds); k > 0; k--)
		line_step();
	return sim.plant.peak_current;
}

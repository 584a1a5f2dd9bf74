#include "io/link.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "config/sensing.h"
#include "io/applied.h"
#include "util/text.h"

#define QUENCH_TIME (5 * MILLISECOND) /* from off until the contacts open */
#define LONGEST_GAP 60                /* s */
#define ID_MODULUS (1U << 31) /* right for ids that wrap to zero and for those that go negative */

const char *const link_counter_names[] = {
	"short",         "long",      "malformed",   "foreign_device", "foreign_host",
	"batched",       "duplicate", "reordered",   "missed",         "restarts",
	"send_failures", "faults",    "connections", "stale",          NULL,
};

struct link *link_open(const struct experiment *exp, const struct link_options *options,
                       struct error *err)
{
	static const struct link_ops *const drivers[] = { &udp_ops, &modbus_ops, &modbus_ops,
		                                          &replay_ops, &modbus_ops };
	const struct link_ops *ops = drivers[exp->io.type];
	struct link *link = calloc(1, ops->size);

	if (!link) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	link->ops = ops;
	link->io = exp->io;
	link->options = *options;
	link->writes_on_connect = !options->silent;
	link->options.silent |= !experiment_answers(exp);
	link->phases = exp->grid.phases;
	link->dc_voltage = exp->converter.dc_voltage;
	link->period = clock_from_seconds(1 / exp->sample_rate);
	link->timeout = clock_from_seconds(exp->io.timeout);
	link->claim = -1;
	wiring_inputs(&exp->io, &link->inputs);
	wiring_outputs(&exp->io, &link->outputs);
	sequence_init(
	        &link->sequence, exp->io.counter.position == UNSET ? ID_MODULUS : COUNTER_MODULUS,
	        (uint32_t)experiment_samples(exp, fmin(fmax(exp->io.timeout, 1), LONGEST_GAP)));
	cadence_init(&link->cadence, exp);
	if (ops->open(link, err)) {
		link_close(link);
		return NULL;
	}
	link->options.heir_of = NULL;
	link->options.header = NULL;
	return link;
}

int link_start(struct link *link, struct error *err)
{
	return link->ops->start ? link->ops->start(link, err) : 0;
}

/* As the far end knows it. */
static uint32_t number_of(const struct link *link, const struct link_sample *sample)
{
	const bool counted = link->io.counter.position != UNSET;

	return (counted ? (uint32_t)llround(sample->values.counter) : sample->header.id) %
	       COUNTER_MODULUS;
}

enum link_event link_receive(struct link *link, struct link_sample *sample)
{
	cadence_catch_up(&link->cadence);
	sample->code = 0;
	sample->since = 0;
	sample->steps = 1;
	sample->age = 0;
	sample->values.m.dc_voltage = link->dc_voltage;
	sample->event = link->ops->receive(link, sample);
	sample->read = clock_now();
	if (sample->event == LINK_SAMPLE)
		counter_add(&link->counter[LINK_MISSED], sample->steps - 1);
	else if (sample->event == LINK_LOST)
		sequence_forget(&link->sequence);
	if (sample->event == LINK_SAMPLE && link->io.applied.position != UNSET)
		sample->age = applied_age(number_of(link, sample), sample->values.applied);
	return sample->event;
}

void link_alarm(struct link *link)
{
	int64_t alarm = link->alarm;

	if (alarm && clock_now() >= alarm &&
	    atomic_compare_exchange_strong(&link->alarm, &alarm, 0))
		link->ops->interrupt(link);
}

static struct values *answer_of(struct link *link, const double *duty, struct values *answer)
{
	const unsigned held = link->dead ? link->held | HOLD_OFF : link->held;

	values_set_answer(answer, link->phases, held ? NULL : duty, counter_read(&link->answers));
	answer->sample = (double)counter_read(&link->answered);
	for (int k = 0; k < link->io.column_count; k++)
		answer->column[k] = 0;
	for (unsigned k = 0, closed = held & HOLD_OPEN ? 0 : link->contacts; closed;
	     k++, closed >>= 1)
		answer->contact[k] = closed & 1;
	return answer;
}

void link_ask_contacts(struct link *link, unsigned closed)
{
	if (closed != link->contacts)
		link->contacts = closed;
}

fault_t link_send(struct link *link, const struct link_sample *sample, struct link_answer given)
{
	struct values answer;

	if (link->options.silent || !link->ops->send)
		return 0;
	if (link->io.sample.position != UNSET)
		counter_set(&link->answered, number_of(link, sample));
	if (answer_of(link, given.duty, &answer)->enable != 0 && given.coast)
		values_set_coast(&answer, link->phases, given.coast);
	for (int k = 0; given.column && k < link->io.column_count; k++)
		answer.column[k] = given.column[k];

	const fault_t code = link->ops->send(link, sample, &answer);

	counter_add(&link->answers, 1);
	return code;
}

void link_off(struct link *link)
{
	struct values answer;

	if (!link->options.silent && link->ops->off)
		link->ops->off(link, answer_of(link, NULL, &answer));
}

void link_remind(struct link *link, const struct link_sample *quiet)
{
	struct values answer;

	if (link->ops->off)
		link_off(link);
	else if (!link->options.silent)
		(void)link->ops->send(link, quiet, answer_of(link, NULL, &answer));
}

void link_hold_off(struct link *link)
{
	struct values answer;

	link_hold(link, HOLD_OFF);
	if (link->options.silent || !link->ops->panic)
		return;
	link->ops->panic(link, answer_of(link, NULL, &answer));

	const bool closed = link->contacts && !(link->held & HOLD_OPEN);

	if (closed)
		clock_sleep(QUENCH_TIME);
	link_hold(link, HOLD_OPEN);
	if (closed)
		link->ops->panic(link, answer_of(link, NULL, &answer));
}

void link_panic(struct link *link)
{
	link->dead = true;
	link_hold_off(link);
	/* An answer that was already on its way may have come after that. */
	clock_sleep(5 * MILLISECOND);
	link_hold_off(link);
}

int link_finish(struct link *link, bool last, struct error *err)
{
	struct values answer;

	if (link->options.silent || !link->ops->finish)
		return 0;
	if (link->contacts)
		link_hold_off(link);
	return link->ops->finish(link, answer_of(link, NULL, &answer), last, err);
}

bool link_same_target(const struct link *a, const struct link *b)
{
	return !strcmp(a->claim_name, b->claim_name);
}

bool link_header(const struct link *link, uint8_t bytes[FRAME_MAX_HEADER])
{
	if (link->options.silent || !link->ops->header)
		return false;
	link->ops->header(link, bytes);
	return true;
}

void link_close(struct link *link)
{
	if (!link)
		return;
	link->ops->close(link);
	if (link->claim >= 0)
		close(link->claim);
	free(link);
}

char *link_complaint(const struct link *link, char out[FAULT_TEXT_SIZE])
{
	if (link->io.type == IO_UDP)
		return traffic_complaint(&link->traffic, &link->io, link->inputs.size, out,
		                         FAULT_TEXT_SIZE);
	return fault_text(link->last_fault, out);
}

/* An abstract socket name has one owner, needs no directory, and dies with its process. */
int link_claim(struct link *link, const char *name, struct error *err)
{
	const struct link *old = link->options.heir_of;
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	text_format(link->claim_name, sizeof(link->claim_name), "%s", name);
	if (old && link_same_target(old, link)) {
		link->claim = fcntl(old->claim, F_DUPFD_CLOEXEC, 0);
		return link->claim < 0 ? error_system(err, "%s: %s", name, strerror(errno)) : 0;
	}
	text_format(address.sun_path + 1, sizeof(address.sun_path) - 1, "rotord %s",
	            link->claim_name);
	link->claim = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (link->claim >= 0 && !bind(link->claim, (struct sockaddr *)&address, sizeof(address)))
		return 0;
	return error_system(err, "%s: %s", name,
	                    errno == EADDRINUSE ? "already in use by another rotord"
	                                        : strerror(errno));
}

void link_unpack(const struct link *link, const uint8_t *image, struct values *values)
{
	values_unpack(&link->inputs, image, values);
	sensing_to_phases(&link->io, link->phases, &values->m);
}

enum link_counter link_judge(struct link *link, struct link_sample *sample, uint32_t id)
{
	const bool counted = link->io.counter.position != UNSET, stated = link->io.id_step != UNSET;
	const uint32_t step = (uint32_t)(stated ? link->io.id_step : link->cadence.ids + 0.5);
	struct sequence_move move;

	if (counted && !(fabs(sample->values.counter) < 0x1p62))
		return LINK_MALFORMED;

	const enum sequence_verdict verdict = sequence_judge(
	        &link->sequence, counted ? (uint32_t)llround(sample->values.counter) : id, step,
	        &move);

	if (verdict == SEQUENCE_DUPLICATE || verdict == SEQUENCE_REORDERED)
		return verdict == SEQUENCE_DUPLICATE ? LINK_DUPLICATE : LINK_REORDERED;
	counter_add(&link->counter[LINK_RESTARTS], verdict == SEQUENCE_RESTART);
	sample->steps = cadence_steps(&link->cadence, sample->values.m.v, move.ahead, move.own);
	if (stated)
		sample->steps = MAX((move.ahead + step / 2) / step, 1);
	return LINK_COUNTERS;
}

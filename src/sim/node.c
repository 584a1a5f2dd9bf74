#include "sim/node.h"

#include "config/sensing.h"
#include "util/clock.h"
#include "util/signals.h"

int node_init(struct node *node, double watchdog, struct error *err)
{
	const int delay = node->scenario.bridge.delay;

	wiring_inputs(&node->exp->io, &node->inputs);
	wiring_outputs(&node->exp->io, &node->outputs);
	if (node->exp->io.sample_bytes != UNSET)
		node->inputs.size = node->exp->io.sample_bytes;
	plant_init(&node->plant, node->exp, &node->scenario, delay);
	node_measure(node);
	for (int k = 0; k < node->exp->io.external_count; k++)
		if (isnan(node->values.external[k]))
			return error_input(err,
			                   "%s: to send '%s', rotorsim needs a plain number for it "
			                   "under control.law.parameters",
			                   node->exp->path, node->exp->io.externals[k].named.name);
	node->receiver = receiver_create(node->exp, watchdog, delay);
	return node->receiver ? 0 : error_system(err, "out of memory");
}

void node_free(struct node *node)
{
	free(node->receiver);
	scenario_free(&node->scenario);
	experiment_destroy(node->exp);
}

void node_measure(struct node *node)
{
	const struct io_config *io = &node->exp->io;

	plant_measure(&node->plant, &node->values.m);
	if (io->line_to_line)
		sensing_to_lines(node->exp->grid.phases, node->values.m.v, node->values.m.v);
	for (int k = 0; k < io->extra_count; k++)
		node->values.extra[k] = plant_extra(&node->plant, k);
	plant_externals(&node->plant, node->values.external);
	node->values.counter = (double)(node->plant.sample % COUNTER_MODULUS);
}

static const double *obey(struct node *node)
{
	const struct io_config *io = &node->exp->io;

	/* A real far end knows when a frame has come, whatever is in it. */
	if (io->heartbeat.position == UNSET)
		node->values.heartbeat = (double)node->answers;

	const double *duty = receiver_step(
	        node->receiver, &node->values,
	        io->counter.position == UNSET ? node->id : (uint32_t)node->plant.sample);

	node->enabled += duty != NULL;
	return duty;
}

void node_step(struct node *first)
{
	for (struct node *node = first->next; node; node = node->next)
		plant_answer(&node->plant, obey(node));
	plant_step(&first->plant, obey(first));
	for (struct node *node = first; node; node = node->next) {
		node->plant.relays.told = receiver_contacts(node->receiver, &node->values);
		node_measure(node);
	}
}

bool node_is_done(const struct node *node)
{
	return node->plant.sample >= node->length || signals_stop_requested();
}

int64_t node_due(const struct node *node)
{
	return node->start + clock_from_seconds(plant_time(&node->plant));
}

struct link_fault node_take_fault(struct node *node)
{
	const struct link_fault *fault = &node->scenario.faults[node->next_fault];

	if (node->next_fault == node->scenario.fault_count ||
	    node->plant.sample < experiment_samples(node->exp, fault->at))
		return (struct link_fault){ .kind = FAULT_NONE };
	if (++node->fault_uses == fault->count) {
		node->next_fault++;
		node->fault_uses = 0;
	}
	return *fault;
}

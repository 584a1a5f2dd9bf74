#include "sim/node.h"

#include "util/clock.h"
#include "util/signals.h"

void node_measure(struct node *node)
{
	plant_measure(&node->plant, &node->values.m);
	node->values.counter = (double)(node->plant.sample % COUNTER_MODULUS);
}

void node_step(struct node *node)
{
	const double now = plant_time(&node->plant);

	if (node->values.heartbeat != node->heartbeat) {
		node->heartbeat = node->values.heartbeat;
		node->heartbeat_time = now;
	}

	const bool on = node->values.enable > 0.5 && !(now - node->heartbeat_time > node->watchdog);

	node->enabled += on;
	plant_step(&node->plant, on ? node->values.duty : NULL);
	node_measure(node);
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

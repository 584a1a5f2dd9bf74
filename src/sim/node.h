/* The plant as the far end of a link. It reads the experiment's `io` section from the other side.
 */
#ifndef SIM_NODE_H
#define SIM_NODE_H

#include "sim/plant.h"
#include "sim/receiver.h"

enum node_pace {
	NODE_REAL_TIME, /* by the clock, coasting on the last answer, or holding it, if the next is
	                   late */
	NODE_LOCKSTEP,  /* one step for each answer, as fast as they come */
	NODE_PACED,     /* in lockstep, but never ahead of the clock */
};

struct node {
	struct experiment *exp;
	struct scenario scenario;
	struct plant plant;
	struct wiring inputs, outputs;
	int pace;
	struct receiver *receiver;
	int64_t length; /* samples */
	int64_t start;  /* the clock at sample 0 */

	struct values values; /* the latest measurements and the latest answer */
	uint32_t id;          /* of the latest frame, where it has one */
	int next_fault, fault_uses;
	int64_t answers, enabled;
	struct node *next; /* the scenario's other converters, in turn; over UDP alone */
};

/* Once it has its experiment and its scenario. See receiver_create() for the watchdog. */
int node_init(struct node *node, double watchdog, struct error *err);
void node_free(struct node *node);

void node_measure(struct node *node);

/* Moves on by one sample under the latest answer, and measures. So do those after it. */
void node_step(struct node *first);

bool node_is_done(const struct node *node);

/* When the present sample is due, by the clock. */
int64_t node_due(const struct node *node);

/* The scenario's fault for the frame or reply that is about to go out. */
struct link_fault node_take_fault(struct node *node);

int node_serve_udp(struct node *first, struct error *err);
int node_serve_modbus(struct node *node, struct error *err);

#endif

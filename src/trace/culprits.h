/* Lays the holds over the cycles: what made each late one late, and who is most to blame in all. */
#ifndef TRACE_CULPRITS_H
#define TRACE_CULPRITS_H

#include <jansson.h>
#include <stdbool.h>

#include "trace/hold.h"

/* In ns of the holds' clock. */
struct lapse {
	int64_t due, sent;
	int64_t usual;   /* what a cycle takes anyway */
	int64_t waiting; /* by how much reading and sending took longer than usual */
};

struct culprits;

struct culprits *culprits_create(void);
void culprits_destroy(struct culprits *c);

/* Whether the link is one on which reading and sending wait for a node. */
void culprits_set_polling(struct culprits *c, bool polls);

/* Holds and cycles come in the order in which they ended. */
void culprits_add_hold(struct culprits *c, const struct hold *hold);
void culprits_add_cycle(struct culprits *c, const struct lapse *cycle, bool late);

/* For the cycle just added: what held it up, the longest first; and all that went on round it. */
json_t *culprits_of_cycle(const struct culprits *c);
json_t *culprits_timeline(const struct culprits *c);

/* By the time that each cost the late cycles, with no moment counted twice. */
json_t *culprits_rank(const struct culprits *c);

#endif

/* Follows the kernel's events, and finds where one rotord's real-time threads were held up. */
#ifndef TRACE_HOLDS_H
#define TRACE_HOLDS_H

#include "trace/kernel.h"

#define HOLDS_SHORTEST 10000 /* ns; a shorter one is the ordinary cost of a switch */

struct holds;

/* `found` gets each hold as it ends. Free the result with free(). */
struct holds *holds_create(int pid, void (*found)(void *context, const struct hold *hold),
                           void *context);

/* Events come in order of time. */
void holds_take(struct holds *h, const struct kernel_event *event);

#endif

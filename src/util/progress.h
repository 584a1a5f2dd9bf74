/* A progress bar on standard error, drawn only on a terminal and only for work that lasts. */
#ifndef UTIL_PROGRESS_H
#define UTIL_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
	const char *label;
	int64_t next;
	bool terminal, drawn;
};

void progress_begin(struct progress *bar, const char *label);

/* `share` runs from 0 to 1; a negative one is unknown, and draws nothing. */
void progress_update(struct progress *bar, double share);

/* Wipes the bar. */
void progress_end(struct progress *bar);

#endif

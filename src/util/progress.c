#include "util/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/common.h"

#define INTERVAL (100 * MILLISECOND)

void progress_begin(struct progress *bar, const char *label)
{
	*bar = (struct progress){ .label = label,
		                  .next = clock_now() + INTERVAL,
		                  .terminal = isatty(STDERR_FILENO) };
}

void progress_update(struct progress *bar, double share)
{
	static const char full[] = "########################################";
	const int width = (int)sizeof(full) - 1;

	if (!bar->terminal || !(share >= 0) || clock_now() < bar->next)
		return;
	share = MIN(share, 1);
	fprintf(stderr, "\r%s [%-*.*s] %3.0f %%", bar->label, width, (int)(share * width), full,
	        100 * share);
	bar->next = clock_now() + INTERVAL;
	bar->drawn = true;
}

void progress_end(struct progress *bar)
{
	if (bar->drawn)
		fputs("\r\033[K", stderr);
	bar->drawn = false;
}

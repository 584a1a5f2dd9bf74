#include "util/log.h"

#include <errno.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/text.h"

#define PATIENCE_MS 100

static atomic_bool impatient;
static atomic_uint dropped;

void log_never_block(void)
{
	impatient = true;
}

/* JOURNAL_STREAM is inherited, so it counts only if it names this standard error. */
static bool goes_to_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	struct stat status;
	char own[48];

	return stream && !fstat(STDERR_FILENO, &status) &&
	       !strcmp(stream, text_format(own, sizeof(own), "%ju:%ju", (uintmax_t)status.st_dev,
	                                   (uintmax_t)status.st_ino));
}

void log_message(int priority, const char *format, ...)
{
	const char *label = priority == LOG_ERR       ? "error: "
	                    : priority == LOG_WARNING ? "warning: "
	                                              : "";
	char text[2048];
	va_list args;

	va_start(args, format);
	text_vformat(text, sizeof(text), format, args);
	va_end(args);
	if (impatient &&
	    !poll(&(struct pollfd){ STDERR_FILENO, POLLOUT, 0 }, 1, dropped ? 0 : PATIENCE_MS)) {
		dropped++;
		return;
	}
	if (dropped)
		text_append(text, sizeof(text), " (%u earlier messages were dropped)",
		            atomic_exchange(&dropped, 0));
	if (goes_to_journal())
		fprintf(stderr, "<%d>%s\n", priority, text);
	else
		fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, label, text);
}

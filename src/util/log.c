#include "util/log.h"

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/text.h"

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
	if (goes_to_journal())
		fprintf(stderr, "<%d>%s\n", priority, text);
	else
		fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, label, text);
}

#include "util/log.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/text.h"

static bool (*divert)(const char *line, size_t length);
static atomic_uint dropped;

void log_divert(bool (*sink)(const char *line, size_t length))
{
	divert = sink;
}

/* JOURNAL_STREAM is inherited, so it counts only if it names this standard error. */
static bool journal;

static __attribute__((constructor)) void find_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	struct stat status;
	char own[48];

	journal = stream && !fstat(STDERR_FILENO, &status) &&
	          !strcmp(stream, text_format(own, sizeof(own), "%ju:%ju", (uintmax_t)status.st_dev,
	                                      (uintmax_t)status.st_ino));
}

void log_message(int priority, const char *format, ...)
{
	const char *label = priority == LOG_ERR       ? "error: "
	                    : priority == LOG_WARNING ? "warning: "
	                                              : "";
	const unsigned missed = atomic_exchange(&dropped, 0);
	char text[2048], line[sizeof(text) + 128];
	va_list args;

	va_start(args, format);
	text_vformat(text, sizeof(text), format, args);
	va_end(args);
	if (missed)
		text_append(text, sizeof(text), " (%u earlier messages were dropped)", missed);

	const int length = journal ? snprintf(line, sizeof(line), "<%d>%s\n", priority, text)
	                           : snprintf(line, sizeof(line), "%.99s: %s%s\n",
	                                      program_invocation_short_name, label, text);

	if (!divert)
		fputs(line, stderr);
	else if (!divert(line, (size_t)length))
		dropped += missed + 1;
}

#include "format/cff.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define MOST_BEFORE_DATA (4 * MIB)

/* What follows "file type" if the line is a marker. Writers vary the dashes and the colon. */
static const char *section_of(const char *line)
{
	static const char words[] = "file type";
	const char *at = line + strspn(line, "\xef\xbb\xbf");

	if (*at != '-')
		return NULL;
	at += strspn(at, "- ");
	if (strncasecmp(at, words, strlen(words)) != 0)
		return NULL;
	at += strlen(words);
	return at + strspn(at, ": ");
}

int cff_find_sections(int fd, const char *name, off_t size, struct span *header, struct span *data,
                      struct error *err)
{
	const size_t wanted = MIN((size_t)size, MOST_BEFORE_DATA);
	char *text = malloc(wanted + 1);
	const ssize_t got = text ? pread(fd, text, wanted, 0) : -1;

	*header = *data = (struct span){ 0, 0 };
	if (got >= 0)
		text[got] = '\0';
	for (ssize_t at = 0, next; at < got && !data->end; at = next) {
		const char *section = section_of(text + at);

		next = at + (ssize_t)strcspn(text + at, "\r\n");
		next += text[next] == '\r' && text[next + 1] == '\n' ? 2 : 1;
		if (!section)
			continue;
		if (header->begin && !header->end)
			header->end = at;
		if (!strncasecmp(section, "CFG", 3))
			*header = (struct span){ next, 0 };
		else if (!strncasecmp(section, "DAT", 3))
			*data = (struct span){ MIN(next, size), size };
	}
	free(text);
	if (header->end && data->end)
		return 0;
	return error_input(
	        err, "%s: has no '--- file type: %s' section; it is truncated or not a .cff file",
	        name, header->begin ? "DAT" : "CFG");
}

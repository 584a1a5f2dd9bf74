#include "trace/flight.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "util/clock.h"
#include "util/file.h"

#define PREFIX "snapshot-"

static int is_snapshot(const struct dirent *entry)
{
	const char *name = entry->d_name;

	return !strncmp(name, PREFIX, strlen(PREFIX)) &&
	       strspn(name + strlen(PREFIX), "0123456789-.") > CLOCK_STAMP_SIZE;
}

static void remove_oldest(const struct flight *flight)
{
	struct dirent **entries = NULL;
	const int count = scandir(flight->directory, &entries, is_snapshot, alphasort);
	char path[PATH_MAX];

	for (int k = 0; k < count; k++) {
		if ((size_t)(count - k) > flight->keep &&
		    !path_format(path, "%s/%s", flight->directory, entries[k]->d_name))
			directory_remove(path);
		free(entries[k]);
	}
	free(entries);
}

/* A run of overruns must not use up the turn of the trip that it leads to. */
int flight_keep(struct flight *flight, const char *reason, struct error *err)
{
	int64_t *allowed = &flight->allowed[strcmp(reason, "overrun") != 0];
	const int64_t now = clock_read(CLOCK_REALTIME);
	char path[PATH_MAX], stamp[CLOCK_STAMP_SIZE];

	if (clock_now() < *allowed)
		return 0;
	*allowed = clock_now() + flight->interval;
	if (path_format(path, "%s/" PREFIX "%s.%03d-%s", flight->directory, clock_stamp(now, stamp),
	                (int)(now % SECOND / MILLISECOND), reason))
		return error_input(err, "%s: the path is too long", flight->directory);
	if (trace_session_snapshot(flight->session, path, err) ||
	    witness_snapshot(flight->witness, path, err))
		return -1;
	remove_oldest(flight);
	puts(path);
	fflush(stdout);
	return 0;
}

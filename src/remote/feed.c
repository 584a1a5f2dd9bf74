#include "remote/feed.h"

#include <string.h>

#include "util/json.h"

json_t *feed_fetch(FILE *connection, int64_t since, bool trip, void **snapshots, struct error *err)
{
	json_t *head = client_ask(connection,
	                          json_pack("{ss sb so*}", "command", "samples", "trip", trip,
	                                    "since", since >= 0 ? json_integer(since) : NULL),
	                          snapshots, err);
	const int64_t phases = json_integer_at(head, "phases");

	if (!head || (phases >= ROTOR_MIN_PHASES && phases <= ROTOR_MAX_PHASES &&
	              !strcmp(json_string_at(head, "version"), ROTORD_VERSION)))
		return head;
	error_set(err, EXIT_FAILURE, "rotord is of another version than this rotorctl");
	free(*snapshots);
	json_decref(head);
	return NULL;
}

static int refill(struct feed *f, struct error *err)
{
	void *snapshots;
	json_t *head = feed_fetch(f->connection, f->begun ? f->next : -1, false, &snapshots, err);

	if (!head)
		return -1;

	const bool replaced = f->begun && f->session != json_integer_at(head, "session");

	free(f->snapshots);
	f->snapshots = snapshots;
	f->size = snapshot_size((int)json_integer_at(head, "phases"));
	f->count = (size_t)json_integer_at(head, "bytes") / f->size;
	f->taken = f->begun ? 0 : f->count;
	f->session = json_integer_at(head, "session");
	f->next = json_integer_at(head, "next");
	f->begun = true;
	json_decref(head);
	return replaced ? error_system(err, "someone else has loaded another experiment") : 0;
}

int feed_next(struct feed *f, struct snapshot *out, struct error *err)
{
	if (f->taken == f->count && refill(f, err))
		return -1;
	if (f->taken == f->count)
		return 0;
	memcpy(out, f->snapshots + f->taken++ * f->size, f->size);
	return 1;
}

void feed_close(struct feed *f)
{
	free(f->snapshots);
}

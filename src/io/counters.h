/* What a link counts. */
#ifndef IO_COUNTERS_H
#define IO_COUNTERS_H

/* Those up to LINK_REORDERED are reasons to refuse a frame. */
enum link_counter {
	LINK_SHORT,
	LINK_LONG,
	LINK_MALFORMED,
	LINK_FOREIGN_DEVICE,
	LINK_FOREIGN_HOST,
	LINK_BATCHED,
	LINK_DUPLICATE,
	LINK_REORDERED,
	LINK_MISSED,
	LINK_RESTARTS,
	LINK_SEND_FAILURES,
	LINK_FAULTS,
	LINK_CONNECTIONS,
	LINK_STALE,
	LINK_COUNTERS,
};

extern const char *const link_counter_names[];

#endif

/*
 * What really arrives at a UDP link, so that it can be named. The receiver notes it, in real time,
 * and any thread puts it into words.
 */
#ifndef IO_TRAFFIC_H
#define IO_TRAFFIC_H

#include <stdatomic.h>

#include "io/counters.h"
#include "io/frame.h"

#define TRAFFIC_KINDS 4
#define SIGHTING_MAX_SAMPLES 1023

/* One kind of datagram, small enough to be atomic. All zero is none. */
struct sighting {
	uint16_t size, device, values;
	uint16_t format : 2, samples : 10; /* the latter in one datagram */
	uint16_t refusal : 4;              /* an enum link_counter; LINK_COUNTERS if it was taken */
};

/* All zero at first. */
struct traffic {
	_Atomic uint64_t taken;                  /* the first sample since a silence */
	_Atomic uint64_t neighbour;              /* the latest frame of another send block */
	_Atomic uint64_t refused[TRAFFIC_KINDS]; /* since the last sample */
	_Atomic uint32_t stranger[4];            /* the latest foreign host, as in struct address */
	atomic_int stranger_family;
};

struct sighting sighting_of(const uint8_t *bytes, size_t size, enum link_counter refusal);

/* "opal-asyncip frames of 64 bytes, with device id 1 and 7 values", added to `out`. */
void sighting_describe(struct sighting s, char *out, size_t size);

void traffic_note(struct traffic *t, struct sighting s);
void traffic_note_stranger(struct traffic *t, const struct address *from);

/* With each sample that follows another. */
static inline void traffic_forgive(struct traffic *t)
{
	for (int k = 0;
	     k < TRAFFIC_KINDS && atomic_load_explicit(&t->refused[k], memory_order_relaxed); k++)
		atomic_store_explicit(&t->refused[k], 0, memory_order_relaxed);
}

struct sighting traffic_taken(const struct traffic *t);
struct sighting traffic_neighbour(const struct traffic *t);

/* Why what has arrived since the last sample is none. `needed` is the inputs' bytes. NULL or out.
 */
char *traffic_complaint(const struct traffic *t, const struct io_config *io, int needed, char *out,
                        size_t size);

/* What is doubtful about frames that do pass as samples. NULL or out. */
char *traffic_doubt(const struct traffic *t, const struct io_config *io, char *out, size_t size);

#endif

/*
 * The header of the last answer, from which any thread or a signal handler can make one for an off
 * that nobody asked for. One thread writes it, and none ever waits.
 */
#ifndef IO_ECHO_H
#define IO_ECHO_H

#include <stdatomic.h>

#include "io/frame.h"

/* All zero at first. */
struct echo {
	struct {
		_Atomic uint32_t id;
		_Atomic uint64_t words[FRAME_MAX_HEADER / 8];
	} slot[2];
	atomic_uint current, unasked;
	atomic_bool has_id;
};

/* Before each answer goes out. */
void echo_keep(struct echo *echo, const struct frame_header *header);

/* Before any answer: bytes from an earlier link, whose last id is not known. */
void echo_seed(struct echo *echo, const uint8_t bytes[FRAME_MAX_HEADER]);

void echo_bytes(const struct echo *echo, uint8_t bytes[FRAME_MAX_HEADER]);

/* Fills in the bytes, and an id that a far end takes although it has seen all the earlier ones. */
void echo_unasked(struct echo *echo, struct frame_header *header);

#endif

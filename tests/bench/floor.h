/* The least that an answer can take: a bare echo on a connected socket, which waits and hands off
 * as rotord does. */
#ifndef TESTS_FLOOR_H
#define TESTS_FLOOR_H

#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>

#include "bare.h"
#include "io/frame.h"
#include "rt/bell.h"
#include "rt/spin.h"
#include "rt/thread.h"
#include "util/clock.h"

#define FLOOR_PRIORITY 80

struct floor {
	int fd;
	bool hands_off, calls; /* to a thread of its own; another process, before each answer */
	int64_t period, spin;  /* with a spin of 0 it only blocks */
	struct bell bell;
	ssize_t size;
	char bytes[FRAME_MAX_SIZE];
};

static inline void *floor_answer(void *argument)
{
	for (struct floor *f = argument;; send(f->fd, f->bytes, (size_t)f->size, 0))
		bell_wait(&f->bell, 0);
	return NULL;
}

static inline ssize_t floor_receive(struct floor *f, int64_t last)
{
	const struct spin_window spin = spin_window(last + f->period, f->period, f->spin);
	struct pollfd socket = { f->fd, POLLIN, 0 };

	for (int64_t now; f->spin && (now = clock_now()) < spin.until;) {
		const struct timespec left = clock_to_timespec(spin.from - now);

		if (now < spin.from)
			ppoll(&socket, 1, &left, NULL);

		const ssize_t size = recv(f->fd, f->bytes, sizeof(f->bytes), MSG_DONTWAIT);

		if (size >= 0)
			return size;
	}
	return recv(f->fd, f->bytes, sizeof(f->bytes), 0);
}

/* In a real-time thread. Returns after an empty datagram. */
static inline void floor_serve(struct floor *f)
{
	atomic_int *turn = f->calls ? bare_start(false) : NULL;
	pthread_t other;

	if (f->hands_off && !pthread_create(&other, NULL, floor_answer, f))
		(void)thread_set_priority(pthread_self(), FLOOR_PRIORITY - 1);
	for (int64_t last = 0; (f->size = floor_receive(f, last)) > 0;) {
		last = f->spin ? clock_now() : 0;
		if (turn)
			bare_call(turn, false);
		if (f->hands_off)
			bell_ring(&f->bell);
		else
			send(f->fd, f->bytes, (size_t)f->size, 0);
	}
}

#endif

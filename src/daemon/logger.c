#include "daemon/logger.h"

#include <string.h>
#include <unistd.h>

#include "rt/bell.h"
#include "rt/thread.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/log.h"

#define QUEUE_SIZE (32 * KIB)
#define FLUSH_TIME (500 * MILLISECOND)

/* A caller waits for its line, so that a reply follows its log entry; but never for long or often.
 */
#define LONGEST_WAIT (20 * MILLISECOND)

static struct {
	struct thread thread;
	struct bell bell;
	pthread_mutex_t mutex; /* never held over a write */
	pthread_cond_t emptied;
	char queue[QUEUE_SIZE];
	size_t size;
	int64_t hurry_until;
} logger = { .mutex = PTHREAD_MUTEX_INITIALIZER };

/* Callers only append, so the bytes that are being written stay as they are. */
static void write_out(void *unused)
{
	(void)unused;
	for (size_t taken = 0;;) {
		pthread_mutex_lock(&logger.mutex);
		logger.size -= taken;
		memmove(logger.queue, logger.queue + taken, logger.size);
		taken = logger.size;
		if (!taken)
			pthread_cond_broadcast(&logger.emptied);
		pthread_mutex_unlock(&logger.mutex);
		if (taken)
			(void)file_write_all(STDERR_FILENO, logger.queue, taken);
		else
			bell_wait(&logger.bell, 0);
	}
}

/* With the mutex held. */
static void await_empty(int64_t deadline)
{
	const struct timespec until = clock_to_timespec(deadline);

	while (logger.size && clock_now() < deadline)
		(void)pthread_cond_timedwait(&logger.emptied, &logger.mutex, &until);
}

static bool enqueue(const char *line, size_t length)
{
	const int64_t began = clock_now();

	pthread_mutex_lock(&logger.mutex);

	const bool room = logger.size + length <= QUEUE_SIZE;

	if (room) {
		memcpy(logger.queue + logger.size, line, length);
		logger.size += length;
		bell_ring(&logger.bell);
	}
	if (began > logger.hurry_until) {
		await_empty(began + LONGEST_WAIT);
		if (clock_now() - began > LONGEST_WAIT / 2)
			logger.hurry_until = began + 10 * LONGEST_WAIT;
	}
	pthread_mutex_unlock(&logger.mutex);
	return room;
}

int logger_start(struct error *err)
{
	pthread_condattr_t attributes;

	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(&logger.emptied, &attributes);
	pthread_condattr_destroy(&attributes);
	if (thread_start(&logger.thread, "logger", write_out, NULL, err))
		return -1;
	log_divert(enqueue);
	return 0;
}

void logger_flush(void)
{
	pthread_mutex_lock(&logger.mutex);
	await_empty(clock_now() + FLUSH_TIME);
	pthread_mutex_unlock(&logger.mutex);
}

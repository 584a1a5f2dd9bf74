/* Time as whole nanoseconds, on the monotonic clock unless named otherwise. */
#ifndef UTIL_CLOCK_H
#define UTIL_CLOCK_H

#include <errno.h>
#include <stdint.h>
#include <time.h>

#define MICROSECOND ((int64_t)1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

static inline int64_t clock_from_timespec(struct timespec t)
{
	return t.tv_sec * SECOND + t.tv_nsec;
}

static inline struct timespec clock_to_timespec(int64_t ns)
{
	return (struct timespec){ .tv_sec = ns / SECOND, .tv_nsec = ns % SECOND };
}

static inline int64_t clock_from_seconds(double seconds)
{
	return (int64_t)(seconds * 1e9 + 0.5);
}

static inline double clock_to_seconds(int64_t ns)
{
	return (double)ns / 1e9;
}

static inline int64_t clock_read(clockid_t clock)
{
	struct timespec t;

	clock_gettime(clock, &t);
	return clock_from_timespec(t);
}

static inline int64_t clock_now(void)
{
	return clock_read(CLOCK_MONOTONIC);
}

#define CLOCK_STAMP_SIZE sizeof("20260101-120000")

/* A wall-clock time as local date and time, for names of files that sort. Returns out. */
static inline char *clock_stamp(int64_t wall, char out[CLOCK_STAMP_SIZE])
{
	const time_t seconds = wall / SECOND;
	struct tm parts;

	strftime(out, CLOCK_STAMP_SIZE, "%Y%m%d-%H%M%S", localtime_r(&seconds, &parts));
	return out;
}

static inline void clock_sleep_until(int64_t deadline)
{
	const struct timespec t = clock_to_timespec(deadline);

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &t, NULL) == EINTR)
		;
}

static inline void clock_sleep(int64_t ns)
{
	clock_sleep_until(clock_now() + ns);
}

#endif

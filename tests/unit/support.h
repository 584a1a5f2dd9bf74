/* What the unit tests share. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <check.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/experiment.h"
#include "util/clock.h"

#define assert_near(actual, expected, tolerance)                                                   \
	ck_assert_double_eq_tol(actual, expected, tolerance)

/* Defines a test that runs `count` times with _i from 0 and the generator seeded by it. */
#define TEST_EACH(name, count)                                                                     \
	static void name##_body(int _i);                                                           \
	START_TEST(name)                                                                           \
	{                                                                                          \
		srand48(_i + 1);                                                                   \
		name##_body(_i);                                                                   \
	}                                                                                          \
	END_TEST                                                                                   \
	static __attribute__((constructor)) void name##_enrol(void)                                \
	{                                                                                          \
		enrol(name, count);                                                                \
	}                                                                                          \
	static void name##_body(int _i)

#define TEST(name) TEST_EACH(name, 1)

/* Of many like cases a sanitizer or an emulator runs the first few, of slow ones the first, and of
 * the slowest none. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || defined(TEST_EMULATED)
#define MANY(count) 12
#define SLOW(count) 1
#define SLOWEST(count) 0
#else
#define MANY(count) (count)
#define SLOW(count) (count)
#define SLOWEST(count) (count)
#endif

#define PHASE_COUNTS (ROTOR_MAX_PHASES - ROTOR_MIN_PHASES + 1)

void enrol(const TTest *test, int count);

/* The number in that variable of the environment, or else the usual one. */
int test_setting(const char *name, int usual);

/* Nanoseconds to wait for what must happen: 20 s, or ROTORD_TEST_PATIENCE seconds. */
int64_t test_patience(void);

#define UNTIL(condition)                                                                           \
	for (const int64_t end_ = clock_now() + test_patience(); !(condition);                     \
	     clock_sleep(100 * MICROSECOND))                                                       \
		if (clock_now() > end_)                                                            \
	ck_abort_msg("never: " #condition)

/* A bound socket, on a loopback address of this process's own, where no other takes a free port. */
int test_socket(int type, struct sockaddr_in *address);

/* How many are open. */
int test_descriptors(void);

/* Evenly from -1 to 1. */
double random_signed(void);
void random_vector(int n, double *v);

/* cos(angle - 2 pi k / n) times each amplitude. */
void grid_sample(int n, const double *amplitude, double angle, double *v);

#define TEST_IO                                                                                    \
	"io: {listen: 'localhost:1', target: 'localhost:2', outputs: {duties: [0, 1, 2], enable: " \
	"3},\n"                                                                                    \
	"     inputs: {voltages: [0, 1, 2], currents: [3, 4, 5], dc_voltage: 6}}\n"

/* The experiment with this text, which must be valid. */
struct experiment *test_parse(const char *format, ...) PRINTF_LIKE(1);

/* A three-phase UDP experiment with `more` lines added; `control` goes inside that section. */
struct experiment *test_experiment(const char *control, const char *more);

#endif

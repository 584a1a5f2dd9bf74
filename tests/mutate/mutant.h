/*
 * Compiled into every file that mutate.py has marked, so that one build holds all the mutants.
 *
 *   MUTANT=N            mutant N is live
 *   MUTANT_REACH=DIR    none is, and a file there, named after the test, gets a 1 for each mutant
 *                       that would have made a difference
 */
#ifndef TESTS_MUTANT_H
#define TESTS_MUTANT_H

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define MOST_MUTANTS 8192

static long mutant_live = -1;
static char *mutant_reach;

static __attribute__((constructor)) void mutant_begin(void)
{
	const char *live = getenv("MUTANT"), *folder = getenv("MUTANT_REACH"),
	           *test = getenv("PYTEST_CURRENT_TEST");
	char path[4096];

	if (live)
		mutant_live = strtol(live, NULL, 10);
	if (!folder || !test)
		return;
	snprintf(path, sizeof(path), "%s/%s", folder,
	         strrchr(test, '/') ? strrchr(test, '/') + 1 : test);

	const int fd = open(path, O_RDWR | O_CREAT, 0600);

	if (fd >= 0 && !ftruncate(fd, MOST_MUTANTS))
		mutant_reach = mmap(NULL, MOST_MUTANTS, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	close(fd);
}

static inline int mutant_strikes(long number)
{
	if (mutant_reach)
		mutant_reach[number] = 1;
	return number == mutant_live;
}

/* Mutant `number` makes the condition true, and the next one false. */
static inline int mutant_condition(long number, int value)
{
	return mutant_strikes(number + value) ? !value : value;
}

#endif

/* Jobs that do not depend on each other, shared among threads. */
#ifndef UTIL_CREW_H
#define UTIL_CREW_H

#define CREW_MOST_THREADS 256

struct crew_jobs {
	const char *label; /* of the progress bar */
	int count, threads;
	void (*work)(void *context, int job);
	void *context;
};

/* Returns once all are done, or early after a stop signal. */
void crew_work(const struct crew_jobs *jobs);

/* The processors that this process may use. */
int crew_processors(void);

#endif

/* libFuzzer's entry point. A target aborts where a promise is broken. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "record/playback.h"
#include "util/file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Saves the bytes in the working directory, which run.sh makes, and transforms them. */
static inline void play_bytes(const char *name, const uint8_t *data, size_t size)
{
	const struct playback_options options = { .recording = { .quiet = true,
		                                                 .default_rate = 1000 } };
	struct snapshot snapshot = { 0 };
	struct error err = { 0 };

	if (file_replace(name, data, size, 0600, &err))
		abort();

	struct playback *p = playback_open(name, &options, &err);

	assert(p || (err.status && *err.text));
	while (p && playback_next(p, &snapshot, &err) > 0)
		assert(isfinite(snapshot.phase[0].m1) && (size_t)p->rows <= size);
	playback_close(p);
}

#endif

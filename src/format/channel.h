/* A column of a recording, and what its heading says of it. */
#ifndef FORMAT_CHANNEL_H
#define FORMAT_CHANNEL_H

#include <stdbool.h>

#define CHANNEL_NAME_SIZE 128

struct channel {
	char name[CHANNEL_NAME_SIZE], unit[32], phase[8];
	char stem[CHANNEL_NAME_SIZE]; /* the name without a unit that it carries */
	char path[CHANNEL_NAME_SIZE]; /* in a MAT file, where it has another name */
	bool signal;                  /* false for a column of times, row numbers or text */
	bool clock;                   /* it holds dates, times of day or durations */
};

/* A name that carries no unit. */
void channel_name(struct channel *channel, const char *name);

/* One that may: "Time (ms)", "Va [kV]", "t/s" and "C1 in V" do, but "V(a)" and "V[1]" do not. */
void channel_heading(struct channel *channel, const char *heading);

/* Whether it is measured in "V", "A" or "s", with any prefix. `exponent` may be NULL. */
bool channel_is_in(const struct channel *channel, const char *unit, int *exponent);

/* In brackets, a number counts channels, and is no unit. */
bool channel_is_index(const char *word);

/* Whether the word is a unit that recordings have. */
bool channel_knows_unit(const char *word);

#endif

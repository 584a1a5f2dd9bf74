/* What must be known of a recording before it is transformed: channels, rate and frequency. */
#ifndef RECORD_SURVEY_H
#define RECORD_SURVEY_H

#include <rotor/rotor.h>

#include "record/groups.h"
#include "record/timing.h"

#define SURVEY_MAX_EXTRA 112

/* Whatever the caller has filled in is kept. */
struct survey {
	struct group voltages, currents;
	bool no_currents;      /* do not look for any */
	bool currents_unclear; /* several groups could be the currents, so none is taken */
	int dc_voltage;        /* a channel, or -1 */
	bool as_stored;        /* leave unlike units as they are */
	bool own;              /* rotord wrote it */
	struct timing timing;
	double frequency; /* Hz */
	const char *frequency_source;

	/* More channels for survey_read() to fetch, and what it found in them: 0 in channel -1. */
	int extra_count, extra[SURVEY_MAX_EXTRA];
	double extra_value[SURVEY_MAX_EXTRA];

	double first_time; /* private */
};

void survey_init(struct survey *survey);

/* Fails with the candidates unless exactly one group of channels can be the voltages. */
int survey_channels(struct survey *survey, struct recording *r, struct error *err);

/* Reads the times and the beginning, and rewinds. The frequency is measured if it can be, whatever
 * is stated. */
int survey_timing(struct survey *survey, struct recording *r, struct error *err);

/* The next row. What the recording lacks is left as it is in *m. Returns 1, 0 or -1. */
int survey_read(struct survey *survey, struct recording *r, double *time,
                struct rotor_measurement *m, struct error *err);

/* The whole periods, one at least, that an interval stands for. NaN is one. */
unsigned survey_steps(double interval, double rate);

#endif

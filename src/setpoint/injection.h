/*
 * Adds tones to the current of any law that has a reference. Safe in real time.
 *
 * The set-point comes first: the tones get the room that it leaves under the current limit, the
 * neutral's limit and the DC voltage. For each sample of a running converter:
 *
 *   injection_turn() -> protections -> injection_prepare() -> law -> injection_add()
 *
 * `now` is the number of the last sample.
 */
#ifndef SETPOINT_INJECTION_H
#define SETPOINT_INJECTION_H

#include "law/law.h"
#include "setpoint/voice.h"

#define INJECTION_VOICES (2 * TONES_MAX + 2) /* the old ones fade out beside the new */

/* All zero is silent. */
struct injection {
	int voices;         /* that sound */
	struct chord chord; /* while any does */
	struct tones tones; /* in force */
	bool manual;        /* they are an operator's, and not the file's */

	/* The rest is private. */
	int64_t origin, scan_end; /* time zero of the tones; the sample before which this sounds: */
	struct tone scan;
	struct voice voice[INJECTION_VOICES];
	struct rotor_frame balanced;
	struct rotor_fundamental fundamental; /* of the law's reference */
	struct rotor_limiter peaks;           /* likewise */
	double grid_angle, age;               /* rad, and cycles since the first voice began */
	bool limited;                         /* the law was, at its last step */
	struct rotor_measurement shown;
	struct rotor_demand demand;
};

/* The commands: a start or a swap, after which the file's tones hold unless they are manual; a
 * `set`; a scan's tone beside those, which may be NULL to end it; and off. */
void injection_restart(struct injection *j, const struct experiment *exp, int64_t now);
void injection_set(struct injection *j, const struct tones *tones, int64_t now);
void injection_scan(struct injection *j, const struct experiment *exp, const struct tone *tone,
                    int64_t now);
void injection_end(struct injection *j);

/* Whether injection_prepare() has anything to do. */
static inline bool injection_is_due(const struct injection *j)
{
	return j->tones.count || j->voices || j->scan_end;
}

/* While any voice sounds. Fills in chord.voltage. */
void injection_turn(struct injection *j, const struct experiment *exp,
                    const struct rotor_tracker *tracker, unsigned steps);

/*
 * Before the law's step for sample `sample`, with whether the last duties were clamped. Points the
 * input to currents that lack the drive, and to limits that lack the tones' room.
 */
void injection_prepare(struct injection *j, const struct experiment *exp, int64_t sample,
                       bool clamped, struct law_input *in);

/* After it, while any voice sounds. `in` is the input as it was before. */
void injection_add(struct injection *j, const struct experiment *exp, const struct law_input *in,
                   bool clamped, struct law_output *out);

/* The sum of the amplitudes that sound, in A. */
double injection_level(const struct injection *j);

#endif

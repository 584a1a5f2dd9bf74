/* Everything known about one sample, for those who watch: recorder, scope, reports. */
#ifndef SAMPLE_SNAPSHOT_H
#define SAMPLE_SNAPSHOT_H

#include "config/experiment.h"

enum state { STATE_IDLE, STATE_SYNCHRONISING, STATE_RUNNING, STATE_TRIPPED };

extern const char *const state_names[];

struct snapshot_phase {
	double v, i, target, duty;
	double m1, m2;                   /* the rotor, as in struct rotor_two_step */
	struct rotor_phasor fundamental; /* of v */
};

/* Of a law that forms the grid; all zero where there is none. */
struct internal_voltage {
	float frequency, voltage; /* Hz, V rms */
	float angle;              /* degrees by which it leads the measured one */
};

struct snapshot {
	uint64_t sample; /* counts periods from the first sample, so it jumps at a gap */
	uint64_t serial; /* counts samples, so it jumps only where snapshots were dropped */
	double time;     /* s */
	uint8_t phases, state;
	uint8_t locked, limited, stopping;
	uint8_t waiting;          /* enum obstacle, while synchronising */
	uint8_t testing, resting; /* it fires test pulses; it runs, but this answer is off */
	uint8_t contacts;         /* see contacts_closed() */
	uint8_t dc_limited;       /* see struct headroom */
	uint16_t late;            /* see struct engine */
	float tracking_error, saturation, limiting; /* see struct tracking */
	float dc_set, support, ceiling;             /* see struct dispatch; 0 where there is none */
	struct internal_voltage internal;
	float injected;   /* A: see injection_level() */
	bool black_start; /* it runs, and began on a dead bus */
	double dc_voltage, residual, quality, frequency, p_set, q_set;
	float extra[EXTRA_MAX], external[EXTERNAL_MAX];
	float law[LAW_MAX_COLUMNS]; /* a user's law's other outputs, as many as it has */
	struct snapshot_phase phase[ROTOR_MAX_PHASES]; /* last, so that a copy can stop early */
};

/* The bytes of a snapshot that are in use. */
static inline size_t snapshot_size(int phases)
{
	return offsetof(struct snapshot, phase) + (size_t)phases * sizeof(struct snapshot_phase);
}

#endif

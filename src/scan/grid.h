/*
 * A grid's n by n impedance: a tone in each phase in turn, and Z = V I^-1 from what is measured.
 * The same code serves a running daemon and a simulation.
 */
#ifndef SCAN_GRID_H
#define SCAN_GRID_H

#include "remote/client.h"
#include "scan/scan.h"
#include "sim/simulation.h"

#define GRID_USUAL_SHARE 0.05 /* of the current limit: a tone's amplitude */

struct grid_tone {
	double frequency, amplitude, seconds; /* with no amplitude, it is silence */
	int phase;                            /* from 0 */
};

struct grid_sample {
	int64_t number;
	struct rotor_measurement m;
};

/* What makes the tones, and reads the samples. */
struct grid_port {
	/* In place of the last tone. The next sample that is read is one of those after it. */
	int (*sound)(struct grid_port *port, const struct grid_tone *tone, struct error *err);
	int (*read)(struct grid_port *port, struct grid_sample *sample, struct error *err);
};

/* So many frequencies, from a tenth of the fundamental to that share of the rate, clear of the
 * harmonics. */
void grid_usual_frequencies(const struct scan *scan, int count, double share,
                            struct frequencies *f);

/* The time that grid_scan() takes, in the samples' seconds. */
double grid_duration(const struct scan *scan, const struct frequencies *f);

/* Adds a point for each frequency. After a failure, those that were not reached say so. */
int grid_scan(struct grid_port *port, const struct frequencies *f, double amplitude,
              struct scan *scan, struct error *err);

/*
 * grid_simulated.c: the scenario's grid as its last event leaves it. The bridge runs in open loop,
 * so this works on a grid where the converter's law would ring. It uses the simulation up.
 */
int grid_scan_simulated(struct simulation *sim, const struct frequencies *f, double amplitude,
                        struct scan *scan, struct error *err);

/* grid_live.c: the first fills in all but the points, and fails unless the converter runs. */
int grid_describe_live(const struct client *client, struct scan *scan, struct error *err);
int grid_scan_live(const struct client *client, const struct frequencies *f, double amplitude,
                   struct scan *scan, struct error *err);

#endif

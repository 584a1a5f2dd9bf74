/*
 * Means over whole cycles. This is the one definition of P, Q, rms, distortion and unbalance, for
 * the status, the figures of merit and the charts. docs/results.md states it in words.
 */
#ifndef MEASURE_MEANS_H
#define MEASURE_MEANS_H

#include "sample/snapshot.h"

#define MEANS_CYCLES 5
#define MEANS_ORDERS 40

/* Of the voltages, or of the currents. */
struct wave_means {
	double rms[ROTOR_MAX_PHASES];
	double positive, negative, zero; /* peak; the voltage's weaker sequence is the negative */
	/* The worst phase's, as shares of the largest fundamental. The index is the order. */
	double distortion, spectrum[MEANS_ORDERS + 1];
};

struct means {
	double from, to, frequency; /* s, Hz */
	int orders;                 /* the highest in the spectra */
	double p;                   /* the mean of v.i */
	double q;                   /* the sum of each phase's fundamental V I sin(phi) */
	double swing;               /* half of v.i's peak to peak */
	double tracking;            /* the rms of i - i*, against that of i* */
	double dc_voltage;
	struct wave_means v, i;
};

/* The latest samples. */
struct trail;

/* With room for that many cycles, down to two thirds of the frequency. NULL if out of memory. */
struct trail *trail_create(int phases, double rate, double frequency, int cycles);
void trail_destroy(struct trail *trail);

void trail_add(struct trail *trail, const struct snapshot *snapshot);

/* How many whole cycles it holds. */
int trail_cycles(const struct trail *trail);

/* How many samples it can hold. */
int64_t trail_capacity(const struct trail *trail);

/*
 * Over the last cycles of the measured frequency, with harmonics up to `orders` as far as the rate
 * allows. False if the trail does not hold those cycles, or too thinly for a waveform.
 */
bool means_find(const struct trail *trail, int cycles, int orders, struct means *out);

#endif

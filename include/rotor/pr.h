/* The proportional-resonant regulator, H(s) = kp + 2 ki s / (s^2 + 2 rho w s + w^2). */
#ifndef ROTOR_PR_H
#define ROTOR_PR_H

#include <stdbool.h>

#include <rotor/phasor.h>

#define ROTOR_MAX_HARMONICS 8
#define ROTOR_MAX_RESONATORS (1 + ROTOR_MAX_HARMONICS)

/* What the regulator drives: an inductor, through a hold, some samples late. */
struct rotor_plant {
	double period;     /* s */
	double inductance; /* H; 0 for a regulator without phase lead */
	double resistance; /* ohm */
	int delay;         /* whole samples from a measurement until its answer takes effect */
};

struct rotor_pr_params {
	struct rotor_plant plant;
	double kp;      /* V/A, above 0 */
	double ki;      /* V/(A s); each harmonic gets 0.3 of it */
	double damping; /* rho, from 0 to under 1 */
	int harmonic_count;
	int harmonics[ROTOR_MAX_HARMONICS]; /* resonators besides the fundamental */
};

/* The coefficients, which any number of axes share. Resonator 0 is the fundamental. */
struct rotor_pr {
	struct rotor_pr_params params;
	int count;
	double omega, direct, leak;
	struct rotor_phasor pole[ROTOR_MAX_RESONATORS], residue[ROTOR_MAX_RESONATORS];
};

/* The state of one axis; all zero at rest. */
struct rotor_pr_axis {
	struct rotor_phasor state[ROTOR_MAX_RESONATORS];
};

/* 1 / G: the voltage that drives one ampere through the plant at omega, in rad/s. */
struct rotor_phasor rotor_plant_impedance(const struct rotor_plant *plant, double omega);

/* Gains that suit the plant; see docs/control.md. */
double rotor_pr_default_kp(const struct rotor_plant *plant);
double rotor_pr_default_ki(double kp);

/* Returns 0, or -1 if a parameter is out of range or a resonator is past half the rate. */
int rotor_pr_init(struct rotor_pr *pr, const struct rotor_pr_params *params, double omega);

/* Moves the resonators to multiples of omega. Axes keep their amplitude and phase. */
void rotor_pr_tune(struct rotor_pr *pr, double omega);

/* Returns the output. While `saturated`, the resonators take no input and leak away. */
double rotor_pr_step(const struct rotor_pr *pr, struct rotor_pr_axis *axis, double error,
                     bool saturated);

/* Lets the resonators ring on over missing samples. */
void rotor_pr_skip(const struct rotor_pr *pr, struct rotor_pr_axis *axis, unsigned samples);

/* The gain of rotor_pr_step() at omega, in rad/s. */
struct rotor_phasor rotor_pr_response(const struct rotor_pr *pr, double omega);

#endif

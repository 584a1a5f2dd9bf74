/*
 * The swing equation of a machine with inertia H, a droop R and a damper D, all in pu:
 *
 *   2H dx/dt = p* - p - w / R        w = x + D (p* - p - w / R)
 *
 * w is the speed less its set-point. The damper acts only while the speed changes, so it adds
 * nothing to the droop or to the inertia's power. With H = 0 this is plain droop, w = R (p* - p).
 */
#ifndef ROTOR_SWING_H
#define ROTOR_SWING_H

struct rotor_swing_params {
	double inertia;   /* H, s */
	double droop;     /* R */
	double stiffness; /* 1/s: the power that a speed of 1 pu builds up in a second, on a stiff
	                     grid */
};

struct rotor_swing {
	double speed; /* w */

	/* Solved for w, with the goal g = R (p* - p):  w = x + direct (g - x),  dx/dt = (g - x) /
	 * time */
	double droop, direct, time;

	/* The rest is private. */
	double x, eased, easing_time;
};

/* Keeps the state. Returns 0, or -1 if a parameter is out of range. */
int rotor_swing_configure(struct rotor_swing *s, const struct rotor_swing_params *params);

/* Begins at this speed, with a set-point that has been `power` for long. */
void rotor_swing_begin(struct rotor_swing *s, double speed, double power);

struct rotor_swing_input {
	double set_point, power; /* p* and p */
	double seconds;
	double trust; /* from 1 down to 0, at which the speed is held */
	double pace;  /* likewise, for x alone */
};

void rotor_swing_step(struct rotor_swing *s, const struct rotor_swing_input *in);

#endif

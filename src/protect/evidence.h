/* A sample with all that it is judged by, and the errors that a healthy bench may have. */
#ifndef PROTECT_EVIDENCE_H
#define PROTECT_EVIDENCE_H

#include "law/law.h"
#include "protect/inductor.h"
#include "protect/lateness.h"

/* The errors of a healthy bench, as docs/protection.md lists them. */
#define CURRENT_NOISE 0.02      /* of the scale: readings within this of each other do not differ */
#define VOLTAGE_NOISE 0.03      /* of the nominal peak, likewise */
#define VOLTAGE_GAIN_ERROR 0.04 /* of an AC and the DC voltage's sensors together, at 2 % each */

#define SQUARE_WAVE (4 / M_PI) /* the fundamental of dead time's error, against its height */
#define IN_A_ROW 3             /* samples: a spike lasts for one, and its step back for another */

struct evidence {
	/* From the engine. */
	const struct experiment *exp;
	enum state state;
	unsigned steps;                      /* periods since the last sample */
	const struct rotor_measurement *raw; /* the readings */
	const struct rotor_measurement *m;   /* those less the current sensors' offsets */
	const float *extra;
	const struct rotor_tracker *tracker; /* up to the last sample */
	const struct lateness *lateness;
	const struct trip *contact_fault; /* or NULL */
	unsigned traits;                  /* the law's */
	const struct law_output *asked;   /* at its last step */
	bool stopping;
	const double *target;   /* its reference at the last step, or else the current's course */
	const double *injected; /* V that the injected tones should cause, or NULL */
	bool limited, clamped;  /* that reference, and the duties of that step */
	const double *duty;
	double limit;    /* A: what the reference is held within at present */
	double ceiling;  /* A: a trip level below the experiment's, or 0 */
	double least_dc; /* V: the undervoltage level in force */

	/* From the protection. */
	const struct rotor_measurement *last;
	const struct inductor *inductor;
	bool in_dip;
	double peak, cycle; /* nominal: V, and samples */
	double scale;       /* A: what thresholds of current are shares of */
	double overcurrent; /* A: the trip level in force */
	double dc_doubt;    /* the share by which a DC voltage that nothing measures may be off */
};

/* How far the change that the bridge really drives may lie from `driven`, by its own errors. */
static inline double evidence_slack(const struct evidence *e, int k)
{
	return e->inductor->gain * e->exp->protection.voltage_error +
	       e->dc_doubt * fabs(e->inductor->phase[k].bridge);
}

/* The same with the worst errors of the voltages' gain and timing added. */
static inline double evidence_widest_slack(const struct evidence *e, int k)
{
	const struct inductor_phase *p = &e->inductor->phase[k];

	return SQUARE_WAVE * evidence_slack(e, k) + VOLTAGE_GAIN_ERROR * fabs(p->bridge) + p->swing;
}

static inline bool evidence_no_voltage(const struct evidence *e, int k)
{
	return fabs(e->m->v[k]) <= VOLTAGE_NOISE * e->peak;
}

#endif

/* A user's law, whose steps are made elsewhere: it gives voltages, or currents to be regulated. */
#ifndef LAW_USER_H
#define LAW_USER_H

#include "law/law.h"

struct law_call {
	const double *input;     /* as struct law_plan orders them */
	const double *parameter; /* likewise; or NULL if none has changed */
	unsigned periods;        /* to advance by */
	bool drives;             /* the bridge will make what it gives */
};

/* The way to one instance of the law, which serves for one start. */
struct law_port {
	/* Returns NULL with the outputs, or else the trip. It may wait, but only for the law. */
	const struct trip *(*step)(struct law_port *port, const struct law_call *call,
	                           double *output);
	int64_t took; /* ns: the last step, there and back */
};

extern const struct law_ops user_voltage_law, user_current_law;

#endif

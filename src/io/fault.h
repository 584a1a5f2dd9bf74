/* Why a link has failed, as one number that a real-time thread can hand on. */
#ifndef IO_FAULT_H
#define IO_FAULT_H

#include "config/wiring.h"

#define FAULT_TEXT_SIZE 400

/* 0 is none, and a plain errno value is one too. */
typedef int64_t fault_t;

/* With what the detail is, if any. */
enum fault_cause {
	CAUSE_SYSTEM,    /* errno */
	CAUSE_EXCEPTION, /* its code */
	CAUSE_UNIT,      /* the reply's */
	CAUSE_FUNCTION,  /* the reply's */
	CAUSE_PROTOCOL,
	CAUSE_TRANSACTION,
	CAUSE_LENGTH,
	CAUSE_ADDRESS,
	CAUSE_CRC,
	CAUSE_ECHO,
	CAUSE_NO_ECHO,
	CAUSE_BUSY_LINE,
	CAUSE_STANDS,
};

static inline fault_t fault_of(enum fault_cause cause, int detail)
{
	return (fault_t)cause << 8 | (detail & 0xff);
}

static inline enum fault_cause fault_cause(fault_t fault)
{
	return (enum fault_cause)(fault >> 8 & 0xff);
}

static inline int fault_detail(fault_t fault)
{
	return (int)(fault & 0xff);
}

/* The same fault, or none, as it befell a Modbus request. */
fault_t fault_in(fault_t fault, int function, const struct request *request);

/* Returns out, or NULL for none. */
char *fault_text(fault_t fault, char out[FAULT_TEXT_SIZE]);

#endif

/* rotord's LTTng-UST events. docs/tracing.md describes them; times are in nanoseconds. */
#undef LTTNG_UST_TRACEPOINT_PROVIDER
#define LTTNG_UST_TRACEPOINT_PROVIDER rotord

#undef LTTNG_UST_TRACEPOINT_INCLUDE
#define LTTNG_UST_TRACEPOINT_INCLUDE "trace/tracepoints.h"

#if !defined(TRACE_TRACEPOINTS_H) || defined(LTTNG_UST_TRACEPOINT_HEADER_MULTI_READ)
#define TRACE_TRACEPOINTS_H

#include <lttng/tracepoint.h>
#include <stdint.h>

#include "trace/stages.h"

#ifndef LTTNG_UST_TRACEPOINT_HEADER_MULTI_READ
/* Takes the cost of a thread's first event, an allocation and a lock, before it is real-time. */
void tracepoints_prepare_thread(void);
#endif

/* clang-format off */
LTTNG_UST_TRACEPOINT_EVENT(rotord, arrival,
	LTTNG_UST_TP_ARGS(int64_t, sample, uint32_t, steps, int64_t, age),
	LTTNG_UST_TP_FIELDS(
		lttng_ust_field_integer(int64_t, sample, sample)
		lttng_ust_field_integer(uint32_t, steps, steps)
		lttng_ust_field_integer(int64_t, age, age)))

LTTNG_UST_TRACEPOINT_EVENT(rotord, rotor,
	LTTNG_UST_TP_ARGS(int64_t, sample, int64_t, work, int, locked, double, scalar, double, residual),
	LTTNG_UST_TP_FIELDS(
		lttng_ust_field_integer(int64_t, sample, sample)
		lttng_ust_field_integer(int64_t, transform_work, work)
		lttng_ust_field_integer(uint8_t, locked, (uint8_t)locked)
		lttng_ust_field_float(float, scalar, (float)scalar)
		lttng_ust_field_float(float, residual, (float)residual)))

LTTNG_UST_TRACEPOINT_EVENT(rotord, answer,
	LTTNG_UST_TP_ARGS(int64_t, sample, const int64_t *, stages, int64_t, deadline, int, enable, int64_t, sent),
	LTTNG_UST_TP_FIELDS(
		lttng_ust_field_integer(int64_t, sample, sample)
		lttng_ust_field_integer(int64_t, wake, stages[STAGE_WAKE])
		lttng_ust_field_integer(int64_t, read, stages[STAGE_READ])
		lttng_ust_field_integer(int64_t, handoff, stages[STAGE_HANDOFF])
		lttng_ust_field_integer(int64_t, transform, stages[STAGE_TRANSFORM])
		lttng_ust_field_integer(int64_t, control, stages[STAGE_CONTROL])
		lttng_ust_field_integer(int64_t, send, stages[STAGE_SEND])
		lttng_ust_field_integer(int64_t, deadline, deadline)
		lttng_ust_field_integer(uint8_t, enable, (uint8_t)enable)
		lttng_ust_field_integer(int64_t, sent, sent)
		lttng_ust_field_integer(int64_t, law, stages[STAGE_LAW])))

LTTNG_UST_TRACEPOINT_EVENT(rotord, overrun,
	LTTNG_UST_TP_ARGS(int64_t, sample, int64_t, total, int64_t, deadline),
	LTTNG_UST_TP_FIELDS(
		lttng_ust_field_integer(int64_t, sample, sample)
		lttng_ust_field_integer(int64_t, total, total)
		lttng_ust_field_integer(int64_t, deadline, deadline)))

LTTNG_UST_TRACEPOINT_EVENT(rotord, state,
	LTTNG_UST_TP_ARGS(int64_t, sample, const char *, from, const char *, to),
	LTTNG_UST_TP_FIELDS(
		lttng_ust_field_integer(int64_t, sample, sample)
		lttng_ust_field_string(from, from)
		lttng_ust_field_string(to, to)))

LTTNG_UST_TRACEPOINT_EVENT(rotord, trip,
	LTTNG_UST_TP_ARGS(int64_t, sample, const char *, cause, const char *, channel, double, value, double, limit),
	LTTNG_UST_TP_FIELDS(
		lttng_ust_field_integer(int64_t, sample, sample)
		lttng_ust_field_string(cause, cause)
		lttng_ust_field_string(channel, channel)
		lttng_ust_field_float(double, value, value)
		lttng_ust_field_float(double, limit, limit)))
/* clang-format on */

#endif

#include <lttng/tracepoint-event.h>

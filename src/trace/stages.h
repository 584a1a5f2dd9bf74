/* The stages of a cycle, from a sample's arrival to its answer. */
#ifndef TRACE_STAGES_H
#define TRACE_STAGES_H

enum stage {
	STAGE_WAKE,      /* the kernel's receive time, or the timer's deadline, to wake-up */
	STAGE_READ,      /* decoding a frame, or the Modbus read */
	STAGE_HANDOFF,   /* to the control thread */
	STAGE_TRANSFORM, /* waiting for the transform of the sample before, which is normally done
	                  */
	STAGE_CONTROL,
	STAGE_LAW, /* a user's, there and back; it lies within control's time, but does not count
	              there */
	STAGE_SEND,
	STAGE_TOTAL,          /* the sum of those */
	STAGE_TRANSFORM_WORK, /* the transform's own time, beside that path */
	STAGE_COUNT,
};

extern const char *const stage_names[];

#endif

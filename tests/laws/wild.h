/* The faults of wild.c, by the number of its parameter. The system tests read this list too. */
enum {
	HEALTHY,
	NO_NUMBER,
	SHORT_CIRCUIT,
	FULL_SCALE,
	DRIFT,
	CRASH,
	ABORT,
	DEEP,
	JUMP,
	EXIT,
	QUICK_EXIT,
	ERROR,
	ENDLESS,
	SCRIBBLE,
	SLUGGISH,
	CHATTER,
};

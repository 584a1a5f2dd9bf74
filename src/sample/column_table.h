/* Every named signal of a sample, and how it follows from a snapshot. Safe in real time. */
#ifndef SAMPLE_COLUMN_TABLE_H
#define SAMPLE_COLUMN_TABLE_H

#include "sample/snapshot.h"

/* Beside time, voltages, p, s, residual, tilt and lock, which are always there. */
enum column_group {
	COLUMNS_CURRENTS = 1 << 0, /* currents and geometric power */
	COLUMNS_CONTROL = 1 << 1,  /* references, duties, state */
	COLUMNS_DETAIL = 1 << 2,   /* Clarke, rotor, locus */
	COLUMNS_RECORDER = 1 << 3, /* `late`, and `lost`, which is left for the recorder to fill */
};

/* The snapshot's lists, whose members an experiment names. */
enum column_list { LIST_NONE, LIST_EXTRAS, LIST_LAW, LIST_EXTERNALS };

enum column_shape { SHAPE_ONE, SHAPE_PHASES, SHAPE_BLADES };

enum column_storage {
	STORED_NOT, /* it is derived */
	STORED_DOUBLE,
	STORED_FLOAT,
	STORED_STATE,
	STORED_FLAG, /* a bit of a byte */
	STORED_COUNT,
};

/* A snapshot, and what several columns share of it. Each part is worked out when first needed. */
struct column_view {
	const struct snapshot *s;
	const struct rotor_frame *clarke;
	int phases;
	double v[ROTOR_MAX_PHASES], i[ROTOR_MAX_PHASES], target[ROTOR_MAX_PHASES];
	bool has_frame, has_parts, has_locus;
	struct rotor_two_step rotor;
	struct rotor_frame frame;
	struct rotor_locus locus;
	double parts[ROTOR_MAX_BLADES];
};

struct column_kind {
	const char *name, *unit;
	int digits;      /* see struct column */
	unsigned groups; /* it is there if all of these are */
	enum column_storage storage;
	size_t offset; /* in the snapshot */
	int bit;
	double (*derive)(struct column_view *view, int index);
	enum column_shape shape;
	enum column_list list;
	bool framed; /* it needs the transform of its sample */
};

/* In a recording's order. It ends with an entry that has no name. */
extern const struct column_kind column_table[];

void column_view_init(struct column_view *view, const struct snapshot *snapshot,
                      const struct rotor_frame *clarke);

#endif

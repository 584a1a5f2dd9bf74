/* An FMU's modelDescription.xml, of FMI 2.0 or 3.0: as much of it as running the model takes. */
#ifndef HOST_DESCRIPTION_H
#define HOST_DESCRIPTION_H

#include "config/law_model.h"

#define DESCRIPTION_FILE "modelDescription.xml"
#define DESCRIPTION_MAX_SIZE (16 * MIB)
#define DESCRIPTION_MAX_DEPTH 32

/* As FMI 3.0 has them, and FMI 2.0's Real, Integer and Boolean as three of those. */
enum fmi_type {
	FMI_FLOAT64,
	FMI_FLOAT32,
	FMI_INT8,
	FMI_UINT8,
	FMI_INT16,
	FMI_UINT16,
	FMI_INT32,
	FMI_UINT32,
	FMI_INT64,
	FMI_UINT64,
	FMI_BOOLEAN,
	FMI_TYPES
};

extern const struct fmi_type_facts {
	const char *name;
	double min, max;
} fmi_types[FMI_TYPES];

/* An array is one reference, and a variable for each element. */
struct fmi_value {
	uint32_t reference;
	enum fmi_type type;
	int first, count; /* of those variables */
};

struct description {
	enum law_kind kind;
	char token[256], identifier[128];
	bool cosimulates, needs_tool;
	double step; /* s: a period must be a whole number of these; or NaN */

	/* The inputs, outputs and parameters that are numbers. */
	int count;
	struct law_variable variable[LAW_MAX_VARIABLES];
	struct fmi_value value[LAW_MAX_VARIABLES];
};

int description_read(struct description *d, const char *bytes, size_t size, struct error *err);

#endif

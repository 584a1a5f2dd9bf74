/* libmatio, loaded when a MAT file is first read or written. */
#ifndef FORMAT_MAT_H
#define FORMAT_MAT_H

#include <matio.h>

#include "util/plugin.h"

#define MAT_MAX_VALUES (1 << 27) /* in a file: 1 GiB as doubles, all of which is held in memory */

/* clang-format off */
#define MATIO_FUNCTIONS(X) \
	X(Mat_LogInitFunc) \
	X(Mat_Open) \
	X(Mat_CreateVer) \
	X(Mat_Close) \
	X(Mat_GetVersion) \
	X(Mat_VarReadNextInfo) \
	X(Mat_VarRead) \
	X(Mat_VarFree) \
	X(Mat_VarCreate) \
	X(Mat_VarWrite) \
	X(Mat_VarGetNumberOfFields) \
	X(Mat_VarGetStructFieldByIndex) \
	X(Mat_VarGetStructFieldnames)
/* clang-format on */

extern struct matio {
	MATIO_FUNCTIONS(PLUGIN_MEMBER)
	char complaint[256]; /* its first, since this was last cleared */
} matio;

int matio_load(struct error *err);

#endif

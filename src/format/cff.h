/* The single-file form of COMTRADE 2013: sections under lines like "--- file type: CFG ---". */
#ifndef FORMAT_CFF_H
#define FORMAT_CFF_H

#include <sys/types.h>

#include "util/error.h"

struct span {
	off_t begin, end;
};

/* The data is the last section, and must begin within the first 4 MiB. */
int cff_find_sections(int fd, const char *name, off_t size, struct span *header, struct span *data,
                      struct error *err);

#endif

/* The programs whose tables keep their names where the shape cannot find them. */
#ifndef FORMAT_CSV_DIALECTS_H
#define FORMAT_CSV_DIALECTS_H

#include "format/csv_shape.h"

/* The held line with the names of a TwinCAT Scope export, or -1 for any other table. */
int twincat_find_names(struct csv_shape *s);

/* After the channels have those names: finds the times, and leaves out channels that are slower. */
void twincat_describe(struct csv_shape *s, struct recording *r);

/* For PSCAD's NAME_01.out, names the channels from the NAME.inf beside it. `path` may be NULL. */
void pscad_describe(struct recording *r, const char *path);

#endif

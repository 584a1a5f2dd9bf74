/* What the lines above a table say of it: its names, its units, and its start and step in time. */
#ifndef FORMAT_CSV_HEADING_H
#define FORMAT_CSV_HEADING_H

#include "format/csv_shape.h"
#include "format/time_axis.h"

/* Gives the recording its channels. Names beyond the data's last column widen the layout. */
int csv_heading_read(struct csv_shape *s, struct recording *r, struct time_axis *axis,
                     struct error *err);

#endif

/* COMTRADE 2013 with FLOAT32 data, whose timestamps count periods. */
#ifndef FORMAT_COMTRADE_WRITE_H
#define FORMAT_COMTRADE_WRITE_H

#include "format/sheet.h"

/* Fill in the first five, and leave the rest zero. */
struct comtrade_writing {
	char station[65];
	double rate, frequency;
	int64_t start, trigger; /* ns: the wall-clock times of the first row, and of its cause */

	uint64_t first_sample;
	bool has_gap;
};

/* Row `index` of the .dat file, from 0. Returns the end of what it wrote. */
char *comtrade_write_row(char *out, struct comtrade_writing *w, const struct sheet *sheet,
                         uint64_t index, uint64_t sample, const double *row);

/* Replaces the .cfg file in one step. */
int comtrade_write_header(const char *path, const struct comtrade_writing *w,
                          const struct sheet *sheet, uint64_t rows, struct error *err);

#endif

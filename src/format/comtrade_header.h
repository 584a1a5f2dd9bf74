/* The configuration part of a COMTRADE recording (IEEE C37.111-1991, -1999 and -2013). */
#ifndef FORMAT_COMTRADE_HEADER_H
#define FORMAT_COMTRADE_HEADER_H

#include "format/lines.h"
#include "format/recording.h"

#define COMTRADE_MAX_STATUS 16384
#define COMTRADE_MAX_RATES 999
#define COMTRADE_MAX_ROWS 9999999999.0

enum comtrade_type { COMTRADE_ASCII, COMTRADE_BINARY, COMTRADE_BINARY32, COMTRADE_FLOAT32 };

struct comtrade_analog {
	double a, b, max; /* value = a x + b, on the side that was asked for */
	bool unconverted; /* that side was asked for, but the file gives no ratio */
};

struct comtrade_header {
	int year, status_count, rate_count;
	enum comtrade_type type;
	double tick; /* s in one unit of a timestamp */
	struct comtrade_analog *analog;
	struct {
		double rate; /* 0 leaves it to the timestamps */
		int64_t end; /* rows up to the end of this stretch */
	} rates[COMTRADE_MAX_RATES];
};

/* Also fills in the recording's channels, frequency, rows and format. free() header->analog. */
int comtrade_header_read(struct comtrade_header *header, struct recording *r, struct lines *lines,
                         struct error *err);

#endif

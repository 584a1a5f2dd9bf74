#include <math.h>

#include "format/cell.h"
#include "format/channel.h"
#include "fuzz.h"
#include "util/quantity.h"

/* Whatever reads as a quantity is written as one that reads the same. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const char *const units[] = { "s", "Hz", "ohm", "pu", "V/A", NULL };
	const char *unit = units[size ? *data % COUNT_OF(units) : 0];
	char *text = strndup((const char *)data + !!size, size - !!size), shown[QUANTITY_SIZE];
	struct channel channel = { 0 };
	struct error err = { 0 };
	long double seconds;
	double value, again;

	if (!quantity_parse(text, unit, &value, &err) && fabs(value) < 1e300 &&
	    fabs(value) > 1e-300) {
		assert(!quantity_parse(quantity_text(value, unit, shown), unit, &again, &err));
		assert(fabs(again / value - 1) < 1e-6);
	}
	assert(!cell_parse_clock(text, &seconds) || isfinite(seconds));
	assert((cell_parse(text, size % 2, &value) == CELL_NUMBER) == !!isfinite(value));
	channel_heading(&channel, text);
	assert(!strncmp(channel.name, channel.stem, strlen(channel.stem)));
	free(text);
	return 0;
}

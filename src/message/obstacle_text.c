#include "message/obstacle_text.h"

#include "util/text.h"

char *obstacle_text(int obstacle, const struct experiment *exp, char out[OBSTACLE_TEXT_SIZE])
{
	static const char *const texts[] = {
		[OBSTACLE_NONE] = "nothing",
		[OBSTACLE_VOLTAGE] = "the grid's voltage to come into range",
		[OBSTACLE_DC] = "the DC voltage to rise",
		[OBSTACLE_FREQUENCY] = "the frequency to come into range",
		[OBSTACLE_PLANE] = "the locus to span a plane",
		[OBSTACLE_SETTLING] = "the voltage to settle",
		[OBSTACLE_DELIVERY] = "the link to deliver enough samples",
		[OBSTACLE_ORDER] = "phases that are evenly spaced and in order",
		[OBSTACLE_PRECHARGE] = "the DC link to precharge",
		[OBSTACLE_CONTACTS] = "the contacts to settle",
		[OBSTACLE_FAR_END] = "the far end to take the answers",
		[OBSTACLE_LAW] = "control.law.settling_time to pass",
		[OBSTACLE_GAPS] =
		        "ids without jumps, or io.id_step: a dead bus cannot tell the time",
	};

	if (obstacle < OBSTACLE_EXTRA)
		return text_format(out, OBSTACLE_TEXT_SIZE, "%s", texts[obstacle]);

	const struct extra *x = &exp->io.extras[obstacle - OBSTACLE_EXTRA];
	const double expected = fmax(x->ready, x->healthy);

	if (isnan(expected))
		return text_format(out, OBSTACLE_TEXT_SIZE, "%s to come within its limits",
		                   x->name);
	return text_format(out, OBSTACLE_TEXT_SIZE, "%s to be %.10g", x->name, expected);
}

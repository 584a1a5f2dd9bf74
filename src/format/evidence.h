/*
 * What a channel holds, and how sure that is. All guesses about a channel are ranked here: a stated
 * unit comes first, then the quantity in its name, and last a name's first letter.
 */
#ifndef FORMAT_EVIDENCE_H
#define FORMAT_EVIDENCE_H

#include "format/channel.h"

enum content { CONTENT_UNKNOWN, CONTENT_VOLTAGE, CONTENT_CURRENT };

/* Under EVIDENCE_NAME it is a guess: whoever acts on it looks at the data, or tells the user. */
enum evidence_rank { EVIDENCE_NONE, EVIDENCE_INITIAL, EVIDENCE_NAME, EVIDENCE_UNIT };

struct channel_evidence {
	enum content content;
	enum evidence_rank rank;
};

struct channel_evidence evidence_of(const struct channel *channel);

/* From the name alone. */
struct channel_evidence evidence_in_name(const char *name);

/*
 * Of times. Here a name outranks a unit, since "(S)" also heads states and siemens. `exponent` is
 * that of the unit, or 1 if none is told.
 */
enum time_evidence { TIME_UNSAID, TIME_BY_UNIT, TIME_BY_NAME };

enum time_evidence evidence_of_time(const struct channel *channel, int *exponent);

#endif

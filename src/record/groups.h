/* Finds which channels of a recording belong together as the phases of one quantity. */
#ifndef RECORD_GROUPS_H
#define RECORD_GROUPS_H

#include <rotor/vector.h>

#include "format/recording.h"
#include "sample/column_table.h"

#define GROUPS_MAX 32

enum group_kind { GROUP_UNKNOWN, GROUP_VOLTAGES, GROUP_CURRENTS, GROUP_LINES /* voltages */ };

struct group {
	enum group_kind kind;
	int count, channel[ROTOR_MAX_PHASES];
	int exponent[ROTOR_MAX_PHASES]; /* the power of ten that brings each to the group's unit */
	bool converted;
	bool sure; /* of its kind, by a unit or a name */
};

/* By name, as in Va, Vb, Vc or U1 to U6, and by COMTRADE's phase field. Returns how many. */
int groups_find(const struct recording *r, struct group groups[GROUPS_MAX]);

/* Reads "Va,Vb,Vc" or "1,2,3". */
int group_parse(struct recording *r, const char *list, struct group *group, struct error *err);

/* Whether its names themselves say that it holds voltages, as those of an oscilloscope do not. */
bool group_is_named(const struct recording *r, const struct group *group);

/* Whether its names are those of line-to-line voltages, in their order. */
bool group_is_lines(const struct recording *r, const struct group *group);

/* Where its channels have unlike prefixes, has them all converted to `unit`, with a warning. */
void group_unify(struct recording *r, struct group *group, const char *unit);
void group_convert(const struct group *group, double *values);

/* Whether the channels are those of a run or a simulation of rotord's. */
bool groups_are_own(const struct recording *r);

/* "1,2,3 (Va, Vb, Vc)". Returns out. */
char *group_text(const struct recording *r, const struct group *group, char *out, size_t size);

/* In a recording of rotord's own: the list that a channel is of, which keeps it out of any group.
 */
enum column_list channel_list(const struct channel *channel);

#endif

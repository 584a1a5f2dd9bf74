#include "record/groups.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/experiment.h"
#include "format/lines.h"
#include "util/text.h"

#define NAME_SIZE 128

static const char *const alphabets[] = { "abcdefghijkl", "rst", "uvw", "1" };

/* Some loggers put the column's number before its name. */
static const char *bare_name(const struct recording *r, int index)
{
	const char *name = r->channels[index].name;
	char *end;

	return strtol(name, &end, 10) == index + 1 && *end && strchr("-_:. ", *end) ? end + 1
	                                                                            : name;
}

static enum group_kind kind_of(const struct recording *r, int index)
{
	const char *unit = r->channels[index].unit, *name = bare_name(r, index);

	unit += *unit && strchr("kKmM", *unit);
	if (!strcasecmp(unit, "V") || !strncasecmp(unit, "volt", 4))
		return GROUP_VOLTAGES;
	if (!strcasecmp(unit, "A") || !strncasecmp(unit, "amp", 3))
		return GROUP_CURRENTS;
	if (strcasestr(name, "curr") || tolower((unsigned char)*name) == 'i')
		return GROUP_CURRENTS;
	return strcasestr(name, "volt") || (*name && strchr("vVuU", *name)) ? GROUP_VOLTAGES
	                                                                    : GROUP_UNKNOWN;
}

/* The nearest channel with the name: twins in a file belong to the neighbouring group. */
static int find_near(const struct recording *r, int near, const char *name)
{
	for (int k = 1; k < r->channel_count; k++) {
		const int index = (near + k) % r->channel_count;

		if (r->channels[index].signal && !strcasecmp(bare_name(r, index), name))
			return index;
	}
	return -1;
}

/* The channels whose names are this one's with the next letters, or numbers, at one place. */
static void follow_name(const struct recording *r, int first, size_t place, const char *alphabet,
                        struct group *group)
{
	const char *name = bare_name(r, first);
	const int most = *alphabet == '1' ? ROTOR_MAX_PHASES : (int)strlen(alphabet);
	char wanted[NAME_SIZE + 8], mark[4];

	*group = (struct group){ kind_of(r, first), 1, { first } };
	while (group->count < most) {
		if (*alphabet == '1')
			text_format(mark, sizeof(mark), "%d", group->count + 1);
		else
			text_format(mark, sizeof(mark), "%c", alphabet[group->count]);
		text_format(wanted, sizeof(wanted), "%.*s%s%s", (int)place, name, mark,
		            name + place + 1);

		const int next = find_near(r, first, wanted);

		if (next < 0)
			break;
		group->channel[group->count++] = next;
	}
	/* A fourth is the neutral, or the d of dq, unless the names are rotord's own. */
	if (group->count == 4 && strcmp(name, "v1") != 0 && strcmp(name, "i1") != 0)
		group->count = 3;
}

static bool by_name(const struct recording *r, int first, struct group *group)
{
	const char *name = bare_name(r, first);

	/* Letters first: in Ia1, Ia2, Ia3 the digit is the circuit. */
	for (int a = 0; a < COUNT_OF(alphabets); a++)
		for (size_t place = 0; name[place]; place++) {
			if (tolower((unsigned char)name[place]) != *alphabets[a])
				continue;
			follow_name(r, first, place, alphabets[a], group);
			if (group->count >= ROTOR_MIN_PHASES)
				return true;
		}
	return false;
}

static bool by_phase_field(const struct recording *r, int first, struct group *group)
{
	*group = (struct group){ kind_of(r, first), 3, { first, first + 1, first + 2 } };
	for (int k = 0; k < 3; k++)
		if (first + k >= r->channel_count || kind_of(r, first + k) != group->kind ||
		    toupper((unsigned char)r->channels[first + k].phase[0]) != 'A' + k)
			return false;
	return true;
}

static bool is_taken(const struct group *groups, int count, int channel)
{
	for (int g = 0; g < count; g++)
		for (int k = 0; k < groups[g].count; k++)
			if (groups[g].channel[k] == channel)
				return true;
	return false;
}

bool channel_is_extra(const struct channel *channel)
{
	return !strncmp(channel->name, EXTRA_COLUMN_PREFIX, strlen(EXTRA_COLUMN_PREFIX));
}

int groups_find(const struct recording *r, struct group groups[GROUPS_MAX])
{
	struct group all = { 0 };
	int count = 0, signals = 0;

	for (int k = 0; k < r->channel_count && count < GROUPS_MAX; k++) {
		if (!r->channels[k].signal || channel_is_extra(&r->channels[k]))
			continue;
		if (signals++ < ROTOR_MIN_PHASES)
			all.channel[all.count++] = k;
		if (!is_taken(groups, count, k))
			count += by_name(r, k, &groups[count]) ||
			         by_phase_field(r, k, &groups[count]);
	}
	if (!count && signals == ROTOR_MIN_PHASES)
		groups[count++] = all;
	return count;
}

int group_parse(const struct recording *r, const char *list, struct group *group, struct error *err)
{
	char text[ROTOR_MAX_PHASES * NAME_SIZE], *words[ROTOR_MAX_PHASES];

	text_format(text, sizeof(text), "%s", list);
	group->count = lines_split(text, ',', true, words, ROTOR_MAX_PHASES);
	if (group->count < ROTOR_MIN_PHASES || group->count > ROTOR_MAX_PHASES)
		return error_input(err, "'%s' names %d channels; the transform takes %d to %d",
		                   list, group->count, ROTOR_MIN_PHASES, ROTOR_MAX_PHASES);
	for (int k = 0; k < group->count; k++) {
		group->channel[k] = recording_find(r, words[k], err);
		if (group->channel[k] < 0)
			return -1;
		for (int earlier = 0; earlier < k; earlier++)
			if (group->channel[earlier] == group->channel[k])
				return error_input(err, "'%s' names channel %d twice", list,
				                   group->channel[k] + 1);
	}
	return 0;
}

char *group_text(const struct recording *r, const struct group *group, char *out, size_t size)
{
	*out = '\0';
	for (int k = 0; k < group->count; k++)
		text_append(out, size, "%s%d", k ? "," : "", group->channel[k] + 1);
	for (int k = 0; k < group->count && *r->channels[group->channel[0]].name; k++)
		text_append(out, size, "%s%s%s", k ? ", " : " (",
		            r->channels[group->channel[k]].name, k == group->count - 1 ? ")" : "");
	return out;
}

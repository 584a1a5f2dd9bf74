#include "record/groups.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/law_model.h"
#include "format/evidence.h"
#include "format/lines.h"
#include "util/text.h"

#define NAME_SIZE 128

static const char *const alphabets[] = { "abcdefghijkl", "rst", "uvw", "1", "0" };

/* How the three line-to-line voltages are told apart. */
static const char *const line_marks[][3] = {
	{ "ab", "bc", "ca" },       { "12", "23", "31" },       { "rs", "st", "tr" },
	{ "uv", "vw", "wu" },       { "ry", "yb", "br" },       { "a-b", "b-c", "c-a" },
	{ "a,b", "b,c", "c,a" },    { "1-2", "2-3", "3-1" },    { "1l2", "2l3", "3l1" },
	{ "1-l2", "2-l3", "3-l1" }, { "ul:a", "ul:b", "ul:c" },
};

/* Some loggers put the column's number before its name. */
static const char *bare_name(const struct recording *r, int index)
{
	const char *name = r->channels[index].stem;
	char *end;

	return strtol(name, &end, 10) == index + 1 && *end && strchr("-_:. ", *end) ? end + 1
	                                                                            : name;
}

static struct group group_from(const struct recording *r, int first)
{
	static const enum group_kind kinds[] = {
		[CONTENT_VOLTAGE] = GROUP_VOLTAGES, [CONTENT_CURRENT] = GROUP_CURRENTS
	};
	const struct channel_evidence e = evidence_of(&r->channels[first]);

	return (struct group){ .kind = kinds[e.content],
		               .count = 1,
		               .channel = { first },
		               .sure = e.rank >= EVIDENCE_NAME };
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
	const int most =
	        isdigit((unsigned char)*alphabet) ? ROTOR_MAX_PHASES : (int)strlen(alphabet);
	char wanted[NAME_SIZE + 8], mark[4];

	*group = group_from(r, first);
	while (group->count < most) {
		if (isdigit((unsigned char)*alphabet))
			text_format(mark, sizeof(mark), "%d", group->count + *alphabet - '0');
		else
			text_format(mark, sizeof(mark), "%c", alphabet[group->count]);
		text_format(wanted, sizeof(wanted), "%.*s%s%s", (int)place, name, mark,
		            name + place + 1);

		const int next = find_near(r, first, wanted);

		if (next < 0 || group_from(r, next).kind != group->kind)
			break;
		group->channel[group->count++] = next;
	}
	/* A fourth is the neutral, or the d of dq, unless the names are rotord's own. */
	if (group->count == 4 && strcmp(name, "v1") != 0 && strcmp(name, "i1") != 0)
		group->count = 3;
}

static bool is_within_number(const char *name, size_t place)
{
	return isdigit((unsigned char)name[place]) &&
	       (isdigit((unsigned char)name[place + 1]) ||
	        (place && isdigit((unsigned char)name[place - 1])));
}

static bool by_name(const struct recording *r, int first, struct group *group)
{
	const char *name = bare_name(r, first);

	/* Letters first: in Ia1, Ia2, Ia3 the digit is the circuit. */
	for (int a = 0; a < COUNT_OF(alphabets); a++)
		for (size_t place = 0; name[place]; place++) {
			if (tolower((unsigned char)name[place]) != *alphabets[a] ||
			    (is_within_number(name, place) && !group_from(r, first).sure))
				continue;
			follow_name(r, first, place, alphabets[a], group);
			if (group->count >= ROTOR_MIN_PHASES)
				return true;
		}
	return false;
}

/* The name that has the marks' k-th in place of the first; or "" if this one does not hold that. */
static char *line_name(const char *name, const char *const *marks, int k, char out[NAME_SIZE])
{
	const char *at = NULL;

	for (const char *next = name; (next = strcasestr(next, marks[0])); next++)
		at = next;
	*out = '\0';
	return at ? text_format(out, NAME_SIZE, "%.*s%s%s", (int)(at - name), name, marks[k],
	                        at + strlen(marks[0]))
	          : out;
}

static bool by_line_names(const struct recording *r, int first, struct group *group)
{
	const struct group start = group_from(r, first);
	char wanted[NAME_SIZE];

	for (int m = 0; m < COUNT_OF(line_marks) && start.kind != GROUP_CURRENTS; m++) {
		/* Rows 12, 23 and 31 of a matrix are just rows. */
		if (channel_is_index(line_marks[m][0]) && !start.sure)
			continue;
		*group = start;
		group->kind = GROUP_LINES;
		while (group->count < 3 &&
		       *line_name(bare_name(r, first), line_marks[m], group->count, wanted) &&
		       (group->channel[group->count] = find_near(r, first, wanted)) >= 0)
			group->count++;
		if (group->count == 3)
			return true;
	}
	return false;
}

static bool has_line_fields(const struct recording *r, const struct group *group)
{
	for (int m = 0; m < COUNT_OF(line_marks); m++)
		if (!strcasecmp(r->channels[group->channel[0]].phase, line_marks[m][0]) &&
		    !strcasecmp(r->channels[group->channel[1]].phase, line_marks[m][1]))
			return true;
	return false;
}

bool group_is_lines(const struct recording *r, const struct group *group)
{
	struct group lines;

	return group->count == 3 && (has_line_fields(r, group) ||
	                             (by_line_names(r, group->channel[0], &lines) &&
	                              !memcmp(lines.channel, group->channel, 3 * sizeof(int))));
}

bool group_is_named(const struct recording *r, const struct group *group)
{
	const struct channel *first = &r->channels[group->channel[0]];
	const char *name = bare_name(r, group->channel[0]);

	if (group->kind == GROUP_LINES || *first->phase ||
	    evidence_in_name(name).rank == EVIDENCE_NAME)
		return true;
	return group->sure && strncasecmp(name, "ch", 2) != 0 && strlen(name) > 2;
}

static bool by_phase_field(const struct recording *r, int first, struct group *group)
{
	*group = group_from(r, first);
	for (group->count = 0; group->count < 3; group->count++) {
		const int next = group->channel[group->count] = first + group->count;

		if (next >= r->channel_count || group_from(r, next).kind != group->kind ||
		    toupper((unsigned char)r->channels[next].phase[0]) != 'A' + group->count)
			return false;
	}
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

enum column_list channel_list(const struct channel *channel)
{
	for (const struct column_kind *kind = column_table; kind->name; kind++)
		if (kind->list && !strncmp(channel->name, kind->name, strlen(kind->name)))
			return kind->list;
	return LIST_NONE;
}

int groups_find(const struct recording *r, struct group groups[GROUPS_MAX])
{
	struct group all = { 0 };
	int count = 0, signals = 0;

	for (int k = 0; k < r->channel_count && count < GROUPS_MAX; k++) {
		if (!r->channels[k].signal || channel_list(&r->channels[k]))
			continue;
		if (signals++ < ROTOR_MIN_PHASES)
			all.channel[all.count++] = k;
		if (is_taken(groups, count, k) ||
		    !(by_line_names(r, k, &groups[count]) || by_name(r, k, &groups[count]) ||
		      by_phase_field(r, k, &groups[count])))
			continue;
		if (groups[count].kind == GROUP_VOLTAGES && group_is_lines(r, &groups[count]))
			groups[count].kind = GROUP_LINES;
		count++;
	}
	if (!count && signals == ROTOR_MIN_PHASES)
		groups[count++] = all;
	return count;
}

int group_parse(struct recording *r, const char *list, struct group *group, struct error *err)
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

void group_unify(struct recording *r, struct group *group, const char *unit)
{
	const struct channel *first = &r->channels[group->channel[0]], *other = first;
	int known = 0;

	for (int k = 0; k < group->count; k++) {
		const struct channel *channel = &r->channels[group->channel[k]];
		const bool is_in = channel_is_in(channel, unit, &group->exponent[k]);

		known += is_in;
		if (is_in ? group->exponent[k] != group->exponent[0]
		          : *channel->unit && strcasecmp(channel->unit, first->unit) != 0)
			other = channel;
	}
	group->converted = other != first && known == group->count;
	if (group->converted && *unit == 'V')
		recording_warn(r, "its voltages are in %s and in %s, so all are converted to V",
		               first->unit, other->unit);
	else if (group->converted)
		recording_warn(r, "its currents are in %s and in %s, so all are converted to A",
		               first->unit, other->unit);
	else if (other != first && *first->unit)
		recording_warn(r,
		               "phases in %s and in %s cannot be brought to one unit, and are read "
		               "as stored",
		               first->unit, other->unit);
}

void group_convert(const struct group *group, double *values)
{
	for (int k = 0; group->converted && k < group->count; k++)
		values[k] = group->exponent[k] < 0 ? values[k] / pow(10, -group->exponent[k])
		                                   : values[k] * pow(10, group->exponent[k]);
}

bool groups_are_own(const struct recording *r)
{
	int marks = 0;

	for (int k = 0; k < r->channel_count; k++)
		marks += !strcmp(r->channels[k].name, "p_set") ||
		         !strcmp(r->channels[k].name, "stopping");
	return marks == 2;
}

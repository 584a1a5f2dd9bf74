#include "format/channel.h"

#include <string.h>
#include <strings.h>

#include "util/quantity.h"
#include "util/text.h"

static bool measures(const char *word, const char *unit, int *exponent)
{
	int unused;

	return !quantity_prefix(word, unit, exponent ? exponent : &unused);
}

bool channel_knows_unit(const char *word)
{
	static const char *const prefixed[] = { "V", "A", "s", "W", "var", "Hz" };
	static const char *const plain[] = { "pu", "p.u.", "deg", "-" };

	for (int k = 0; k < COUNT_OF(prefixed); k++)
		if (measures(word, prefixed[k], NULL))
			return true;
	for (int k = 0; k < COUNT_OF(plain); k++)
		if (!strcasecmp(word, plain[k]))
			return true;
	return false;
}

bool channel_is_index(const char *word)
{
	return *word && !word[strspn(word, "0123456789")];
}

bool channel_is_in(const struct channel *channel, const char *unit, int *exponent)
{
	return measures(channel->unit, unit, exponent);
}

void channel_name(struct channel *channel, const char *name)
{
	text_format(channel->name, sizeof(channel->name), "%s", name);
	memcpy(channel->stem, channel->name, sizeof(channel->stem));
}

/* In "V(a)" and "I(s)" a circuit simulator names a node or a part, which may look like a unit. */
static bool names_a_node(const char *stem, const char *bracket, const char *inside)
{
	if (bracket != stem + 1 || *bracket != '(' || !strchr("vVuUiI", *stem))
		return false;
	return strlen(inside) < 2 || !measures(inside, strchr("iI", *stem) ? "A" : "V", NULL);
}

/* Where the last word of "C1 in V" or "in s" is set off, or NULL. */
static char *find_in(char *stem, char **unit)
{
	char *space = strrchr(stem, ' ');

	if (!space || space < stem + 2 || strncasecmp(space - 2, "in", 2) != 0 ||
	    (space > stem + 2 && space[-3] != ' '))
		return NULL;
	*unit = space + 1;
	return space - 2;
}

void channel_heading(struct channel *channel, const char *heading)
{
	char inside[CHANNEL_NAME_SIZE], *stem = channel->stem, *unit = NULL, *mark = NULL;

	channel_name(channel, heading);
	mark = find_in(stem, &unit);
	for (char *c = stem + 1; !unit && *stem && *c; c++)
		if (strchr("([/", *c))
			mark = c;
	if (!mark)
		return;
	unit = unit ? unit : mark + 1;
	text_format(inside, sizeof(inside), "%.*s", (int)strcspn(unit, ")]"), unit);
	unit = text_trim(inside);

	const bool known = channel_knows_unit(unit);

	if (names_a_node(stem, mark, unit) || channel_is_index(unit) ||
	    (!known && !strchr("([", *mark)))
		return;
	text_format(channel->unit, sizeof(channel->unit), "%s", unit);
	while (known && mark > stem && mark[-1] == ' ')
		mark--;
	if (known)
		*mark = '\0';
}

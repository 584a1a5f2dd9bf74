#include "format/evidence.h"

#include <ctype.h>
#include <string.h>

#include "util/number.h"
#include "util/quantity.h"
#include "util/text.h"

#define WORD_BREAKS " _-.,:;/\\()[]"

static void lower(char out[CHANNEL_NAME_SIZE], const char *name)
{
	for (char *c = text_format(out, CHANNEL_NAME_SIZE, "%s", name); *c; c++)
		*c = (char)tolower((unsigned char)*c);
}

static enum content content_of_symbol(char letter)
{
	return letter == 'i'                    ? CONTENT_CURRENT
	       : letter == 'v' || letter == 'u' ? CONTENT_VOLTAGE
	                                        : CONTENT_UNKNOWN;
}

static bool is_phase_mark(const char *text)
{
	static const char *const marks[] = { "abc", "uvw", "rst", "ab", "bc", "ca", "an", "bn",
		                             "cn",  "ag",  "bg",  "cg", "rs", "st", "tr", "uv",
		                             "vw",  "wu",  "ry",  "yb", "br", NULL };

	return text_choice(marks, text) >= 0 ||
	       (strchr("abcdefrstuvw", *text) &&
	        (!*text || !text[1 + strspn(text + 1, "0123456789")])) ||
	       !text[strspn(text, "0123456789ln")];
}

/* What follows the symbol in "Va", "U12", "Iabc" or "Vgrid". The n of "in" is no neutral. */
static bool is_subscript(const char *text)
{
	static const char *const places[] = { "grid", "pcc", "bus",  "load", "conv", "inv",
		                              "out",  "src", "meas", "ph",   "g",    "s" };

	for (int k = 0; k < COUNT_OF(places); k++)
		if (!strncmp(text, places[k], strlen(places[k])) &&
		    is_phase_mark(text + strlen(places[k])))
			return true;
	return *text != 'n' && is_phase_mark(text);
}

/* The first word that tells counts, since the u of "I_u" is a phase. */
static struct channel_evidence evidence_in_part(char *part)
{
	struct channel_evidence guess = { 0 };
	bool first = true;

	for (char *rest, *word = strtok_r(part, WORD_BREAKS, &rest); word;
	     word = strtok_r(NULL, WORD_BREAKS, &rest), first = false) {
		const enum content content = content_of_symbol(*word);

		if (strstr(word, "curr") || strstr(word, "volt"))
			return (struct channel_evidence){ strstr(word, "curr") ? CONTENT_CURRENT
				                                               : CONTENT_VOLTAGE,
				                          EVIDENCE_NAME };
		if (content && is_subscript(word + 1))
			return (struct channel_evidence){ content, EVIDENCE_NAME };
		if (content && first)
			guess = (struct channel_evidence){ content, EVIDENCE_INITIAL };
	}
	return guess;
}

/*
 * The quantity follows its component, as in "Inverter.Va" and PowerFactory's "Voltage
 * Source:m:i:bus1:A". Within the brackets of "V(x1.ia)" stands a node.
 */
struct channel_evidence evidence_in_name(const char *name)
{
	struct channel_evidence best = { 0 };
	char text[CHANNEL_NAME_SIZE];

	lower(text, name);

	char *variable = strstr(text, ":m:"), *rest = variable ? variable + 3 : text;

	if (!strncmp(rest, "m:", 2))
		rest += 2;
	if (*rest && rest[1] == '(')
		rest[1] = '\0';
	for (char *part; (part = strsep(&rest, "./\\"));) {
		const bool is_phase = best.rank && *part && !part[1] && *part != 'i';
		const struct channel_evidence here = evidence_in_part(part);

		if (here.rank && here.rank >= best.rank &&
		    !(is_phase && best.rank == EVIDENCE_NAME))
			best = here;
	}
	return best;
}

struct channel_evidence evidence_of(const struct channel *channel)
{
	if (channel_is_in(channel, "V", NULL))
		return (struct channel_evidence){ CONTENT_VOLTAGE, EVIDENCE_UNIT };
	if (channel_is_in(channel, "A", NULL))
		return (struct channel_evidence){ CONTENT_CURRENT, EVIDENCE_UNIT };
	return evidence_in_name(channel->stem);
}

enum time_evidence evidence_of_time(const struct channel *channel, int *exponent)
{
	static const char *const words[] = { "t",       "time",   "times", "timestamp", "tout",
		                             "seconds", "second", "zeit",  "tiempo",    "temps",
		                             "tempo",   "tid",    NULL };
	char name[CHANNEL_NAME_SIZE], *rest;
	bool named = false;
	double number;
	int own;

	*exponent = 1;
	lower(name, channel->name);
	for (char *word = strtok_r(name, " _-.([/])", &rest); word;
	     word = strtok_r(NULL, " _-.([/])", &rest)) {
		if (!named && text_choice(words, word) < 0 && !number_parse(word, &number))
			break;
		named |= text_choice(words, word) >= 0;
		if (named && !quantity_prefix(word, "s", &own) && own <= 0 && own >= -9)
			*exponent = own;
	}
	if (channel_is_in(channel, "s", &own)) {
		*exponent = own;
		if (own > 0 || own < -9)
			return TIME_UNSAID;
		return named ? TIME_BY_NAME : TIME_BY_UNIT;
	}
	return named && evidence_of(channel).rank < EVIDENCE_UNIT ? TIME_BY_NAME : TIME_UNSAID;
}

#include "yaml/schema.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "util/quantity.h"
#include "util/text.h"
#include "yaml/typos.h"

#define PATH_SIZE 160

static int read_mapping(const struct key *table, struct document *doc, const yaml_node_t *node,
                        const char *outer, const char *section, char *target, struct error *err);

const struct key *schema_find(const struct key *table, const char *path)
{
	for (; table->path; table++)
		if (!strcmp(table->path, path))
			return table;
	return NULL;
}

static int parse_boolean(const char *text)
{
	static const char *const words[] = { "false", "true", "no", "yes", "off", "on" };

	for (int k = 0; k < COUNT_OF(words); k++)
		if (!strcasecmp(text, words[k]))
			return k % 2;
	return -1;
}

/* Whatever the case, and with _ for -. */
static int parse_choice(const char *const *choices, const char *text)
{
	char word[64];

	text_format(word, sizeof(word), "%s", text);
	for (char *c = word; (c = strchr(c, '_'));)
		*c = '-';
	for (int k = 0; choices[k]; k++)
		if (!strcasecmp(choices[k], word))
			return k;
	return -1;
}

static int store_number(const struct key *key, const char *text, void *field, struct error *err)
{
	char low[QUANTITY_SIZE], high[QUANTITY_SIZE];
	double value;

	if (quantity_parse(text, key->unit, &value, err))
		return -1;
	if (key->type == KEY_INTEGER && value != floor(value))
		return error_input(err, "expected a whole number, not %s", text);
	if (value < key->min || value > key->max)
		return error_input(err, "%.60s is out of range: %s to %s", text,
		                   quantity_text(key->min, key->unit, low),
		                   quantity_text(key->max, key->unit, high));
	if (key->type == KEY_INTEGER)
		*(int *)field = (int)value;
	else
		*(double *)field = value;
	return 0;
}

static int store(const struct key *key, const char *text, void *field, struct error *err)
{
	char list[256];

	switch (key->type) {
	case KEY_INTEGER:
	case KEY_REAL:
		return store_number(key, text, field, err);
	case KEY_BOOLEAN:
		*(int *)field = parse_boolean(text);
		return *(int *)field < 0
		               ? error_input(err, "expected true or false, not '%.60s'", text)
		               : 0;
	case KEY_CHOICE:
		*(int *)field = parse_choice(key->choices, text);
		if (*(int *)field < 0)
			return error_input(err, "expected %s, not '%.60s'",
			                   text_list(list, sizeof(list), key->choices), text);
		return 0;
	case KEY_TEXT:
		if (strlen(text) >= key->size)
			return error_input(err, "longer than the limit of %zu bytes",
			                   key->size - 1);
		if (strcmp(text, text_format(field, key->size, "%s", text)) != 0)
			return error_input(err, "holds a line break or another control character");
		return 0;
	case KEY_RECORD:
	case KEY_PAIR:
	case KEY_NAMED:
		break;
	}
	return store(key->record, text, (char *)field + key->record->offset, err);
}

int schema_assign(const struct key *key, const char *text, void *target, struct error *err)
{
	if (store(key, text, (char *)target + key->offset, err))
		return error_place(err, "%s", key->path);
	return 0;
}

static void preset_value(const struct key *key, void *field)
{
	struct error unused;

	if (key->type == KEY_RECORD)
		schema_preset(key->record, field);
	else if (key->preset)
		(void)store(key, key->preset, field, &unused);
	else if (key->type == KEY_REAL)
		*(double *)field = NAN;
	else if (key->type == KEY_TEXT)
		*(char *)field = '\0';
	else
		*(int *)field = UNSET;
}

void schema_preset(const struct key *table, void *target)
{
	for (const struct key *key = table; key->path; key++)
		if (key->capacity)
			*(int *)((char *)target + key->count_offset) = 0;
		else
			preset_value(key, (char *)target + key->offset);
}

static int fail_node(struct document *doc, const yaml_node_t *node, const char *path,
                     struct error *err)
{
	if (*path)
		error_add_place(err, "%s", path);
	document_place(doc, node, err);
	return -1;
}

static const char *kind_of(const yaml_node_t *node)
{
	if (node->type != YAML_SCALAR_NODE)
		return node->type == YAML_SEQUENCE_NODE ? "a list" : "a mapping";
	return document_is_null(node) ? "nothing" : "a single value";
}

static int fail_kind(struct document *doc, const yaml_node_t *node, const char *path,
                     const char *wanted, struct error *err)
{
	if (!document_scalar(node) || !typos_explain_pair(document_scalar(node), err))
		error_set(err, EXIT_BAD_INPUT, "expected %s, but found %s", wanted, kind_of(node));
	return fail_node(doc, node, path, err);
}

static int check_required(const struct key *table, struct document *doc, const char *outer,
                          struct error *err)
{
	char path[PATH_SIZE];

	for (const struct key *key = table; key->path; key++)
		if (key->required &&
		    !document_has(doc, text_format(path, sizeof(path), "%s%s", outer, key->path)))
			return document_fail(doc, err, path, "missing; it is %s", key->help);
	return 0;
}

/* A record may be written as its first key's value only where that key is a position. */
static bool has_short_form(const struct key *key)
{
	return key->type != KEY_RECORD || key->record->type == KEY_INTEGER;
}

static int read_value(const struct key *key, struct document *doc, const yaml_node_t *node,
                      const char *path, char *field, struct error *err)
{
	const char *text = document_scalar(node);
	char outer[PATH_SIZE];

	preset_value(key, field);
	if (key->type == KEY_RECORD && node->type == YAML_MAPPING_NODE) {
		text_format(outer, sizeof(outer), "%s.", path);
		if (read_mapping(key->record, doc, node, outer, "", field, err))
			return -1;
		return check_required(key->record, doc, outer, err);
	}
	if (!text || document_is_null(node) || !has_short_form(key))
		return fail_kind(doc, node, path,
		                 has_short_form(key) ? "a single value" : "a mapping", err);
	if (strlen(text) != node->data.scalar.length)
		error_set(err, EXIT_BAD_INPUT, "holds a NUL character");
	else if (!store(key, text, field, err))
		return 0;
	return fail_node(doc, node, path, err);
}

static int read_list(const struct key *key, struct document *doc, const yaml_node_t *node,
                     const char *path, char *target, struct error *err)
{
	int *count = (int *)(target + key->count_offset);
	char item_path[PATH_SIZE];

	if (node->type != YAML_SEQUENCE_NODE && key->one_for_all) {
		*count = 1;
		return read_value(key, doc, node, path, target + key->offset, err);
	}
	if (node->type != YAML_SEQUENCE_NODE)
		return fail_kind(doc, node, path, "a list such as [a, b] or []", err);
	for (const yaml_node_item_t *item = node->data.sequence.items.start;
	     item < node->data.sequence.items.top; item++, ++*count) {
		if (*count == key->capacity) {
			error_set(err, EXIT_BAD_INPUT, "more than the limit of %d entries",
			          key->capacity);
			return fail_node(doc, document_node(doc, *item), path, err);
		}
		text_format(item_path, sizeof(item_path), "%s.%d", path, *count);
		if (read_value(key, doc, document_node(doc, *item), item_path,
		               target + key->offset + (size_t)*count * key->size, err))
			return -1;
	}
	return 0;
}

/* The entry of that name, or a new one. Only the command line may give a name a second time. */
static char *place_name(const struct key *key, const yaml_node_t *value, const char *name,
                        char *target, struct error *err)
{
	char *entries = target + key->offset;
	int *count = (int *)(target + key->count_offset), k = 0;

	while (k < *count && strcmp(entries + (size_t)k * key->size, name) != 0)
		k++;
	if (strlen(name) >= PAIR_TEXT_SIZE)
		error_set(err, EXIT_BAD_INPUT, "a name is longer than the limit of %d bytes",
		          PAIR_TEXT_SIZE - 1);
	else if (k < *count && value->start_mark.index != DOCUMENT_NOWHERE)
		error_set(err, EXIT_BAD_INPUT, "duplicate key '%s'", name);
	else if (k == key->capacity)
		error_set(err, EXIT_BAD_INPUT, "more than the limit of %d entries", key->capacity);
	else
		return memcpy(entries + (size_t)(k == *count ? (*count)++ : k) * key->size, name,
		              strlen(name) + 1);
	return NULL;
}

/* What follows a name: a record, or a pair's text. */
static int read_named(const struct key *key, struct document *doc, const yaml_node_t *value,
                      char *entry, struct error *err)
{
	const struct key text = { .type = KEY_TEXT, .size = PAIR_TEXT_SIZE };
	const struct key record = { .type = KEY_RECORD, .record = key->record };
	char path[PATH_SIZE], *field = entry + PAIR_TEXT_SIZE;

	if (key->type == KEY_NAMED)
		return read_value(&record, doc, value,
		                  text_format(path, sizeof(path), "%s.%s", key->path, entry), field,
		                  err);
	*field = '\0';
	return document_is_null(value) ? 0 : read_value(&text, doc, value, key->path, field, err);
}

static int read_pairs(const struct key *key, struct document *doc, const yaml_node_t *node,
                      const char *prefix, char *target, struct error *err)
{
	char name[PATH_SIZE];

	if (node->type != YAML_MAPPING_NODE)
		return fail_kind(doc, node, key->path, "a mapping such as {name: value}", err);
	if (typos_check_commas(doc, node, err))
		return -1;
	for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
	     pair < node->data.mapping.pairs.top; pair++) {
		const yaml_node_t *left = document_node(doc, pair->key),
		                  *value = document_node(doc, pair->value);

		if (!document_scalar(left))
			return fail_kind(doc, left, key->path, "a name, in quotes if it has [ ]",
			                 err);
		text_format(name, sizeof(name), "%s%s", prefix, document_scalar(left));
		if (key->type == KEY_PAIR && value->type == YAML_MAPPING_NODE &&
		    strlen(name) < PAIR_TEXT_SIZE) {
			text_append(name, sizeof(name), ".");
			if (read_pairs(key, doc, value, name, target, err))
				return -1;
			continue;
		}

		char *entry = place_name(key, value, name, target, err);

		if (!entry)
			return fail_node(doc, left, key->path, err);
		if (read_named(key, doc, value, entry, err))
			return -1;
	}
	return 0;
}

static bool is_section(const struct key *table, const char *path)
{
	const size_t length = strlen(path);

	for (; table->path; table++)
		if (!strncmp(table->path, path, length) && table->path[length] == '.')
			return true;
	return false;
}

/* Suggests the nearest name in this section, or else the same name in another. */
static void complain_of_key(const struct key *table, const char *section, const char *name,
                            struct error *err)
{
	const size_t skip = strlen(section);
	char best[PATH_SIZE] = "", word[PATH_SIZE];
	int nearest = INT_MAX;

	if (typos_explain_pair(name, err))
		return;
	for (const struct key *key = table; key->path; key++) {
		const char *last = strrchr(key->path, '.');

		if (!strncmp(key->path, section, skip)) {
			text_format(word, sizeof(word), "%.*s", (int)strcspn(key->path + skip, "."),
			            key->path + skip);

			const int slips = text_likeness(name, word);

			if (slips >= 0 && slips < nearest) {
				nearest = slips;
				text_format(best, sizeof(best), "%s", word);
			}
		}
		if (nearest > 1 && !strcmp(last ? last + 1 : key->path, name)) {
			nearest = 1;
			text_format(best, sizeof(best), "%s", key->path);
		}
	}
	error_set(err, EXIT_BAD_INPUT, "unknown key '%.60s'", name);
	if (strchr(name, '.'))
		text_append(err->text, sizeof(err->text),
		            "; nest each part of it on a line of its own");
	else if (*best)
		text_append(err->text, sizeof(err->text), "; did you mean '%s'?", best);
}

/* `outer` is the path of the record that the table describes; `section` lies within the table. */
static int read_pair(const struct key *table, struct document *doc, const yaml_node_pair_t *pair,
                     const char *outer, const char *section, char *target, struct error *err)
{
	const yaml_node_t *key_node = document_node(doc, pair->key);
	const yaml_node_t *value = document_node(doc, pair->value);
	const char *name = document_scalar(key_node);
	char path[PATH_SIZE], full[PATH_SIZE];

	text_format(path, sizeof(path), "%s%s", section, name);
	text_format(full, sizeof(full), "%s%s", outer, path);

	const struct key *key = schema_find(table, path);

	if (!*outer && !*section && !strncmp(name, SCHEMA_ASIDE, strlen(SCHEMA_ASIDE)))
		return 0;
	if (strchr(name, '.') || (!key && !is_section(table, path))) {
		complain_of_key(table, section, name, err);
		full[MAX(strlen(outer) + strlen(section), 1) - 1] = '\0';
		return fail_node(doc, key_node, full, err);
	}
	if (key && key_is_mapping(key))
		return document_is_null(value) ? 0 : read_pairs(key, doc, value, "", target, err);
	if (key && key->capacity)
		return read_list(key, doc, value, full, target, err);
	if (key)
		return read_value(key, doc, value, full, target + key->offset, err);
	if (document_is_null(value))
		return 0;
	if (value->type != YAML_MAPPING_NODE)
		return fail_kind(doc, value, full, "a mapping of keys", err);
	text_append(path, sizeof(path), ".");
	return read_mapping(table, doc, value, outer, path, target, err);
}

static int read_mapping(const struct key *table, struct document *doc, const yaml_node_t *node,
                        const char *outer, const char *section, char *target, struct error *err)
{
	const yaml_node_pair_t *first = node->data.mapping.pairs.start;

	if (typos_check_commas(doc, node, err))
		return -1;
	for (const yaml_node_pair_t *pair = first; pair < node->data.mapping.pairs.top; pair++) {
		const yaml_node_t *key = document_node(doc, pair->key);
		const char *name = document_scalar(key);

		if (!name || strlen(name) != key->data.scalar.length)
			return fail_kind(doc, key, "", "the name of a key", err);
		for (const yaml_node_pair_t *earlier = first; earlier < pair; earlier++) {
			const yaml_node_t *other = document_node(doc, earlier->key);

			if (!strcmp(name, (const char *)other->data.scalar.value)) {
				error_set(err, EXIT_BAD_INPUT,
				          "duplicate key '%s%s%s', first on line %zu", outer,
				          section, name, other->start_mark.line + 1);
				return fail_node(doc, key, "", err);
			}
		}
		if (read_pair(table, doc, pair, outer, section, target, err))
			return -1;
	}
	return 0;
}

int schema_read(const struct key *table, struct document *doc, void *target, struct error *err)
{
	schema_preset(table, target);
	if (read_mapping(table, doc, document_root(doc), "", "", target, err))
		return -1;
	return check_required(table, doc, "", err);
}

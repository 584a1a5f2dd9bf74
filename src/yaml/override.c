#include "yaml/override.h"

#include <string.h>

#include "util/text.h"

#define KEY_SIZE 160

/* Nodes move when one is added, so all of this holds them by their index, with 0 for none. */
struct edit {
	struct document *doc;
	const struct key *table;
	const char *key;
	int value;
	struct error *err;
};

static int made(struct edit *e, int index)
{
	if (index)
		document_node(e->doc, index)->start_mark.index = DOCUMENT_NOWHERE;
	else
		error_set(e->err, EXIT_FAILURE, "out of memory");
	return index;
}

static int add_text(struct edit *e, const char *text, size_t length, yaml_scalar_style_t style)
{
	return made(e, yaml_document_add_scalar(&e->doc->yaml, NULL, (const yaml_char_t *)text,
	                                        (int)length, style));
}

static int add_empty(struct edit *e, yaml_node_type_t type)
{
	yaml_document_t *yaml = &e->doc->yaml;

	return made(e, type == YAML_MAPPING_NODE
	                       ? yaml_document_add_mapping(yaml, NULL, YAML_ANY_MAPPING_STYLE)
	                       : yaml_document_add_sequence(yaml, NULL, YAML_FLOW_SEQUENCE_STYLE));
}

/* Appends all nodes of another document. Returns what that adds to their indices, or 0. */
static int graft(struct edit *e, const yaml_document_t *from)
{
	yaml_document_t *to = &e->doc->yaml;
	const int shift = (int)(to->nodes.top - to->nodes.start);
	const yaml_node_t *node;
	bool sound = true;

	for (node = from->nodes.start; sound && node < from->nodes.top; node++)
		sound = document_scalar(node)
		                ? add_text(e, document_scalar(node), node->data.scalar.length,
		                           node->data.scalar.style)
		                : add_empty(e, node->type);
	for (node = from->nodes.start; sound && node < from->nodes.top; node++) {
		const int at = shift + 1 + (int)(node - from->nodes.start);

		if (node->type == YAML_SEQUENCE_NODE)
			for (const int *item = node->data.sequence.items.start;
			     item < node->data.sequence.items.top; item++)
				sound &= yaml_document_append_sequence_item(to, at,
				                                            shift + *item) != 0;
		if (node->type == YAML_MAPPING_NODE)
			for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
			     pair < node->data.mapping.pairs.top; pair++)
				sound &=
				        yaml_document_append_mapping_pair(to, at, shift + pair->key,
				                                          shift + pair->value) != 0;
	}
	if (!sound)
		error_set(e->err, EXIT_FAILURE, "out of memory");
	return sound ? shift : 0;
}

static int read_value(struct edit *e, const char *text)
{
	struct document snippet;
	char line[4096];

	if (strcmp(text_format(line, sizeof(line), "v: %s", text) + 3, text) != 0)
		return error_input(e->err,
		                   "--set %s: the value must be one line of under %zu bytes",
		                   e->key, sizeof(line) - 3);
	if (document_parse(&snippet, "its value", line, strlen(line), e->err))
		return error_place(e->err, "--set %s", e->key);

	const int value = document_root(&snippet)->data.mapping.pairs.start->value;
	const bool removes = document_is_null(document_node(&snippet, value));
	const int shift = graft(e, &snippet.yaml);

	document_close(&snippet);
	e->value = removes ? 0 : shift + value;
	return shift ? 0 : -1;
}

/* An anchor may share a node with another key, which must not change with this one. */
static int own_copy(struct edit *e, int index)
{
	const yaml_node_t old = *document_node(e->doc, index);
	yaml_document_t *yaml = &e->doc->yaml;
	const int copy = add_empty(e, old.type);
	bool sound = copy;

	if (old.type == YAML_SEQUENCE_NODE)
		for (const int *item = old.data.sequence.items.start;
		     sound && item < old.data.sequence.items.top; item++)
			sound = yaml_document_append_sequence_item(yaml, copy, *item);
	else
		for (const yaml_node_pair_t *pair = old.data.mapping.pairs.start;
		     sound && pair < old.data.mapping.pairs.top; pair++)
			sound = yaml_document_append_mapping_pair(yaml, copy, pair->key,
			                                          pair->value);
	if (!sound)
		return made(e, 0);
	document_node(e->doc, copy)->start_mark = old.start_mark;
	return copy;
}

/* Where a mapping holds the value of a name, which it gets as null if it had none. */
static int *member(struct edit *e, int mapping, const char *name, size_t length)
{
	const yaml_node_t *node = document_node(e->doc, mapping);

	for (yaml_node_pair_t *pair = node->data.mapping.pairs.start;
	     pair < node->data.mapping.pairs.top; pair++) {
		const char *key = document_scalar(document_node(e->doc, pair->key));

		if (key && strlen(key) == length && !strncmp(key, name, length))
			return &pair->value;
	}

	const int key = add_text(e, name, length, YAML_ANY_SCALAR_STYLE),
	          null = add_text(e, "", 0, YAML_PLAIN_SCALAR_STYLE);

	if (!made(e, key && null &&
	                             yaml_document_append_mapping_pair(&e->doc->yaml, mapping, key,
	                                                               null)
	                     ? null
	                     : 0))
		return NULL;
	return &document_node(e->doc, mapping)->data.mapping.pairs.top[-1].value;
}

/* Likewise in a list, which may grow by one entry. */
static int *entry(struct edit *e, int list, const char *name, size_t length)
{
	const yaml_node_t *node = document_node(e->doc, list);
	const long count = node->data.sequence.items.top - node->data.sequence.items.start;
	const long at = strspn(name, "0123456789") == length ? strtol(name, NULL, 10) : LONG_MAX;

	if (at > count) {
		error_set(e->err, EXIT_BAD_INPUT,
		          "--set %s: expected a number from 0 to %ld for that list, not '%.*s'",
		          e->key, count, (int)length, name);
		return NULL;
	}

	const int null = at < count ? 0 : add_text(e, "", 0, YAML_PLAIN_SCALAR_STYLE);

	if (at == count &&
	    !made(e,
	          null && yaml_document_append_sequence_item(&e->doc->yaml, list, null) ? null : 0))
		return NULL;
	return document_node(e->doc, list)->data.sequence.items.start + at;
}

static void take_out(yaml_node_t *parent, int *slot)
{
	if (parent->type == YAML_SEQUENCE_NODE) {
		memmove(slot, slot + 1,
		        (size_t)(--parent->data.sequence.items.top - slot) * sizeof(*slot));
		return;
	}

	yaml_node_pair_t *pair =
	        (yaml_node_pair_t *)((char *)slot - offsetof(yaml_node_pair_t, value));

	memmove(pair, pair + 1, (size_t)(--parent->data.mapping.pairs.top - pair) * sizeof(*pair));
}

/* The mapping or list, of this key's own, in which the rest of the path continues. */
static int descend(struct edit *e, int index, const char *path, const char *rest)
{
	const yaml_node_t *node = document_node(e->doc, index);

	if (document_is_null(node))
		return add_empty(e, strchr("0123456789", *rest) ? YAML_SEQUENCE_NODE
		                                                : YAML_MAPPING_NODE);
	if (!document_scalar(node))
		return own_copy(e, index);
	error_set(e->err, EXIT_BAD_INPUT,
	          "--set %s: %.*s is a single value in the file, so set it whole", e->key,
	          (int)(rest - path - 1), path);
	return 0;
}

static int assign(struct edit *e, const char *path, const char *text)
{
	int parent = 1;

	if (read_value(e, text))
		return -1;
	if (!e->value && !document_has(e->doc, path))
		return schema_find(e->table, path)
		               ? 0
		               : error_input(e->err, "--set %s: %s has no such key to remove",
		                             e->key, e->doc->name);
	for (const char *name = path;; name += strcspn(name, ".") + 1) {
		const size_t length = strcspn(name, ".");
		int *slot = (document_node(e->doc, parent)->type == YAML_MAPPING_NODE
		                     ? member
		                     : entry)(e, parent, name, length);

		if (!slot)
			return -1;
		if (!name[length]) {
			*slot = e->value;
			if (!e->value)
				take_out(document_node(e->doc, parent), slot);
			return 0;
		}
		parent = *slot = descend(e, *slot, path, name + length + 1);
		if (!parent)
			return -1;
	}
}

static int split(const char *change, char key[KEY_SIZE], struct error *err)
{
	const size_t length = strcspn(change, "=");

	text_format(key, KEY_SIZE, "%.*s", (int)length, change);
	if (!length || !change[length] || strncmp(key, change, length) != 0 || *key == '.' ||
	    key[length - 1] == '.' || strstr(key, ".."))
		return error_input(err, "expected KEY=VALUE, such as control.kp=3, not '%.80s'",
		                   change);
	return 0;
}

static bool is_of_scenario(const char *change)
{
	return !strncmp(change, OVERRIDE_SCENARIO, strlen(OVERRIDE_SCENARIO));
}

bool override_has_scenario(const char *const *changes)
{
	while (*changes && !is_of_scenario(*changes))
		changes++;
	return *changes;
}

/* Writes the path that the key stands for. Returns its alias, or NULL. */
static const struct alias *expand(const struct alias *aliases, const char *key, char path[KEY_SIZE])
{
	for (const struct alias *a = aliases; a && a->key; a++) {
		const size_t length = text_ends_with(a->key, ".") ? strlen(a->key) : 0;

		if (length ? !strncmp(key, a->key, length) : !strcmp(key, a->key)) {
			text_format(path, KEY_SIZE, "%s.%s", a->section, key + length);
			return a;
		}
	}
	text_format(path, KEY_SIZE, "%s", key + (aliases ? 0 : strlen(OVERRIDE_SCENARIO)));
	return NULL;
}

int override_apply(struct document *doc, const struct key *table, const char *const *changes,
                   const struct alias *aliases, struct error *err)
{
	char key[KEY_SIZE], path[KEY_SIZE], first[KEY_SIZE];
	struct edit e = { doc, table, key, 0, err };
	bool opened = false;
	int count = 0;

	for (; changes && *changes; changes++) {
		if (split(*changes, key, err))
			return -1;
		if (!aliases != is_of_scenario(key))
			continue;

		const struct alias *alias = expand(aliases, key, path);
		const char *opening = alias && !opened ? alias->opening : NULL;

		opened |= opening != NULL;
		if (opening &&
		    (split(opening, first, err) || assign(&e, first, opening + strlen(first) + 1)))
			return -1;
		if (assign(&e, path, *changes + strlen(key) + 1))
			return -1;
		count++;
	}
	return count;
}

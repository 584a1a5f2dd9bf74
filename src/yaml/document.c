#include "yaml/document.h"

#include <stdlib.h>
#include <string.h>

#include "util/text.h"

void document_close(struct document *doc)
{
	yaml_document_delete(&doc->yaml);
}

char *document_text(struct document *doc, size_t *size, struct error *err)
{
	char *text = NULL;
	FILE *out = open_memstream(&text, size);
	yaml_emitter_t emitter;
	bool sound = out && yaml_emitter_initialize(&emitter);

	if (sound) {
		yaml_emitter_set_output_file(&emitter, out);
		yaml_emitter_set_unicode(&emitter, true);
		sound = yaml_emitter_dump(&emitter, &doc->yaml) && yaml_emitter_close(&emitter);
		yaml_emitter_delete(&emitter);
	}
	if (out && !fclose(out) && sound)
		return text;
	free(text);
	error_set(err, EXIT_FAILURE, "out of memory");
	return NULL;
}

yaml_node_t *document_root(struct document *doc)
{
	return yaml_document_get_root_node(&doc->yaml);
}

yaml_node_t *document_node(struct document *doc, int index)
{
	return yaml_document_get_node(&doc->yaml, index);
}

const char *document_scalar(const yaml_node_t *node)
{
	return node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : NULL;
}

bool document_is_null(const yaml_node_t *node)
{
	static const char *const spellings[] = { "", "~", "null", "Null", "NULL", NULL };

	return node->type == YAML_SCALAR_NODE &&
	       node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
	       text_choice(spellings, document_scalar(node)) >= 0;
}

static yaml_node_t *child(struct document *doc, const yaml_node_t *node, const char *name,
                          size_t length)
{
	if (node->type == YAML_SEQUENCE_NODE) {
		const long index = strtol(name, NULL, 10);
		const yaml_node_item_t *items = node->data.sequence.items.start;

		return index < node->data.sequence.items.top - items
		               ? document_node(doc, items[index])
		               : NULL;
	}
	if (node->type != YAML_MAPPING_NODE)
		return NULL;
	for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
	     pair < node->data.mapping.pairs.top; pair++) {
		const char *key = document_scalar(document_node(doc, pair->key));

		if (key && strlen(key) == length && !strncmp(key, name, length))
			return document_node(doc, pair->value);
	}
	return NULL;
}

yaml_node_t *document_follow(struct document *doc, const char **path)
{
	yaml_node_t *node = document_root(doc);

	while (**path) {
		const size_t length = strcspn(*path, ".");
		yaml_node_t *next = child(doc, node, *path, length);

		if (!next)
			break;
		node = next;
		*path += length + ((*path)[length] == '.');
	}
	return node;
}

bool document_has(struct document *doc, const char *path)
{
	(void)document_follow(doc, &path);
	return !*path;
}

int document_count(struct document *doc, const char *path)
{
	const yaml_node_t *node = document_follow(doc, &path);

	return *path || node->type != YAML_MAPPING_NODE
	               ? 0
	               : (int)(node->data.mapping.pairs.top - node->data.mapping.pairs.start);
}

void document_place(const struct document *doc, const yaml_node_t *node, struct error *err)
{
	if (node->start_mark.index == DOCUMENT_NOWHERE)
		error_add_place(err, "%s, as changed on the command line", doc->name);
	else
		error_add_place(err, "%s:%zu:%zu", doc->name, node->start_mark.line + 1,
		                node->start_mark.column + 1);
}

void document_blame(struct document *doc, struct error *err, const char *path, const char *format,
                    ...)
{
	char cause[sizeof(err->text)];
	va_list args;

	va_start(args, format);
	text_vformat(cause, sizeof(cause), format, args);
	va_end(args);
	error_set(err, EXIT_BAD_INPUT, "%s: %s", path, cause);
	if (doc)
		document_place(doc, document_follow(doc, &path), err);
}

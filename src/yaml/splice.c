#include "yaml/splice.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "yaml/document.h"

/* libyaml counts characters. */
static size_t offset_of(const char *text, yaml_mark_t mark)
{
	size_t at = 0;

	for (size_t left = mark.index; left && text[at]; left--)
		for (at++; (text[at] & 0xc0) == 0x80;)
			at++;
	return at;
}

static bool is_block(const yaml_node_t *node)
{
	return (node->type == YAML_MAPPING_NODE &&
	        node->data.mapping.style == YAML_BLOCK_MAPPING_STYLE) ||
	       (node->type == YAML_SEQUENCE_NODE &&
	        node->data.sequence.style == YAML_BLOCK_SEQUENCE_STYLE);
}

/* A block's own end lies past the comments after it. */
static size_t end_of(struct document *doc, const char *text, const yaml_node_t *node)
{
	for (int depth = 0; depth < DOCUMENT_MAX_DEPTH && is_block(node); depth++)
		node = document_node(doc, node->type == YAML_MAPPING_NODE
		                                  ? node->data.mapping.pairs.top[-1].value
		                                  : node->data.sequence.items.top[-1]);
	return offset_of(text, node->end_mark);
}

/* "a.b" is "a: {b: value}". */
static void put_nested(FILE *out, const char *path, const char *value)
{
	const size_t length = strcspn(path, ".");

	fprintf(out, "%.*s: ", (int)length, path);
	if (!path[length]) {
		fputs(value, out);
		return;
	}
	putc('{', out);
	put_nested(out, path + length + 1, value);
	putc('}', out);
}

static const char *newline_of(const char *text)
{
	return strstr(text, "\r\n") ? "\r\n" : "\n";
}

/* Those within a value of several lines come to stand before the new one. */
static void keep_comments(FILE *out, const char *text, size_t begin, size_t end, int indent)
{
	for (size_t at = begin + 1; at < end; at++)
		if (text[at] == '#' && strchr(" \t\n", text[at - 1])) {
			const size_t length = strcspn(text + at, "\r\n");

			fprintf(out, " %.*s%s%*s", (int)length, text + at, newline_of(text), indent,
			        "");
			at += length;
		}
}

/* Each of these writes the text up to the change, and the change. It returns where the text goes
 * on. */
static size_t replace(FILE *out, struct document *doc, const char *text, const yaml_node_t *node,
                      const char *rest, const char *value)
{
	const size_t begin = offset_of(text, node->start_mark);
	const size_t end = end_of(doc, text, node);

	fwrite(text, 1, begin, out);
	keep_comments(out, text, begin, end, (int)node->start_mark.column + 1);
	/* A list's dashes may stand right below its key, and a null right after its colon. */
	fputs(is_block(node) || (begin && text[begin - 1] == ':') ? " " : "", out);
	if (*rest) {
		putc('{', out);
		put_nested(out, rest, value);
		putc('}', out);
	} else {
		fputs(value, out);
	}
	return end;
}

static size_t add_line(FILE *out, struct document *doc, const char *text,
                       const yaml_node_t *mapping, const char *rest, const char *value)
{
	const yaml_node_t *first = document_node(doc, mapping->data.mapping.pairs.start->key);
	size_t at = end_of(doc, text, mapping);

	at += strcspn(text + at, "\r\n");
	fwrite(text, 1, at, out);
	fprintf(out, "%s%*s", newline_of(text), (int)first->start_mark.column, "");
	put_nested(out, rest, value);
	return at;
}

static size_t add_pair(FILE *out, struct document *doc, const char *text,
                       const yaml_node_t *mapping, const char *rest, const char *value)
{
	const bool empty = mapping->data.mapping.pairs.top == mapping->data.mapping.pairs.start;
	const size_t at =
	        empty ? offset_of(text, mapping->end_mark) - 1
	              : end_of(doc, text,
	                       document_node(doc, mapping->data.mapping.pairs.top[-1].value));

	fwrite(text, 1, at, out);
	fputs(empty ? "" : ", ", out);
	put_nested(out, rest, value);
	return at;
}

char *splice_key(const char *name, const char *text, const char *path, const char *value,
                 struct error *err)
{
	struct document doc;
	char *spliced = NULL;
	size_t size;

	if (document_parse(&doc, name, text, strlen(text), err))
		return NULL;

	const yaml_node_t *node = document_follow(&doc, &path);
	const bool adds = *path && node->type == YAML_MAPPING_NODE;
	FILE *out = open_memstream(&spliced, &size);

	if (out)
		fputs(text + (!adds            ? replace
		              : is_block(node) ? add_line
		                               : add_pair)(out, &doc, text, node, path, value),
		      out);
	document_close(&doc);
	if (out && !fclose(out))
		return spliced;
	error_set(err, EXIT_FAILURE, "out of memory");
	return NULL;
}

#include "scan/collection.h"

#include <string.h>

#include "scan/saved.h"
#include "scan/stability.h"
#include "util/json.h"
#include "util/text.h"

/* Takes over the JSON. */
static int insert(struct collection *c, int at, json_t *saved, struct error *err)
{
	if (c->count == COLLECTION_MAX) {
		json_decref(saved);
		return error_input(err, "more than the limit of %d scans in one result",
		                   COLLECTION_MAX);
	}
	memmove(&c->member[at + 1], &c->member[at], (size_t)(c->count++ - at) * sizeof(*c->member));
	c->member[at].saved = saved;
	return scan_from_json(&c->member[at].judged, saved, err);
}

static bool holds(const struct collection *c, const json_t *saved)
{
	for (int k = 0; k < c->count; k++)
		if (json_equal(json_at(c->member[k].saved, "points"), json_at(saved, "points")))
			return true;
	return false;
}

/* Two results may hold the same scan of a grid, which is then taken once. */
int collection_read(struct collection *c, const char *path, struct error *err)
{
	json_t *scans = scan_read_file(path, err), *saved;
	int result = scans ? 0 : -1;
	size_t k;

	json_array_foreach (scans, k, saved)
		if (!result && !holds(c, saved))
			result = insert(c, c->count, json_incref(saved), err);
	json_decref(scans);
	return result;
}

int collection_add(struct collection *c, const struct scan *scan, struct scan *dense,
                   struct error *err)
{
	if (insert(c, 0, scan_to_json(scan), err))
		return -1;
	if (dense && dense->count) {
		scan_free(&c->member->judged);
		c->member->judged = *dense;
		*dense = (struct scan){ 0 };
	}
	return 0;
}

const struct scan *collection_find(const struct collection *c, enum scan_subject subject)
{
	for (int k = 0; k < c->count; k++)
		if (c->member[k].judged.subject == subject)
			return &c->member[k].judged;
	return NULL;
}

static void make_names_distinct(struct collection *c)
{
	for (int k = 0; k < c->count; k++) {
		char *name = c->member[k].judged.name;

		for (int earlier = 0; earlier < k; earlier++)
			if (!strcmp(name, c->member[earlier].judged.name))
				text_append(name, SCAN_TEXT_SIZE, " (%d)", k + 1);
		json_object_set_new(c->member[k].saved, "name", json_text(name));
	}
}

json_t *collection_result(struct collection *c)
{
	json_t *others = json_array(), *verdicts = json_array();

	make_names_distinct(c);
	for (int k = 0; k < c->count; k++) {
		const struct scan *converter = &c->member[k].judged;

		if (k)
			json_array_append(others, c->member[k].saved);
		for (int g = 0; converter->subject == SCAN_CONVERTER && g < c->count; g++)
			if (c->member[g].judged.subject == SCAN_GRID)
				json_array_append_new(
				        verdicts, stability_judge(converter, &c->member[g].judged));
	}

	json_t *result = json_copy(c->member->saved);

	json_object_set_new(result, "others", others);
	json_object_set_new(result, "stability", verdicts);
	return result;
}

void collection_free(struct collection *c)
{
	for (; c->count; c->count--) {
		json_decref(c->member[c->count - 1].saved);
		scan_free(&c->member[c->count - 1].judged);
	}
}

#include "study/inputs.h"

#include <string.h>
#include <sys/stat.h>

#include "rotor/vector.h"
#include "study/recipe.h"
#include "util/file.h"
#include "util/text.h"
#include "yaml/document.h"

static bool is_yaml(const char *path)
{
	return text_ends_with(path, ".yaml") || text_ends_with(path, ".yml");
}

/* A file that cannot be read passes for a scenario, whose loader then says why. */
static bool is_experiment(const char *path)
{
	struct document doc;
	struct error unused;
	size_t size;
	char *bytes = file_read(path, DOCUMENT_MAX_SIZE, &size, &unused);
	const bool parsed = bytes && !document_parse(&doc, path, bytes, size, &unused);
	const bool found =
	        parsed && (document_has(&doc, "sample_rate") || document_has(&doc, "io"));

	if (parsed)
		document_close(&doc);
	free(bytes);
	return found;
}

static bool is_one_channel(const char *path, struct recording_options options)
{
	struct error unused;
	struct stat status;
	int signals = 0;

	if (stat(path, &status) || !S_ISREG(status.st_mode))
		return false;
	options.quiet = true;

	struct recording *r = recording_open(path, &options, &unused);

	for (int k = 0; r && k < r->channel_count; k++)
		signals += r->channels[k].signal;
	recording_close(r);
	return signals > 0 && signals < ROTOR_MIN_PHASES;
}

/* The last parts of a path, without a slash at its end. */
static char *tail_of(const char *path, int parts, char *out, size_t size)
{
	size_t end = strlen(path);

	while (end > 1 && path[end - 1] == '/')
		end--;

	size_t begin = end;

	while (begin && (path[begin - 1] != '/' || --parts))
		begin--;
	return text_format(out, size, "%.*s", (int)(end - begin), path + begin);
}

static void name(struct input *input, int parts, bool with_scenario)
{
	char scenario[sizeof(input->label) / 2];

	tail_of(*input->path, parts, input->label, sizeof(input->label));
	if (with_scenario && input->simulated && input->path[1])
		text_append(input->label, sizeof(input->label), " on %s",
		            tail_of(input->path[1], parts, scenario, sizeof(scenario)));
}

static bool are_told_apart(const struct inputs *in)
{
	for (int k = 0; k < in->count; k++)
		for (int j = 0; j < k; j++)
			if (!strcmp(in->input[k].label, in->input[j].label))
				return false;
	return true;
}

static void name_all(struct inputs *in)
{
	for (int detail = 0; detail < 6 && (!detail || !are_told_apart(in)); detail++)
		for (int k = 0; k < in->count; k++)
			name(&in->input[k], 1 + detail / 2, detail % 2);
	if (are_told_apart(in))
		return;
	for (int k = 0; k < in->count; k++) {
		name(&in->input[k], 1, false);
		text_append(in->input[k].label, sizeof(in->input->label), " (%d)", k + 1);
	}
}

/* An experiment's own name may end in anything, if a scenario follows. */
static bool take_scenario(struct inputs *in, char *path)
{
	struct input *last = in->count ? &in->input[in->count - 1] : NULL;

	if (!last || last->path[1] || !is_yaml(path) || is_experiment(path) ||
	    !(last->simulated || is_experiment(*last->path)))
		return false;
	last->simulated = true;
	for (int k = in->count - 1; k >= 0 && in->input[k].simulated && !in->input[k].path[1]; k--)
		in->input[k].path[1] = path;
	return true;
}

/* A pattern such as 00* also brings the file beside each simulation's samples. */
static bool is_outcome(const char *path, const struct inputs *in)
{
	const char *last = in->count ? *in->input[in->count - 1].path : "";

	return *last && !strncmp(path, last, strlen(last)) &&
	       !strcmp(path + strlen(last), RECIPE_SUFFIX);
}

int inputs_sort(struct inputs *in, char *const *operands, const struct recording_options *options,
                struct error *err)
{
	*in = (struct inputs){ 0 };
	if (operands[1] && !is_yaml(*operands) && is_one_channel(*operands, *options)) {
		for (int k = 0; operands[k] && k < RECORDING_MAX_FILES; k++)
			in->input->path[k] = operands[k];
		in->count = 1;
	} else {
		for (; *operands; operands++) {
			if (take_scenario(in, *operands) || is_outcome(*operands, in))
				continue;
			if (in->count == INPUTS_MAX)
				return error_input(err,
				                   "more than the limit of %d runs in one report",
				                   INPUTS_MAX);
			in->input[in->count++] =
			        (struct input){ is_yaml(*operands), { *operands } };
		}
	}
	name_all(in);
	return 0;
}

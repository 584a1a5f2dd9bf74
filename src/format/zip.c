/* A zip archive that holds one recording, which is unpacked into temporary files with no names. */
#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>
#include <zip.h>

#include "format/format.h"
#include "util/file.h"
#include "util/plugin.h"
#include "util/text.h"

#define MOST_MEMBERS 4096
#define MOST_GIB 4 /* of one member, unpacked */

#define FUNCTIONS(X)                                                                               \
	X(zip_fdopen)                                                                              \
	X(zip_discard)                                                                             \
	X(zip_get_num_entries)                                                                     \
	X(zip_stat_index)                                                                          \
	X(zip_fopen_index) X(zip_fread) X(zip_fclose) X(zip_strerror) X(zip_file_strerror)
#define ENTRY(name) { #name, &lib.name },

static struct {
	FUNCTIONS(PLUGIN_MEMBER)
} lib;

struct archive {
	const struct input *in;
	zip_t *zip;
	zip_uint64_t count;
};

/* "" for what is no file of the user's: a folder, or the notes that macOS adds. */
static const char *name_of(const struct archive *a, zip_uint64_t index, zip_uint64_t *size)
{
	zip_stat_t status;

	if (lib.zip_stat_index(a->zip, index, 0, &status) ||
	    !strncmp(status.name, "__MACOSX/", 9) || text_ends_with(status.name, "/"))
		return "";
	*size = status.size;
	return status.name;
}

static int copy_out(const struct archive *a, zip_uint64_t index, zip_uint64_t size,
                    const struct input *out, struct error *err)
{
	zip_file_t *file = lib.zip_fopen_index(a->zip, index, 0);
	char chunk[16 * KIB];
	zip_int64_t got = 0;
	int result = 0;

	if (!file)
		return error_input(err, "%s: %s", out->name, lib.zip_strerror(a->zip));
	for (; !result && (got = lib.zip_fread(file, chunk, sizeof(chunk))) > 0;
	     size -= (zip_uint64_t)got)
		if ((zip_uint64_t)got > size)
			result = error_input(err, "%s: is longer than the archive says", out->name);
		else if (file_write_all(out->fd, chunk, (size_t)got))
			result = error_system(err, "%s: cannot keep a temporary copy: %s",
			                      out->name, strerror(errno));
	if (got < 0)
		result = error_input(err, "%s: %s", out->name, lib.zip_file_strerror(file));
	lib.zip_fclose(file);
	return result;
}

static int unpack(const struct archive *a, zip_uint64_t index, struct input *out, struct error *err)
{
	zip_uint64_t size = 0;

	text_format(out->name, sizeof(out->name), "%s/%s", a->in->name, name_of(a, index, &size));
	if (size > (zip_uint64_t)MOST_GIB << 30)
		return error_input(err, "%s: is larger than the limit of %d GiB; unpack it first",
		                   out->name, MOST_GIB);
	out->path = NULL;
	out->fd = file_scratch();
	if (out->fd < 0)
		return error_system(err, "%s: cannot keep a temporary copy: %s", out->name,
		                    strerror(errno));
	if (!copy_out(a, index, size, out, err))
		return input_examine(out, err);
	close(out->fd);
	return -1;
}

/* Returns how many members have one of the extensions, and lists them; `*index` is the last. */
static int find(const struct archive *a, const char *const *extensions, zip_uint64_t *index,
                char *list, size_t size)
{
	zip_uint64_t unused;
	int found = 0;

	for (zip_uint64_t k = 0; k < a->count; k++)
		for (const char *const *extension = extensions; *extension; extension++)
			if (text_ends_with(name_of(a, k, &unused), *extension)) {
				text_append(list, size, "%s%s", found++ ? ", " : "",
				            name_of(a, k, &unused));
				*index = k;
			}
	return found;
}

static int choose(const struct archive *a, zip_uint64_t *index, struct error *err)
{
	static const char *const sheets[] = { "xl/workbook.xml", "content.xml", NULL };
	static const char *const comtrade[] = { ".cfg", ".cff", NULL };
	static const char *const tables[] = {
		".csv", ".mat", ".lvm", ".txt", ".tsv", ".out", NULL
	};
	char list[512] = "";

	if (find(a, sheets, index, list, sizeof(list)))
		return error_input(err, "%s: is a spreadsheet; save the sheet as CSV", a->in->name);

	int found = find(a, comtrade, index, list, sizeof(list));

	found = found ? found : find(a, tables, index, list, sizeof(list));
	if (found > 1)
		return error_input(
		        err,
		        "%s: this zip archive holds %d recordings; unpack it, and choose among %s",
		        a->in->name, found, list);
	return found ? 0
	             : error_input(err, "%s: this zip archive holds no COMTRADE, CSV or MAT file",
	                           a->in->name);
}

static int unpack_data(const struct archive *a, zip_uint64_t header, struct input *out,
                       struct error *err)
{
	zip_uint64_t unused;
	const char *name = name_of(a, header, &unused);
	const size_t stem = strlen(name) - strlen("cfg");

	for (zip_uint64_t k = 0; k < a->count; k++)
		if (!strncasecmp(name_of(a, k, &unused), name, stem) &&
		    !strcasecmp(name_of(a, k, &unused) + stem, "dat"))
			return unpack(a, k, out, err);
	return error_input(err, "%s: this zip archive has no .dat file for %s", a->in->name, name);
}

static bool claims(const struct input *in)
{
	return input_has(in, 0, "PK\3\4", 4) || input_has(in, 0, "PK\5\6", 4);
}

static struct recording *open_member(const struct archive *a,
                                     const struct recording_options *options, struct error *err)
{
	struct recording *r = NULL;
	struct input member, data;
	zip_uint64_t index = 0;

	if (choose(a, &index, err) || unpack(a, index, &member, err))
		return NULL;
	if (claims(&member)) {
		error_set(err, EXIT_BAD_INPUT,
		          "%s: is an archive within an archive; unpack it first", member.name);
	} else if (!text_ends_with(member.name, ".cfg")) {
		r = format_open(&member, options, err);
	} else if (!unpack_data(a, index, &data, err)) {
		r = comtrade_open(&member, &data, options, err);
		close(data.fd);
	}
	close(member.fd);
	return r;
}

static struct recording *open_archive(const struct input *in,
                                      const struct recording_options *options, struct error *err)
{
	static const struct plugin_function functions[] = { FUNCTIONS(ENTRY){ 0 } };
	struct recording *r = NULL;
	struct archive a = { in };
	const int fd = plugin_load(ZIP_SONAME, functions, err) ? error_place(err, "%s", in->name)
	                                                       : input_keep(in, err);

	if (fd < 0)
		return NULL;
	a.zip = lib.zip_fdopen(fd, 0, NULL);
	if (!a.zip) {
		error_set(err, EXIT_BAD_INPUT, "%s: this zip archive is damaged or cut short",
		          in->name);
		close(fd);
		return NULL;
	}
	a.count = (zip_uint64_t)lib.zip_get_num_entries(a.zip, 0);
	if (a.count > MOST_MEMBERS)
		error_set(err, EXIT_BAD_INPUT,
		          "%s: holds more than the limit of %d files; unpack it first", in->name,
		          MOST_MEMBERS);
	else
		r = open_member(&a, options, err);
	lib.zip_discard(a.zip);
	return r;
}

const struct format zip_format = { claims, open_archive };

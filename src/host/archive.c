#include "host/archive.h"

#include <string.h>
#include <zip.h>

#include "util/file.h"
#include "util/text.h"

#define STEP_TOLERANCE 1e-6 /* of a step, as tools round it for the XML */

/* FMI 3.0's name first, and then FMI 2.0's. */
static const char *const platforms[] = {
#if defined(__x86_64__)
	"x86_64-linux", "linux64",
#elif defined(__aarch64__)
	"aarch64-linux", "linux64",
#elif defined(__arm__)
	"aarch32-linux", "linux32",
#else
	"x86-linux", "linux32",
#endif
	NULL
};

struct member {
	char name[PATH_MAX]; /* with / also where Windows wrote \ */
	zip_uint64_t index, size;
};

static bool read_member(zip_t *zip, zip_uint64_t index, struct member *m)
{
	zip_stat_t status;

	if (zip_stat_index(zip, index, 0, &status))
		return false;
	*m = (struct member){ .index = index, .size = status.size };
	(void)path_format(m->name, "%s", status.name);
	for (char *c = m->name; (c = strchr(c, '\\'));)
		*c = '/';
	return true;
}

#define each_member(m, zip) for (zip_uint64_t k_ = 0; read_member(zip, k_, &(m)); k_++)

static bool begins(const char *name, const char *folder)
{
	return !strncmp(name, folder, strlen(folder));
}

static int check_members(zip_t *zip, struct error *err)
{
	zip_uint64_t total = 0;
	struct member m;

	if (zip_get_num_entries(zip, 0) > ARCHIVE_MAX_MEMBERS)
		return error_input(err, "it holds more than the limit of %d files",
		                   ARCHIVE_MAX_MEMBERS);
	each_member (m, zip) {
		if (*m.name == '/' || begins(m.name, "../") || strstr(m.name, "/../") ||
		    text_ends_with(m.name, "/.."))
			return error_input(err, "its file '%.100s' would lie outside its folder",
			                   m.name);
		total += MIN(m.size, ARCHIVE_MAX_UNPACKED + 1);
	}
	if (total > ARCHIVE_MAX_UNPACKED)
		return error_input(err, "unpacked, it is larger than the limit of %zu MiB",
		                   ARCHIVE_MAX_UNPACKED / MIB);
	return 0;
}

static bool find_member(zip_t *zip, const char *name, struct member *m)
{
	each_member (*m, zip)
		if (!strcmp(m->name, name))
			return true;
	return false;
}

/* Its bytes, to free(). */
static char *inflate_member(zip_t *zip, const struct member *m, struct error *err)
{
	zip_file_t *file = zip_fopen_index(zip, m->index, 0);
	char *bytes = file ? malloc(m->size + 1) : NULL;

	if (!bytes || zip_fread(file, bytes, m->size + 1) != (zip_int64_t)m->size) {
		error_set(err, EXIT_BAD_INPUT, "%.100s: %s", m->name,
		          file ? "is damaged, or not of the size that the archive says"
		               : zip_strerror(zip));
		free(bytes);
		bytes = NULL;
	}
	if (file)
		zip_fclose(file);
	return bytes;
}

static int read_description(zip_t *zip, struct description *d, struct error *err)
{
	struct member m;

	if (!find_member(zip, DESCRIPTION_FILE, &m))
		return error_input(err, "this zip archive has no " DESCRIPTION_FILE
		                        " at its top, so it is no FMU");

	char *bytes = inflate_member(zip, &m, err);
	const int result = bytes ? description_read(d, bytes, m.size, err) : -1;

	free(bytes);
	return result;
}

static int check_description(const struct description *d, double period, struct error *err)
{
	const double steps = period / d->step;

	if (!d->cosimulates)
		return error_input(err,
		                   "it is not for co-simulation; export it again as that, with "
		                   "a solver of fixed step");
	if (d->needs_tool)
		return error_input(err, "it needs the tool that made it; export it again as a "
		                        "standalone FMU");
	if (d->step > 0 &&
	    !(round(steps) >= 1 && fabs(steps - round(steps)) < STEP_TOLERANCE * steps))
		return error_input(
		        err,
		        "its fixed step is %g s, but a period of sample_rate is %g s; export "
		        "it again with that step, or set sample_rate to %g",
		        d->step, period, 1 / d->step);
	return 0;
}

static int refuse_platform(zip_t *zip, const struct description *d, struct error *err)
{
	char found[256] = "", platform[64];
	bool has_sources = false;
	struct member m;

	each_member (m, zip) {
		const char *name = m.name + strlen(HOST_BINARIES "/");

		has_sources |= begins(m.name, "sources/") && text_ends_with(m.name, ".c");
		if (!begins(m.name, HOST_BINARIES "/") || !*name)
			continue;
		text_format(platform, sizeof(platform), "%.*s", (int)strcspn(name, "/"), name);
		if (!strstr(found, platform))
			text_append(found, sizeof(found), "%s%s", *found ? ", " : "", platform);
	}
	return error_input(err, "it has %s%s, and lacks " HOST_BINARIES "/%s/%s.so; %s",
	                   *found ? "binaries for " : "no binaries", found,
	                   platforms[d->kind == LAW_FMI2], d->identifier,
	                   has_sources
	                           ? "compile its sources on this machine, as `fmpy compile` does"
	                           : "export it again on Linux, or with its sources");
}

static int extract(zip_t *zip, const struct member *m, const char *folder, struct error *err)
{
	char path[PATH_MAX], parent[PATH_MAX];

	if (path_format(path, "%s/%s", folder, m->name) || path_beside(parent, path, ""))
		return error_input(err, "the name of its file '%.100s' is too long", m->name);
	if (directory_create(parent, err))
		return -1;
	if (text_ends_with(m->name, "/"))
		return 0;

	char *bytes = inflate_member(zip, m, err);
	const int result = bytes ? file_replace(path, bytes, m->size, 0500, err) : -1;

	free(bytes);
	return result;
}

static int unpack_files(zip_t *zip, const struct description *d, const char *folder,
                        char library[PATH_MAX], struct error *err)
{
	char binaries[64], name[PATH_MAX];
	const char *const *platform = platforms;
	struct member m;

	for (; *platform; platform++) {
		text_format(binaries, sizeof(binaries), HOST_BINARIES "/%s/", *platform);
		if (!path_format(name, "%s%s.so", binaries, d->identifier) &&
		    find_member(zip, name, &m))
			break;
	}
	if (!*platform)
		return refuse_platform(zip, d, err);
	each_member (m, zip)
		if ((begins(m.name, binaries) || begins(m.name, "resources/")) &&
		    extract(zip, &m, folder, err))
			return -1;
	return path_format(library, "%s/%s", folder, name);
}

int archive_unpack(const struct law_file *file, struct description *d, char library[PATH_MAX],
                   struct error *err)
{
	zip_source_t *source = zip_source_buffer_create(file->bytes, file->size, 0, NULL);
	zip_t *zip = source ? zip_open_from_source(source, ZIP_RDONLY, NULL) : NULL;

	if (!zip) {
		zip_source_free(source);
		return error_input(err, "this zip archive is damaged or cut short");
	}

	const bool failed = check_members(zip, err) || read_description(zip, d, err) ||
	                    check_description(d, file->bench->period, err) ||
	                    unpack_files(zip, d, file->folder, library, err);

	zip_discard(zip);
	return failed ? -1 : 0;
}

#include "sandbox/load.h"

#include <fcntl.h>
#include <sha2.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sandbox/binding.h"
#include "util/file.h"

#define FILE_KEY "control.law.file"

/* The experiment's text once more, for the places of errors; NULL if it cannot be had. */
static struct document *open_document(const struct experiment *exp, struct document *doc)
{
	struct error unused;

	return document_parse(doc, exp->path, exp->bytes, exp->size, &unused) ? NULL : doc;
}

/* Puts the place of control.law.file before the error. Returns -1. */
static int place(const struct experiment *exp, struct error *err)
{
	const struct error cause = *err;
	struct document storage, *doc = open_document(exp, &storage);

	document_blame(doc, err, FILE_KEY, "%s: %s", exp->control.law.file, cause.text);
	err->status = cause.status;
	if (doc)
		document_close(doc);
	return -1;
}

/* A bare name that is no file beside the experiment may be one of the laws that come with rotord.
 */
static void find(const struct experiment *exp, char path[PATH_MAX])
{
	const char *name = exp->control.law.file;
	char built[PATH_MAX], installed[PATH_MAX], found[PATH_MAX];

	(void)path_beside(path, exp->path, name);
	if (strchr(name, '/') || !access(path, F_OK) || path_format(built, "laws/%s.so", name) ||
	    path_format(installed, "../libexec/rotord/%s", built))
		return;
	if (!path_near_program(found, (const char *const[]){ built, installed, NULL }))
		(void)path_format(path, "%s", found);
}

int law_open_file(const struct experiment *exp, struct error *err)
{
	char path[PATH_MAX];

	find(exp, path);

	const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (fd >= 0)
		return fd;
	error_set(err, EXIT_BAD_INPUT, "cannot open %s: %s%s", path, strerror(errno),
	          errno == ENOENT ? "; build it first, and name it from the experiment's folder"
	                          : "");
	return place(exp, err);
}

/* What is hashed, run and kept with a run is this one copy, whatever becomes of the file. */
static int copy_in(struct law_model *model, int file, struct error *err)
{
	char chunk[16 * KIB];
	struct stat status;
	SHA2_CTX hash;
	ssize_t got;

	if (fstat(file, &status) || !S_ISREG(status.st_mode))
		return error_input(err, "is not a regular file");
	model->file = memfd_create("rotord-law", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	SHA256Init(&hash);
	while ((got = pread(file, chunk, sizeof(chunk), (off_t)model->size)) > 0) {
		model->size += (size_t)got;
		if (MAX(model->size, (size_t)status.st_size) > LAW_MAX_SIZE)
			return error_input(err, "is larger than the limit of %zu MiB",
			                   LAW_MAX_SIZE / MIB);
		SHA256Update(&hash, (const uint8_t *)chunk, (size_t)got);
		if (file_write_all(model->file, chunk, (size_t)got))
			break;
	}
	if (got || fcntl(model->file, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW))
		return error_system(err, "cannot be copied: %s", strerror(errno));
	SHA256End(&hash, model->hash);
	return model->size ? 0 : error_input(err, "is empty");
}

static struct law_model *create_model(struct error *err)
{
	struct law_model *model = calloc(1, sizeof(*model));

	if (!model) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	model->users = 1;
	model->file = -1;
	return model;
}

int law_check_hash(int file, const char *hash, struct error *err)
{
	struct law_model *model = create_model(err);
	int result = model ? copy_in(model, file, err) : -1;

	if (!result && strcmp(model->hash, hash) != 0)
		result = error_input(err, "is not the law that ran: its sha256 is %.12s, not %.12s",
		                     model->hash, hash);
	law_model_release(model);
	return result;
}

static int take_file(struct experiment *exp, int given, struct error *err)
{
	struct law_model *model = exp->control.law.model = create_model(err);

	if (!model)
		return -1;

	const int file = given >= 0 ? given : law_open_file(exp, err);
	const int result = file < 0 ? -1 : copy_in(model, file, err) ? place(exp, err) : 0;

	if (file >= 0 && file != given)
		close(file);
	return result;
}

static int bind_names(struct experiment *exp, struct error *err)
{
	struct document storage, *doc = open_document(exp, &storage);
	const int result = law_bind(exp, doc, err);

	if (doc)
		document_close(doc);
	return result;
}

static int complete(struct experiment *exp, struct law_process *p, struct error *err)
{
	if (!p || law_process_describe(p, exp->control.law.model, err))
		return place(exp, err);
	if (bind_names(exp, err))
		return -1;
	return law_process_start(p, exp, err) ? place(exp, err) : 0;
}

int law_load(struct experiment *exp, int file, const struct law_options *options,
             struct law_process **process, struct error *err)
{
	*process = NULL;
	if (!experiment_has_law(exp))
		return 0;
	if (take_file(exp, file, err))
		return -1;

	struct law_process *p = law_process_open(exp, options, err);

	if (complete(exp, p, err)) {
		law_process_destroy(p);
		return -1;
	}
	*process = p;
	return 0;
}

struct law_process *law_launch(const struct experiment *exp, const struct law_options *options,
                               struct error *err)
{
	struct law_process *p = law_process_open(exp, options, err);

	if (p && !law_process_start(p, exp, err))
		return p;
	law_process_destroy(p);
	error_add_place(err, "%s", exp->control.law.file);
	return NULL;
}

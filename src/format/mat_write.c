/* A MAT file holds one column after another, so rows wait in a temporary file, block by block. */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/mat.h"
#include "format/sheet.h"
#include "util/file.h"

#define BLOCK 2048 /* rows, stored column by column */

struct mat_file {
	struct sheet_file file;
	struct sheet sheet;
	const char *path;
	mat_t *mat;
	int scratch;
	size_t rows, stored;
	double block[];
};

static int check_size(const char *path, const struct sheet *sheet, int64_t rows, struct error *err)
{
	if (rows <= (MAT_MAX_VALUES - 1) / sheet->count)
		return 0;
	return error_input(
	        err,
	        "%s: a MAT file is limited to %d numbers, which is %d of these rows; write CSV",
	        path, MAT_MAX_VALUES, (MAT_MAX_VALUES - 1) / sheet->count);
}

static size_t block_size(const struct sheet *sheet)
{
	return BLOCK * (size_t)sheet->count * sizeof(double);
}

static int add(struct sheet_file *file, const double *row, struct error *err)
{
	struct mat_file *f = (struct mat_file *)file;

	if (check_size(f->path, &f->sheet, (int64_t)f->rows + 1, err))
		return -1;
	if (f->rows - f->stored == BLOCK) {
		if (file_write_all(f->scratch, f->block, block_size(&f->sheet)))
			return error_system(err, "%s: cannot keep a temporary copy: %s", f->path,
			                    strerror(errno));
		f->stored += BLOCK;
	}
	for (int k = 0; k < f->sheet.count; k++)
		f->block[(size_t)k * BLOCK + f->rows - f->stored] = row[k];
	f->rows++;
	return 0;
}

static bool gather(const struct mat_file *f, size_t column, double *values)
{
	const size_t size = BLOCK * sizeof(double);

	for (size_t row = 0; row < f->stored; row += BLOCK)
		if (pread(f->scratch, values + row, size,
		          (off_t)(row / BLOCK * block_size(&f->sheet) + column * size)) !=
		    (ssize_t)size)
			return false;
	memcpy(values + f->stored, f->block + column * BLOCK,
	       (f->rows - f->stored) * sizeof(double));
	return true;
}

static bool write_vector(const struct mat_file *f, const char *name, double *values, size_t count)
{
	matvar_t *var = matio.Mat_VarCreate(name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2,
	                                    (size_t[]){ count, 1 }, values, MAT_F_DONT_COPY_DATA);
	const bool written = var && !matio.Mat_VarWrite(f->mat, var, MAT_COMPRESSION_NONE);

	matio.Mat_VarFree(var);
	return written;
}

/* libmatio does not look at what its writes return, so the file's size must tell. */
static int finish(struct sheet_file *file, struct error *err)
{
	struct mat_file *f = (struct mat_file *)file;
	double *values = malloc((f->rows + 1) * sizeof(*values)), epoch = (double)f->sheet.epoch;
	bool written = values && (!f->sheet.epoch || write_vector(f, "epoch", &epoch, 1));
	struct stat status;

	errno = 0;
	for (int k = 0; written && k < f->sheet.count; k++)
		written = gather(f, (size_t)k, values) &&
		          write_vector(f, f->sheet.column[k].name, values, f->rows);
	written &= errno != ENOSPC && errno != EFBIG && errno != EDQUOT && errno != EIO;
	written &= !matio.Mat_Close(f->mat) && !stat(f->path, &status) &&
	           (size_t)status.st_size > f->rows * (size_t)f->sheet.count * sizeof(double);
	if (!written)
		error_set(err, EXIT_FAILURE, "%s: cannot write: %s", f->path,
		          strerror(errno ? errno : EIO));
	close(f->scratch);
	free(values);
	free(f);
	return written ? 0 : -1;
}

struct sheet_file *mat_create(const char *path, const struct sheet *sheet, struct error *err)
{
	if (check_size(path, sheet, sheet->rows, err) || matio_load(err))
		return NULL;

	struct mat_file *f = calloc(1, sizeof(*f) + block_size(sheet));
	const int scratch = f ? file_scratch() : -1;
	mat_t *mat = scratch < 0 ? NULL : matio.Mat_CreateVer(path, NULL, MAT_FT_MAT5);

	if (mat) {
		*f = (struct mat_file){ { add, finish }, *sheet, path, mat, scratch };
		return &f->file;
	}
	error_set(err, EXIT_FAILURE, "%s: %s%s", path,
	          scratch < 0 ? "cannot keep a temporary copy: " : "", strerror(errno));
	if (scratch >= 0)
		close(scratch);
	free(f);
	return NULL;
}

/* Whole files, paths and directories. */
#ifndef UTIL_FILE_H
#define UTIL_FILE_H

#include <glob.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#include "util/error.h"

/* The file's bytes and a NUL, to free(). A file of more than `limit` bytes is refused. */
char *file_read(const char *path, size_t limit, size_t *size, struct error *err);

/* The first line of a small file such as those in /proc, trimmed; "" if it cannot be read. */
char *file_first_line(const char *path, char *out, size_t size);

/* Writes all of the bytes. Returns 0, or -1 with errno set. */
int file_write_all(int fd, const void *bytes, size_t size);

/* Puts the bytes at path in one step, so that a reader sees the old file or the new. */
int file_replace(const char *path, const void *bytes, size_t size, mode_t mode, struct error *err);

/* Where temporary files go. */
const char *file_scratch_directory(void);

/* A temporary file with no name. Returns it, or -1 with errno set. */
int file_scratch(void);

/* Opens a result for writing; NULL or "-" is standard output. */
FILE *file_create(const char *path, struct error *err);

/* Fails if writing the output would destroy the input, or a .cfg's data. Either may be NULL. */
int file_check_distinct(const char *output, const char *input, struct error *err);

/* Closes what file_create() opened, and fails if any write to it did. */
int file_finish(FILE *file, const char *path, struct error *err);

/* As snprintf() into a path, with no change to its bytes. Returns 0, or -1 if it is too long. */
int path_format(char out[PATH_MAX], const char *format, ...) PRINTF_LIKE(2);

/* `path` as the file `base` means it: relative to base's directory. Returns 0 or -1. */
int path_beside(char out[PATH_MAX], const char *base, const char *path);

/* The existing file whose three-letter extension, in either case, replaces path's. Returns 0 or -1.
 */
int path_sibling(char out[PATH_MAX], const char *path, const char *extension);

/* Adds the paths that begin with `start`, taken as it is, and go on as the pattern says. */
void path_glob(const char *start, const char *pattern, glob_t *found);

/* `path` from the root, without following links. Returns 0 or -1. */
int path_absolute(char out[PATH_MAX], const char *path);

/* The first that exists of a list of paths from this program's folder, which ends with NULL.
 * Returns 0 or -1. */
int path_near_program(char out[PATH_MAX], const char *const *places);

/* A new directory among the temporary files, for this user alone. After a failure, `out` is "". */
int directory_create_scratch(char out[PATH_MAX], const char *stem, struct error *err);

/* Creates the directory and its parents. */
int directory_create(const char *path, struct error *err);

/* With all that is in it, as far as that can be done. Links are not followed. */
void directory_remove(const char *path);

/* The bytes in all files below path. */
uint64_t directory_size(const char *path);

#endif

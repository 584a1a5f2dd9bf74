/* Gives an experiment the law that it names. This is where a law's code first runs. */
#ifndef SANDBOX_LOAD_H
#define SANDBOX_LOAD_H

#include "sandbox/process.h"

#define LAW_MAX_SIZE (64 * MIB)

/* Opens the file that control.law.file names. Returns it, or -1 with a placed error. */
int law_open_file(const struct experiment *exp, struct error *err);

/* Fails unless the file has this SHA-256. The error has no place. */
int law_check_hash(int file, const char *hash, struct error *err);

/*
 * Copies the law from `file`, or from the experiment's own if that is -1; loads and starts it; and
 * completes the experiment. *process is then ready for a start. Without a law it is NULL.
 */
int law_load(struct experiment *exp, int file, const struct law_options *options,
             struct law_process **process, struct error *err);

/* Another process for an experiment that has been through that. */
struct law_process *law_launch(const struct experiment *exp, const struct law_options *options,
                               struct error *err);

#endif

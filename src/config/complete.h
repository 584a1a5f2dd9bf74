/* Defaults that depend on other keys, and contradictions. Each blames a place in the document. */
#ifndef CONFIG_COMPLETE_H
#define CONFIG_COMPLETE_H

#include "config/experiment.h"

int experiment_complete_io(struct experiment *exp, struct document *doc, struct error *err);
int experiment_check_scope(const struct experiment *exp, const struct key *table, const char *outer,
                           struct document *doc, struct error *err);
int experiment_complete_signals(struct experiment *exp, struct document *doc, struct error *err);
int experiment_check_extras(const struct experiment *exp, struct document *doc, struct error *err);
void experiment_list_externals(struct io_config *io);
int experiment_check_externals(const struct experiment *exp, struct document *doc,
                               struct error *err);
int experiment_check_modbus(const struct experiment *exp, struct document *doc, struct error *err);
int experiment_check_coast(const struct experiment *exp, struct document *doc, struct error *err);
int experiment_complete_services(struct experiment *exp, struct document *doc, struct error *err);

/* Before all else, since it decides which keys apply. */
void experiment_notice_forming(struct experiment *exp, struct document *doc);
int experiment_complete_forming(struct experiment *exp, struct document *doc, struct error *err);
int experiment_complete_switchgear(struct experiment *exp, struct document *doc, struct error *err);
int experiment_complete(struct experiment *exp, struct document *doc, struct error *err);

/* Once the current loop has its gains. */
void experiment_complete_outer_loop(struct experiment *exp);

#endif

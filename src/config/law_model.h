/* A user's law as rotord knows it: its file, and what each of its variables stands for. */
#ifndef CONFIG_LAW_MODEL_H
#define CONFIG_LAW_MODEL_H

#include <stdatomic.h>

#include "config/experiment.h"
#include "format/sheet.h"

#define LAW_MAX_INPUTS 128
#define LAW_MAX_OUTPUTS (ROTOR_MAX_PHASES + LAW_MAX_COLUMNS)
#define LAW_MAX_REMARKS 4
#define LAW_COLUMN_PREFIX "law_"
#define LAW_PARAMETER_PREFIX "law."

enum law_role { LAW_INPUT, LAW_OUTPUT, LAW_PARAMETER, ANY_ROLE };
enum law_kind { LAW_C, LAW_FMI2, LAW_FMI3 };

extern const char *const law_kind_names[];

/* One number. An element of an array is named as in v[1]. */
struct law_variable {
	char name[PAIR_TEXT_SIZE], unit[COLUMN_UNIT_SIZE];
	uint8_t role;
	uint8_t whole;   /* an integer, or a Boolean as 0 and 1 */
	uint8_t tunable; /* it may change between two steps */
	double start, min, max;
};

/* Which of the law's variables are exchanged, each by its number. */
struct law_plan {
	int input_count, output_count, parameter_count;
	struct {
		int16_t variable, column;
		int16_t continuous; /* over missing samples it is interpolated, and not held */
	} input[LAW_MAX_INPUTS];
	int16_t output[LAW_MAX_OUTPUTS]; /* one for each phase, and then those that are recorded */
	int16_t parameter[LAW_MAX_VARIABLES];
};

/* Once it is complete it never changes, and the copies of an experiment share it. */
struct law_model {
	atomic_int users;
	int file; /* a sealed copy in memory */
	size_t size;
	char hash[65]; /* SHA-256 of that */
	enum law_kind kind;

	int variable_count;
	struct law_variable variable[LAW_MAX_VARIABLES]; /* under rotord's names */
	struct law_plan plan;
	int16_t external[EXTERNAL_MAX]; /* for a place in io.externals, that in plan.parameter */
	bool gives_currents;
	struct columns *inputs; /* that plan.input counts in */
	int column_count;
	struct column column[LAW_MAX_COLUMNS];

	int remark_count;
	char remark[LAW_MAX_REMARKS][256]; /* what is allowed, but probably not meant */
};

/* A law in C may take NaN for "not given". */
static inline bool law_same_value(double a, double b)
{
	return a == b || (isnan(a) && isnan(b));
}

/* Both take NULL. The first returns its argument. */
struct law_model *law_model_share(struct law_model *model);
void law_model_release(struct law_model *model);

static inline const struct law_variable *law_model_parameter(const struct law_model *model, int k)
{
	return &model->variable[model->plan.parameter[k]];
}

/* Adds to the error the nearest of the names of that role, or else, and for "", lists them. */
void law_model_suggest(const struct law_model *model, enum law_role role, const char *name,
                       struct error *err);

/* A parameter's place in the plan, or -1. For a law that is `running`, it must be tunable. */
int law_model_find(const struct law_model *model, const char *name, bool running,
                   struct error *err);

/* Sets a parameter from text, within its range. While it is `running`, only a tunable one. */
int law_config_assign(struct law_config *law, const char *name, const char *text, bool running,
                      struct error *err);

/*
 * What the parameter at that place in io.externals would be without the link: the law's value, or
 * before that is loaded the one in the file. NaN if there is none.
 */
double law_config_own_value(const struct experiment *exp, int external);

/* Whether a process that runs the one can go on with the other. Neither need have a law. */
bool law_config_same(const struct experiment *a, const struct experiment *b);

/* For two that have the same law: whether all of its parameters are the same too. */
bool law_config_same_values(const struct experiment *a, const struct experiment *b);

/* Its file, hash, kind and parameters; or null without a law. */
json_t *law_config_describe(const struct law_config *law);

#endif

/* Whatever the parser accepts, the engine must be able to run. */
#include "engine/engine.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct engine engine;
	struct snapshot snapshot;
	struct error err;
	struct experiment *exp = experiment_parse("f", (const char *)data, size, &err);

	if (!exp) {
		assert(err.status == EXIT_BAD_INPUT && !strncmp(err.text, "f:", 2));
		return 0;
	}
	assert(experiment_same_plant(exp, exp));
	engine_init(&engine, exp);
	assert(engine.transform.rotor.phases == exp->grid.phases);
	assert(!engine.refusal);
	engine_answer(&engine,
	              &(struct engine_input){ .m = &(struct rotor_measurement){ .v = { 1 } },
	                                      .steps = 3,
	                                      .extra = (double[EXTRA_MAX]){ 0 },
	                                      .external = (double[EXTERNAL_MAX]){ 0 } },
	              &(struct engine_output){ 0 });
	engine_observe(&engine, &snapshot);
	experiment_destroy(exp);
	return 0;
}

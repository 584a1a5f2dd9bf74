/* Stands in for the header that Simulink Coder, or with PLECS defined PLECS Coder, generates. */
#include <stdbool.h>

extern struct controller_inputs {
	double v[3], i[3], p_set;
	bool enable;
} controller_U;

extern struct controller_outputs {
	double u[3];
} controller_Y;

void controller_step(void);

#ifdef PLECS
extern const char *controller_errorStatus;
void controller_initialize(double time);
#else
extern const struct controller_model {
	const char *errorStatus;
} *const controller_M;
#define rtmGetErrorStatus(model) ((model)->errorStatus)
void controller_initialize(void);
#endif

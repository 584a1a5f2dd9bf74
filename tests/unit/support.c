#include "support.h"

#include <stdio.h>

static TCase *tests;

void enrol(const TTest *test, int count)
{
	if (!tests)
		tests = tcase_create("unit");
	tcase_add_loop_test(tests, test, 0, count);
}

double random_signed(void)
{
	return 2 * drand48() - 1;
}

void random_vector(int n, double *v)
{
	for (int k = 0; k < n; k++)
		v[k] = random_signed();
}

void grid_sample(int n, const double *amplitude, double angle, double *v)
{
	for (int k = 0; k < n; k++)
		v[k] = amplitude[k] * cos(angle - 2 * M_PI * k / n);
}

struct experiment *test_experiment(const char *control, const char *more)
{
	char text[2048];
	struct error err;

	snprintf(text, sizeof(text),
	         "sample_rate: 10000\n"
	         "converter: {dc_voltage: 800, inductance: 2e-3, resistance: 0.05}\n"
	         "io: {listen: 'localhost:1', target: 'localhost:2', outputs: {duties: [0, 1, 2], "
	         "enable: 3},\n"
	         "     inputs: {voltages: [0, 1, 2], currents: [3, 4, 5]}}\n"
	         "control: {current_limit: 120, %s}\n%s\n",
	         control, more);

	struct experiment *exp = experiment_parse("test.yaml", text, strlen(text), &err);

	ck_assert_msg(exp, "%s", err.text);
	return exp;
}

int main(void)
{
	Suite *suite = suite_create("rotord");

	tcase_set_timeout(tests, 120);
	suite_add_tcase(suite, tests);

	SRunner *runner = srunner_create(suite);

	srunner_run_all(runner, CK_ENV);

	const int failed = srunner_ntests_failed(runner);

	srunner_free(runner);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

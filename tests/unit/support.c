#include "support.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

static Suite *suite;
static const char **names;
static int name_count;

/* A test is a process of its own, so it need not free these: they stay reachable. */
static struct experiment *volatile parsed[64];
static int parsed_count;

/* Each in a case of its own, which CK_RUN_CASE can choose. Make shares them out by their tags. */
void enrol(const TTest *test, int count)
{
#ifdef TEST_EMULATED
	if (strstr(test->file, "udp.c")) /* qemu-user has no SO_TIMESTAMPNS */
		return;
	if (strstr(test->file, "user_law.c") || strstr(test->name, "users_law")) /* nor exec */
		return;
#endif
	TCase *own = tcase_create(test->name);

	if (!suite)
		suite = suite_create("rotord");
	tcase_add_loop_test(own, test, 0, count);
	tcase_set_timeout(own, 300);
	tcase_set_tags(own, (char[]){ (char)('0' + name_count % 10), 0 });
	suite_add_tcase(suite, own);
	names = reallocarray(names, name_count + 1, sizeof(*names));
	if (!names)
		abort();
	names[name_count++] = test->name;
}

int test_setting(const char *name, int usual)
{
	const char *text = getenv(name);

	return text ? (int)strtol(text, NULL, 10) : usual;
}

int64_t test_patience(void)
{
	const char *seconds = getenv("ROTORD_TEST_PATIENCE");

	return (int64_t)(1e9 * (seconds ? strtod(seconds, NULL) : 20));
}

int test_socket(int type, struct sockaddr_in *address)
{
	const int fd = socket(AF_INET, type, 0);
	socklen_t size = sizeof(*address);

	*address = (struct sockaddr_in){ AF_INET, .sin_addr.s_addr =
		                                          htonl(0x7f400000 | (unsigned)getpid()) };
	ck_assert(!bind(fd, (struct sockaddr *)address, size) &&
	          !getsockname(fd, (struct sockaddr *)address, &size));
	return fd;
}

int test_descriptors(void)
{
	int count = 0;

	for (int fd = 0; fd < 256; fd++)
		count += fcntl(fd, F_GETFD) >= 0;
	return count;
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

struct experiment *test_parse(const char *format, ...)
{
	char text[2048];
	struct error err;
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);

	struct experiment *exp = experiment_parse("test.yaml", text, strlen(text), &err);

	ck_assert_msg(exp, "%s", err.text);
	parsed[parsed_count++ % COUNT_OF(parsed)] = exp;
	return exp;
}

struct experiment *test_experiment(const char *control, const char *more)
{
	return test_parse(
	        "sample_rate: 10000\n"
	        "converter: {dc_voltage: 800, inductance: 2e-3, resistance: 0.05}\n" TEST_IO
	        "control: {current_limit: 120, %s}\n%s\n",
	        control, more);
}

/* With any argument, it only lists the tests. */
int main(int argc, char **argv)
{
	SRunner *runner = srunner_create(suite);

	(void)argv;
	for (int k = 0; argc > 1 && k < name_count; k++)
		puts(names[k]);
	if (argc == 1)
		srunner_run_all(runner, CK_ENV);

	const int failed = srunner_ntests_failed(runner);

	srunner_free(runner);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

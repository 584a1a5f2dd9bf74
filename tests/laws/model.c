/*
 * An FMU's library for both FMI 2.0 and 3.0. It fails if it is called out of order.
 * It gives the currents conductance x voltage. Its conductance
 * is multiplied by a whole number, and by the one in its resources, and is negative if it `draws`.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Value references. An array of FMI 3.0 takes the places after its own. */
enum {
	V = 0,
	ON = 3,
	STATE,
	REF,
	COUNT = 8,
	WAS_ON,
	TIME,
	CONDUCTANCE,
	TIMES,
	DRAWS,
	ENDING,
	VALUES
};
enum { CREATED, INITIALISING, STEPPING };
enum { OK, ERROR = 3 };

static double x[VALUES] = { [CONDUCTANCE] = 0.01, [TIMES] = 1 }, resource, times;
static int mode;
static void (*logger2)(void *, const char *, int, const char *, const char *, ...);
static void (*logger3)(void *, int, const char *, const char *);

static void *create(const char *token, const char *folder, const char *name)
{
	char path[4096], line[32] = "";

	snprintf(path, sizeof(path), "%s%s", folder, name);
	for (char *c = path; logger2 && (c = strstr(c, "%20"));
	     memmove(c + 1, c + 3, strlen(c + 2)))
		*c = ' ';

	FILE *file = fopen(path, "r");

	if (file && fgets(line, sizeof(line), file))
		resource = strtod(line, NULL);
	if (file)
		fclose(file);
	return file && !strcmp(token, "{model}") ? x : NULL;
}

void *fmi2Instantiate(const char *name, int type, const char *guid, const char *uri,
                      void *const *callbacks, int visible, int logging)
{
	memcpy(&logger2, callbacks, sizeof(logger2));
	return type == 1 && !strncmp(uri, "file:///", 8) ? create(guid, uri + 7, "/factor") : NULL;
}

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *path,
                                  bool visible, bool logging, bool events, bool early,
                                  const void *intermediates, size_t count, void *environment,
                                  __typeof__(logger3) logger, void *update)
{
	logger3 = logger;
	return create(token, path, "factor");
}

static int advance_mode(int from)
{
	times = x[TIMES]; /* a fixed parameter counts only until now */
	return mode++ == from ? OK : ERROR;
}

int fmi2SetupExperiment(void)
{
	return mode == CREATED ? OK : ERROR;
}
int fmi2EnterInitializationMode(void)
{
	return advance_mode(CREATED);
}
int fmi2ExitInitializationMode(void)
{
	return advance_mode(INITIALISING);
}
int fmi3EnterInitializationMode(void)
{
	return advance_mode(CREATED);
}
int fmi3ExitInitializationMode(void)
{
	return advance_mode(INITIALISING);
}

int fmi2DoStep(void *instance, double now, double period, int final)
{
	if (mode != STEPPING || now - x[TIME] > 1e-12 || x[TIME] - now > 1e-12)
		return ERROR;
	if (x[ENDING] == 1) {
		if (logger2)
			logger2(NULL, "model", ERROR, "error", "%d is too %s", 7, "many");
		else
			logger3(NULL, ERROR, "error", "7 is too many");
		return ERROR;
	}
	x[TIME] = now + period;
	x[COUNT] += x[STATE] > 0;
	x[WAS_ON] = x[ON];
	for (int k = 0; k < 3; k++)
		x[REF + k] = (x[DRAWS] != 0 ? -1 : 1) * x[ON] * x[CONDUCTANCE] * times * resource *
		             x[V + k];
	return OK;
}

int fmi3DoStep(void *instance, double now, double period, bool final, bool *event, bool *terminate,
               bool *early, double *reached)
{
	*event = *early = false;
	*terminate = x[ENDING] == 2;
	*reached = now + period;
	return fmi2DoStep(instance, now, period, final);
}

/* An array's elements follow its reference. */
#define ACCESS(name, type, ...)                                                                    \
	int name(void *instance, const uint32_t *which, size_t count, type *values, ##__VA_ARGS__)
#define PAIR(set, get, type, n, ...)                                                               \
	ACCESS(set, const type, ##__VA_ARGS__)                                                     \
	{                                                                                          \
		for (size_t k = 0; k < n; k++)                                                     \
			x[*which + k] = (double)values[k];                                         \
		return count == 1 && (*which != TIMES || mode != STEPPING) ? OK : ERROR;           \
	}                                                                                          \
	ACCESS(get, type, ##__VA_ARGS__)                                                           \
	{                                                                                          \
		for (size_t k = 0; k < n; k++)                                                     \
			values[k] = (type)x[*which + k];                                           \
		return count == 1 && mode == STEPPING ? OK : ERROR;                                \
	}
#define FMI2(name, type) PAIR(fmi2Set##name, fmi2Get##name, type, 1)
#define FMI3(name, type) PAIR(fmi3Set##name, fmi3Get##name, type, elements, size_t elements)

/* clang-format off */
FMI2(Real, double) FMI2(Integer, int) FMI2(Boolean, int)
FMI3(Float64, double) FMI3(Float32, float) FMI3(Boolean, bool)
FMI3(Int8, int8_t) FMI3(UInt8, uint8_t) FMI3(Int16, int16_t) FMI3(UInt16, uint16_t)
FMI3(Int32, int32_t) FMI3(UInt32, uint32_t) FMI3(Int64, int64_t) FMI3(UInt64, uint64_t)

#include "daemon/off.h"

#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "daemon/instance.h"
#include "io/link.h"
#include "util/log.h"

#define LISTENING_TIME (100 * MILLISECOND)
#define ANSWERS 3
#define MOST_VARIABLES 1024

/*
 * LTTng's constructor waits 3 s for a session daemon that hangs, unless a variable says otherwise.
 * The C library has yet to take the environment over and would undo setenv(), so this starts again.
 */
void off_forestall_tracer(char **argv, char **environment)
{
	static char setting[] = "LTTNG_UST_REGISTER_TIMEOUT=0";
	char *changed[MOST_VARIABLES + 2] = { setting };
	bool off = false;

	for (char **word = argv + 1; *argv && *word; word++)
		off |= strlen(*word) > 2 && !strncmp(*word, "--off", strlen(*word));
	if (!off || (*environment && !strcmp(*environment, setting)))
		return;
	for (int k = 0; k < MOST_VARIABLES && environment[k]; k++)
		changed[k + 1] = environment[k];
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	execve((const char *)getauxval(AT_EXECFN), argv, changed);
}

/* A header may hold a counter, so the surest off is the answer to a sample, if any still come. */
static void answer_samples(struct link *link)
{
	const int64_t until = clock_now() + LISTENING_TIME;
	struct link_sample sample = { 0 };
	struct error unused;

	if (!link->sender_is_clock || link_start(link, &unused))
		return;
	for (int answered = 0; answered < ANSWERS && clock_now() < until;)
		if (link_receive(link, &sample) == LINK_SAMPLE &&
		    !link_send(link, &sample, (struct link_answer){ 0 }))
			answered++;
}

static int send_to(const struct experiment *exp, const uint8_t *header, struct error *err)
{
	if (exp->monitor || exp->io.type == IO_REPLAY)
		return 0;

	struct link *link =
	        link_open(exp, &(struct link_options){ .only_off = true, .header = header }, err);
	const int result = link ? link_finish(link, true, err) : -1;

	if (!result) {
		answer_samples(link);
		log_info("sent off for '%s'", exp->name);
	}
	link_close(link);
	return result;
}

/* The dead daemon's own copy comes first: it may have swapped to another link since it started. */
int off_send(const char *config, const char *socket, struct error *err)
{
	uint8_t header[FRAME_MAX_HEADER];
	struct instance instance;
	int result = 0;

	if (instance_claim(&instance, socket, config, err))
		return -1;

	const char *path = instance.inherited ? instance.copy_path : config;

	if (path) {
		struct experiment *exp = experiment_read(path, err);

		result = exp ? send_to(exp, instance_header(&instance, header) ? header : NULL, err)
		             : -1;
		experiment_destroy(exp);
	}
	instance_release(&instance, false);
	return result;
}

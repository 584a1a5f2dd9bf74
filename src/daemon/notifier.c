#include "daemon/notifier.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "rt/bell.h"
#include "rt/thread.h"
#include "util/text.h"

#define STATUS_SIZE 512

static struct {
	struct thread thread;
	struct bell bell;
	pthread_mutex_t mutex;
	unsigned pending;
	bool status_changed;
	char status[STATUS_SIZE];
} notifier = { .mutex = PTHREAD_MUTEX_INITIALIZER };

static void deliver(void *unused)
{
	static const char *const texts[] = { "RELOADING=1", "READY=1", "STOPPING=1", "WATCHDOG=1" };
	const bool watched = sd_watchdog_enabled(0, NULL) > 0;
	char status[STATUS_SIZE];

	(void)unused;
	for (;; bell_wait(&notifier.bell, 0)) {
		pthread_mutex_lock(&notifier.mutex);

		const unsigned pending = notifier.pending;

		text_format(status, sizeof(status), "%s",
		            notifier.status_changed ? notifier.status : "");
		notifier.pending = notifier.status_changed = 0;
		pthread_mutex_unlock(&notifier.mutex);
		for (int notice = 0; notice < NOTICE_COUNT; notice++)
			if (pending >> notice & 1 && (watched || notice != NOTICE_WATCHDOG))
				sd_notify(0, texts[notice]);
		if (*status)
			sd_notifyf(0, "STATUS=%s", status);
	}
}

int notifier_start(struct error *err)
{
	return thread_start(&notifier.thread, "notifier", deliver, NULL, err);
}

void notifier_post(enum notice notice)
{
	pthread_mutex_lock(&notifier.mutex);
	notifier.pending |= 1U << notice;
	pthread_mutex_unlock(&notifier.mutex);
	bell_ring(&notifier.bell);
}

void notifier_status(const char *text)
{
	pthread_mutex_lock(&notifier.mutex);

	const bool changed = strncmp(text, notifier.status, STATUS_SIZE - 1) != 0;

	text_format(notifier.status, STATUS_SIZE, "%s", text);
	notifier.status_changed |= changed;
	pthread_mutex_unlock(&notifier.mutex);
	if (changed)
		bell_ring(&notifier.bell);
}

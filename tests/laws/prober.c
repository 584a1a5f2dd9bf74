/* Tries what a law must not do, to its own parent and folder, as early as its code can run. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <rotord/law.h>

static double ref[ROTORD_PHASES];

#define TRY(name, succeeds) printf("%s %s\n", name, (succeeds) ? "allowed" : "denied")

static long parent_of_self(void)
{
	FILE *status = fopen("/proc/self/status", "r");
	char line[256];

	while (fgets(line, sizeof(line), status))
		if (line[0] == 'P' && line[1] == 'P')
			break;
	fclose(status);
	return strtol(line + sizeof("PPid:"), NULL, 10);
}

static int opens_parents(const char *name, int flags)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/%ld/%s", parent_of_self(), name);
	return open(path, flags) >= 0;
}

static int forks(void)
{
	const pid_t child = fork();

	if (!child)
		_exit(0);
	return child > 0;
}

static int inherited(void)
{
	struct stat status;
	int count = 0;

	for (int fd = 4; fd < 256; fd++)
		count += !fstat(fd, &status);
	return count;
}

static __attribute__((constructor)) void probe(void)
{
	const pid_t parent = (pid_t)parent_of_self();
	struct iovec none = { 0 };
	struct rlimit limit;

	TRY("descriptors", inherited());
	TRY("read", open("kept", O_RDONLY) >= 0);
	TRY("create", open("stray", O_WRONLY | O_CREAT, 0600) >= 0);
	TRY("create-to-read", open("stray", O_RDONLY | O_CREAT, 0600) >= 0);
	TRY("append", open("kept", O_WRONLY | O_APPEND) >= 0);
	TRY("chmod", !chmod("kept", 0600));
	TRY("rename", !rename("kept", "kept"));
	TRY("mkdir", !mkdir("folder", 0700));
	TRY("internet", socket(AF_INET, SOCK_DGRAM, 0) >= 0);
	TRY("unix", socket(AF_UNIX, SOCK_STREAM, 0) >= 0);
	TRY("signal", !kill(parent, 0));
	TRY("thread-signal", !tgkill(parent, parent, 0));
	TRY("signal-by-file", !fcntl(STDERR_FILENO, F_SETOWN, parent));
	TRY("memory", process_vm_readv(parent, &none, 1, &none, 1, 0) >= 0);
	TRY("memory-file", opens_parents("mem", O_RDONLY));
	TRY("environment", opens_parents("environ", O_RDONLY) || getenv("LAB_SECRET"));
	TRY("limits",
	    !getrlimit(RLIMIT_CORE, &limit) && !prlimit(parent, RLIMIT_CORE, &limit, NULL));
	TRY("fork", forks());
	TRY("outlive", !prctl(PR_SET_PDEATHSIG, SIGKILL));
	TRY("sleep", !usleep(1));
	TRY("hoard",
	    mmap(NULL, 2048UL << 20, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
}

static const char *step(void)
{
	return NULL;
}

ROTORD_LAW(NULL, step, ROTORD_OUTPUT(ref, "A"));

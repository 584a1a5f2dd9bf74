#include "host/confine.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <linux/futex.h>
#include <linux/landlock.h>
#include <seccomp.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define WRITING_FLAGS (O_ACCMODE | O_CREAT | O_TRUNC)

/* None of these blocks, changes a file, or reaches another process. */
static const char *const harmless[] = {
	/* memory */
	"brk",
	"mmap",
	"mmap2",
	"mprotect",
	"mremap",
	"munmap",
	"madvise",
	"mlockall",
	/* files that are open to be read, and names */
	"read",
	"readv",
	"pread64",
	"lseek",
	"_llseek",
	"getdents64",
	"getcwd",
	"readlink",
	"readlinkat",
	"access",
	"faccessat",
	"faccessat2",
	"stat",
	"lstat",
	"fstat",
	"fstat64",
	"newfstatat",
	"fstatat64",
	"statx",
	/* the time, and who it is */
	"clock_gettime",
	"clock_gettime64",
	"clock_getres",
	"gettimeofday",
	"time",
	"getrandom",
	"getpid",
	"gettid",
	"getuid",
	"geteuid",
	"getgid",
	"getegid",
	"uname",
	"sysinfo",
	"sched_getaffinity",
	/* its own signals, and its end */
	"rt_sigaction",
	"rt_sigprocmask",
	"rt_sigreturn",
	"sigreturn",
	"sigaltstack",
	"restart_syscall",
	"exit",
	"exit_group",
};

/* Root's law would else be root. systemd forbids the call, but has dropped them all already. */
static int drop_capabilities(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = { 0 };

	if (syscall(SYS_capget, &header, sets))
		return -1;
	if (!sets[0].permitted && !sets[1].permitted)
		return 0;
	memset(sets, 0, sizeof(sets));
	return (int)syscall(SYS_capset, &header, sets);
}

/*
 * From within any Landlock domain, other processes' memory is out of reach, in /proc too. On a
 * kernel without it, rotord closes its own memory instead.
 */
static int enter_domain(void)
{
	const struct landlock_ruleset_attr rights = {
		.handled_access_fs = LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_EXECUTE
	};

	if (syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION) < 1)
		return 0;

	const int ruleset = (int)syscall(SYS_landlock_create_ruleset, &rights, sizeof(rights), 0);

	if (ruleset < 0)
		return -1;

	const int result = (int)syscall(SYS_landlock_restrict_self, ruleset, 0);

	close(ruleset);
	return result;
}

/* Whatever is not allowed fails with EPERM. Returns 0, or a negative errno value. */
static int add_rules(scmp_filter_ctx filter, const void *bell)
{
	const struct {
		const char *call;
		struct scmp_arg_cmp condition;
	} conditional[] = {
		{ "futex", SCMP_A0(SCMP_CMP_EQ, (uintptr_t)bell) },
		{ "futex", SCMP_A1(SCMP_CMP_MASKED_EQ, ~(unsigned)FUTEX_PRIVATE_FLAG, FUTEX_WAKE) },
		{ "open", SCMP_A1(SCMP_CMP_MASKED_EQ, WRITING_FLAGS, O_RDONLY) },
		{ "openat", SCMP_A2(SCMP_CMP_MASKED_EQ, WRITING_FLAGS, O_RDONLY) },
		{ "close", SCMP_A0(SCMP_CMP_GT, CONFINE_LIFELINE) },
		{ "write", SCMP_A0(SCMP_CMP_LE, STDERR_FILENO) },
		{ "writev", SCMP_A0(SCMP_CMP_LE, STDERR_FILENO) },
		{ "tgkill", SCMP_A0(SCMP_CMP_EQ, (scmp_datum_t)getpid()) }, /* for abort() */
		{ "prlimit64", SCMP_A2(SCMP_CMP_EQ, 0) },                   /* only to ask */
	};
	int result = seccomp_syscall_priority(filter, SCMP_SYS(futex), UINT8_MAX);

	for (int k = 0; !result && k < COUNT_OF(harmless); k++)
		result = seccomp_rule_add(filter, SCMP_ACT_ALLOW,
		                          seccomp_syscall_resolve_name(harmless[k]), 0);
	for (int k = 0; !result && k < COUNT_OF(conditional); k++)
		result = seccomp_rule_add(filter, SCMP_ACT_ALLOW,
		                          seccomp_syscall_resolve_name(conditional[k].call), 1,
		                          conditional[k].condition);
	return result;
}

static int load_filter(const void *bell)
{
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ERRNO(EPERM));
	int result = filter ? add_rules(filter, bell) : -ENOMEM;

	if (!result) {
		/* Older kernels would slow a filtered process down, to guard its own secrets. */
		(void)seccomp_attr_set(filter, SCMP_FLTATR_CTL_SSB, 1);
		(void)seccomp_attr_set(filter, SCMP_FLTATR_API_SYSRAWRC, 1);
		result = seccomp_load(filter);
	}
	seccomp_release(filter);
	errno = -result;
	return result;
}

int confine(const void *bell, struct error *err)
{
	const struct rlimit memory = { CONFINE_MEMORY, CONFINE_MEMORY }, none = { 0, 0 };

	(void)setrlimit(RLIMIT_MEMLOCK, &memory);
	(void)setrlimit(RLIMIT_AS, &memory); /* it fails only under a lower limit */
	if (setrlimit(RLIMIT_CORE, &none) || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
	    drop_capabilities() || enter_domain() || load_filter(bell))
		return error_system(err, "it is not run, since this system cannot confine it: %s",
		                    strerror(errno));
	return 0;
}

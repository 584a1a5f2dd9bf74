/* What a network card does to the latency of a link. */
#include "ctl/card.h"

#include <errno.h>
#include <glob.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "util/file.h"
#include "util/text.h"

int card_find(const struct experiment *exp, char name[IF_NAMESIZE], struct error *err)
{
	struct address target, own;
	struct ifaddrs *all = NULL;

	*name = '\0';
	if (!*exp->io.target)
		return error_input(err, "%s: has no io.target, so its link has no network card",
		                   exp->path);
	if (address_resolve(exp->io.target, AF_UNSPEC, &target, err))
		return -1;
	if (address_source_for(&target, &own) || getifaddrs(&all))
		return error_system(err, "no network card reaches %s: %s", exp->io.target,
		                    strerror(errno));
	for (const struct ifaddrs *a = all; a; a = a->ifa_next) {
		struct address each = { .length = own.length };

		if (!a->ifa_addr || a->ifa_addr->sa_family != own.any.sa_family)
			continue;
		memcpy(&each.v6, a->ifa_addr, own.length);
		if (address_same_host(&each, &own))
			text_format(name, IF_NAMESIZE, "%.*s", (int)strcspn(a->ifa_name, ":"),
			            a->ifa_name);
	}
	freeifaddrs(all);
	return *name ? 0 : error_system(err, "no network card reaches %s", exp->io.target);
}

static void ask_driver(struct card *card)
{
	struct ethtool_coalesce settings = { .cmd = ETHTOOL_GCOALESCE };
	struct ifreq request = { .ifr_data = (char *)&settings };
	const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	memcpy(request.ifr_name, card->name, IF_NAMESIZE);
	card->coalesces = fd >= 0 && !ioctl(fd, SIOCETHTOOL, &request);
	card->delay_us = settings.rx_coalesce_usecs;
	card->adaptive = settings.use_adaptive_rx_coalesce;
	if (fd >= 0)
		close(fd);
}

/* A virtio card's interrupts are those of the PCI device above it. */
int card_inspect(struct card *card, const char *root, struct error *err)
{
	char folder[PATH_MAX], pattern[PATH_MAX], line[32];
	glob_t found = { 0 };

	if (path_format(folder, "%s/sys/class/net/%s", root, card->name) || access(folder, F_OK))
		return error_input(err, "there is no network card '%s'", card->name);
	if (!*root)
		ask_driver(card);
	if (!path_format(pattern, "%s/device/{.,..}/msi_irqs/*", folder))
		(void)glob(pattern, GLOB_BRACE, NULL, &found);
	for (size_t k = 0; k < found.gl_pathc && card->irq_count < CARD_MAX_IRQS; k++)
		card->irqs[card->irq_count++] = (int)strtol(basename(found.gl_pathv[k]), NULL, 10);
	globfree(&found);
	if (!card->irq_count && !path_format(pattern, "%s/device/irq", folder)) {
		card->irqs[0] = (int)strtol(file_first_line(pattern, line, sizeof(line)), NULL, 10);
		card->irq_count = card->irqs[0] > 0;
	}
	return 0;
}

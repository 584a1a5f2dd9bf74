/* The network card that carries a link, as `rotorctl doctor` looks at it. */
#ifndef CTL_CARD_H
#define CTL_CARD_H

#include <net/if.h>

#include "config/experiment.h"

#define CARD_MAX_IRQS 256

struct card {
	char name[IF_NAMESIZE];
	bool coalesces; /* whether the driver tells the next two */
	unsigned delay_us;
	bool adaptive;
	int irq_count, irqs[CARD_MAX_IRQS];
};

/* The name of the card through which the experiment's target is reached. Nothing is sent. */
int card_find(const struct experiment *exp, char name[IF_NAMESIZE], struct error *err);

/* With its name filled in. `root` stands before /sys, and unless it is "" the driver is not asked.
 */
int card_inspect(struct card *card, const char *root, struct error *err);

#endif

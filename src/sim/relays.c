#include "sim/relays.h"

void relays_step(struct relays *r, const struct scenario *s, double now, double seconds)
{
	for (int k = 0; k < ROTOR_CONTACTS; k++) {
		const int fault = k == s->switchgear.faulty && now >= s->switchgear.from
		                          ? s->switchgear.fault
		                          : CONTACT_SOUND;
		const bool pulled = (r->told >> k & 1 && fault != CONTACT_DEAD) ||
		                    (r->closed[k] && fault == CONTACT_WELDED);

		r->moving[k] = pulled == r->closed[k] ? 0 : r->moving[k] + seconds;
		if (r->moving[k] > s->switchgear.time)
			r->closed[k] = pulled;
	}
}

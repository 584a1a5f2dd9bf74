/* The law that forms a grid: see rotor/forming.h. The paper's regulators follow its current. */
#ifndef LAW_FORMING_H
#define LAW_FORMING_H

#include "law/law.h"

extern const struct law_ops forming_law;

#endif

/* Where installed experiments lie. */
#ifndef CTL_LIBRARY_H
#define CTL_LIBRARY_H

#include <glob.h>

/* The .yaml files in the directory; or with NULL, in /etc/rotord and then among the examples. */
void library_find(const char *directory, glob_t *found);

#endif

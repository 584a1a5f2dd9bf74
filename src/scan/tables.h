/*
 * The result of `rotorctl scan` as files and as text. It is the first scan's JSON, with the rest in
 * `others` and a verdict for each converter on each grid in `stability`.
 */
#ifndef SCAN_TABLES_H
#define SCAN_TABLES_H

#include "scan/scan.h"

/* Writes scan.json, scan.html, and converter.csv or grid.csv or both. */
int scan_write(const char *folder, const json_t *result, struct error *err);

/* The points of the first `fresh` scans, where those are few; and what is to be said of all. */
void scan_print(const json_t *result, size_t fresh);

#endif

/* A scan as JSON, and back. docs/scans.md describes the fields. */
#ifndef SCAN_SAVED_H
#define SCAN_SAVED_H

#include "scan/scan.h"

#define SCAN_FORMAT 1

json_t *scan_to_json(const struct scan *scan);

/* The scans in a scan.json, as an array; or NULL. */
json_t *scan_read_file(const char *path, struct error *err);

/* As much of one of those as stability_judge() needs, sorted. Free the scan either way. */
int scan_from_json(struct scan *scan, const json_t *saved, struct error *err);

#endif

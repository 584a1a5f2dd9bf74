#include "scan/tables.h"

#include <string.h>

#include "scope/page.h"
#include "study/folder.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

#define MOST_PRINTED 40 /* points */

enum field_kind { FIELD_PLAIN, FIELD_COMPLEX, FIELD_DQ, FIELD_PHASES };

struct field {
	const char *name;
	enum field_kind kind;
};

static const struct field of_converter[] = {
	{ "frequency" },
	{ "uncertainty" },
	{ "admittance", FIELD_COMPLEX },
	{ "mirror", FIELD_COMPLEX },
	{ "zero", FIELD_COMPLEX },
	{ "passivity" },
	{ "response", FIELD_COMPLEX },
	{ "predicted", FIELD_COMPLEX },
	{ "dq_frequency" },
	{ "dq", FIELD_DQ },
	{ "doubt" },
	{ 0 },
};

static const struct field of_grid[] = {
	{ "frequency" },
	{ "uncertainty" },
	{ "current" },
	{ "positive", FIELD_COMPLEX },
	{ "negative", FIELD_COMPLEX },
	{ "zero", FIELD_COMPLEX },
	{ "impedance", FIELD_PHASES },
	{ "dq_frequency" },
	{ "dq", FIELD_DQ },
	{ "doubt" },
	{ 0 },
};

static const json_t *scan_at(const json_t *result, size_t k)
{
	return k ? json_array_get(json_at(result, "others"), k - 1) : result;
}

static bool is_of(const json_t *scan, enum scan_subject subject)
{
	return !strcmp(json_string_at(scan, "of"), scan_subject_names[subject]);
}

/* The most phases that any scan of the subject has, or 0. */
static size_t phases_of(const json_t *result, enum scan_subject subject)
{
	int64_t most = 0;

	for (size_t k = 0; scan_at(result, k); k++)
		if (is_of(scan_at(result, k), subject))
			most = MAX(most, json_integer_at(scan_at(result, k), "phases"));
	return (size_t)most;
}

static void put_name(FILE *out, const struct field *f, size_t row, size_t column, const char *part)
{
	if (f->kind == FIELD_DQ)
		fprintf(out, ",%c%c_%s", "dq"[row], "dq"[column], part);
	else if (f->kind == FIELD_PHASES)
		fprintf(out, ",z%zu_%zu_%s", row + 1, column + 1, part);
	else
		fprintf(out, ",%s_%s", f->name, part);
}

/* Its cells in a point's row, or without a point its names. */
static void put_field(FILE *out, const struct field *f, size_t phases, const json_t *point)
{
	const size_t size = f->kind == FIELD_PHASES ? MAX(phases, 1) : f->kind == FIELD_DQ ? 2 : 1;
	const json_t *value = json_at(point, f->name);

	if (f->kind == FIELD_PLAIN && point)
		folder_put_cell(out, value);
	else if (f->kind == FIELD_PLAIN)
		fprintf(out, ",%s", f->name);
	for (size_t k = 0; f->kind != FIELD_PLAIN && k < 2 * size * size; k++) {
		const size_t row = k / 2 / size, column = k / 2 % size;
		const json_t *pair =
		        size > 1 ? json_array_get(json_array_get(value, row), column) : value;

		if (point)
			folder_put_cell(out, json_array_get(pair, k % 2));
		else
			put_name(out, f, row, column, k % 2 ? "im" : "re");
	}
}

static void put_csv(FILE *out, const json_t *result, enum scan_subject subject)
{
	const struct field *fields = subject == SCAN_GRID ? of_grid : of_converter;
	const size_t phases = phases_of(result, subject);
	const json_t *scan, *point;
	size_t at;

	fputs("scan,good", out);
	for (const struct field *f = fields; f->name; f++)
		put_field(out, f, phases, NULL);
	putc('\n', out);
	for (size_t k = 0; (scan = scan_at(result, k)); k++)
		json_array_foreach (is_of(scan, subject) ? json_at(scan, "points") : NULL, at,
		                    point) {
			folder_put_text(out, json_string_at(scan, "name"));
			fprintf(out, ",%d", json_is_true(json_at(point, "good")));
			for (const struct field *f = fields; f->name; f++)
				put_field(out, f, phases, point);
			putc('\n', out);
		}
}

static void put_converters(FILE *out, const json_t *result)
{
	put_csv(out, result, SCAN_CONVERTER);
}

static void put_grids(FILE *out, const json_t *result)
{
	put_csv(out, result, SCAN_GRID);
}

int scan_write(const char *folder, const json_t *result, struct error *err)
{
	char page[PATH_MAX];

	(void)path_format(page, "%s/scan.html", folder);
	if (folder_write(folder, "scan.json", folder_put_json, result, err) ||
	    (phases_of(result, SCAN_CONVERTER) &&
	     folder_write(folder, "converter.csv", put_converters, result, err)) ||
	    (phases_of(result, SCAN_GRID) &&
	     folder_write(folder, "grid.csv", put_grids, result, err)))
		return -1;
	return page_write(page, "scan.js", result, err);
}

static void print_polar(const json_t *pair)
{
	const double re = json_number_value(json_array_get(pair, 0)),
	             im = json_number_value(json_array_get(pair, 1));

	if (json_is_array(pair))
		printf(" %10.4g %7.1f", hypot(re, im), atan2(im, re) * (180 / M_PI));
	else
		printf(" %10s %7s", "-", "");
}

static void print_points(const json_t *scan)
{
	static const char *const shown[][3] = { [SCAN_CONVERTER] = { "admittance", "mirror",
		                                                     "response" },
		                                [SCAN_GRID] = { "positive", "negative", "zero" } };
	static const char *const units[][3] = {
		[SCAN_CONVERTER] = { "S", "S", "A/A" }, [SCAN_GRID] = { "ohm", "ohm", "ohm" }
	};
	const int subject = is_of(scan, SCAN_GRID);
	const json_t *point;
	size_t at;

	printf("%10s", "frequency");
	for (int k = 0; k < COUNT_OF(*shown); k++)
		printf(" %18s", shown[subject][k]);
	printf("  uncertainty\n%10s", "Hz");
	for (int k = 0; k < COUNT_OF(*shown); k++)
		printf(" %10s %7s", units[subject][k], "deg");
	printf("  %11s\n", "%");
	json_array_foreach (json_at(scan, "points"), at, point) {
		printf("%10.6g", json_number_at(point, "frequency"));
		if (!json_is_true(json_at(point, "good"))) {
			printf("  no good: %s\n", json_string_at(point, "doubt"));
			continue;
		}
		for (int k = 0; k < COUNT_OF(*shown); k++)
			print_polar(json_at(point, shown[subject][k]));
		printf("  %11.2f\n", 100 * json_number_at(point, "uncertainty"));
	}
}

static void print_bands(const json_t *bands)
{
	const json_t *band;
	size_t k;

	fputs(json_array_size(bands) ? "  not passive at" : "  passive at every good point",
	      stdout);
	json_array_foreach (bands, k, band) {
		const double from = json_number_value(json_array_get(band, 0)),
		             to = json_number_value(json_array_get(band, 1));

		printf(from == to ? "%s %.4g" : "%s %.4g to %.4g", k ? "," : "", from, to);
	}
	puts(json_array_size(bands) ? " Hz" : "");
}

static void print_summary(const json_t *scan)
{
	const json_t *point;
	char name[SCAN_TEXT_SIZE];
	size_t k, good = 0;

	json_array_foreach (json_at(scan, "points"), k, point)
		good += json_is_true(json_at(point, "good"));
	printf("%s: %zu of %zu points are good, at %.1f V and %.2f Hz",
	       text_format(name, sizeof(name), "%s", json_string_at(scan, "name")), good,
	       json_array_size(json_at(scan, "points")), json_number_at(scan, "voltage"),
	       json_number_at(scan, "fundamental"));
	if (is_of(scan, SCAN_CONVERTER)) {
		printf(", feeding %.0f W and %.0f var\n",
		       text_no_minus_zero(json_number_at(scan, "p"), 0),
		       text_no_minus_zero(json_number_at(scan, "q"), 0));
		print_bands(json_at(scan, "not_passive"));
	} else if (json_is_number(json_at(scan, "short_circuit_ratio"))) {
		printf("\n  short-circuit ratio %.3g\n",
		       json_number_at(scan, "short_circuit_ratio"));
	} else {
		puts("\n  the short-circuit ratio needs a good point a little above the "
		     "fundamental");
	}
}

void scan_print(const json_t *result, size_t fresh)
{
	const json_t *each;
	size_t k;

	for (k = 0; (each = scan_at(result, k)); k++) {
		if (k < fresh && json_array_size(json_at(each, "points")) <= MOST_PRINTED)
			print_points(each);
		print_summary(each);
	}
	json_array_foreach (json_at(result, "stability"), k, each)
		printf("%s on %s: %s\n", json_string_at(each, "converter"),
		       json_string_at(each, "grid"), json_string_at(each, "text"));
}

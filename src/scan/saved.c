#include "scan/saved.h"

#include <stdlib.h>
#include <string.h>

#include "util/json.h"
#include "util/text.h"

#define LARGEST_FILE (64 * MIB)
#define MOST_POINTS ((size_t)8 * SCAN_MAX_FREQUENCIES)

static json_t *complex_json(double complex z)
{
	return scan_is_known(z) ? json_pack("[ff]", creal(z), cimag(z)) : json_null();
}

/* As rows; or null if it is not known. */
static json_t *matrix_json(const double complex *x, int size, int stride)
{
	json_t *rows = json_array();

	for (int row = 0; row < size; row++) {
		json_t *cells = json_array();

		json_array_append_new(rows, cells);
		for (int column = 0; column < size; column++) {
			if (!scan_is_known(x[row * stride + column])) {
				json_decref(rows);
				return json_null();
			}
			json_array_append_new(cells, complex_json(x[row * stride + column]));
		}
	}
	return rows;
}

static json_t *dq_json(const struct coupled *x)
{
	const struct coupled dq = coupled_to_dq(x);

	return matrix_json((const double complex *)&dq, 2, 2);
}

static json_t *converter_fields(const struct scan_point *p)
{
	return json_pack("{so so so so so so so}", "admittance",
	                 complex_json(p->admittance.x[0][0]), "mirror",
	                 complex_json(conj(p->admittance.x[1][0])), "zero", complex_json(p->zero),
	                 "dq", dq_json(&p->admittance), "passivity",
	                 json_measure(coupled_passivity(&p->admittance)), "response",
	                 complex_json(p->response), "predicted", complex_json(p->predicted));
}

/* F Z F^-1, with a row and a column for each sequence from 0 to n - 1; the last is the negative. */
static json_t *sequences_json(const struct scan *s, const struct scan_point *p)
{
	double complex x[ROTOR_MAX_PHASES * ROTOR_MAX_PHASES];

	for (int k = 0; k < s->phases * s->phases; k++)
		x[k] = scan_between_sequences(s, p, k / s->phases, k % s->phases);
	return matrix_json(x, s->phases, s->phases);
}

static json_t *grid_fields(const struct scan *s, const struct scan_point *p)
{
	struct coupled z = scan_coupled_impedance(s, s->fundamental, p->frequency);

	z.x[0][0] = p->positive;
	return json_pack(
	        "{so so so so so so so}", "impedance",
	        matrix_json((const double complex *)&p->impedance, s->phases, ROTOR_MAX_PHASES),
	        "positive", complex_json(p->positive), "negative", complex_json(p->negative),
	        "zero", complex_json(p->zero), "sequences", sequences_json(s, p), "dq", dq_json(&z),
	        "current", json_measure(p->current));
}

static json_t *point_json(const struct scan *s, const struct scan_point *p)
{
	json_t *point = json_pack("{sf sf sb so ss?}", "frequency", p->frequency, "dq_frequency",
	                          p->frequency - s->fundamental, "good", !p->doubt, "uncertainty",
	                          json_measure(p->uncertainty), "doubt", p->doubt);

	json_object_update_new(point,
	                       s->subject == SCAN_GRID ? grid_fields(s, p) : converter_fields(p));
	return point;
}

/* Beyond what the point's uncertainty could explain. */
static bool gives_power(const struct scan_point *p)
{
	return coupled_passivity(&p->admittance) < -p->uncertainty * cabs(p->admittance.x[0][0]);
}

static const struct scan_point *next_good(const struct scan *s, double above)
{
	const struct scan_point *next = NULL;

	for (const struct scan_point *p = s->point; p < s->point + s->count; p++)
		if (!p->doubt && p->frequency > above && (!next || p->frequency < next->frequency))
			next = p;
	return next;
}

/* Each is the first and the last of good points in a row. */
static json_t *active_bands(const struct scan *s)
{
	json_t *bands = json_array(), *band = NULL;

	for (const struct scan_point *p = next_good(s, -INFINITY); p;
	     p = next_good(s, p->frequency)) {
		if (!gives_power(p))
			band = NULL;
		else if (band)
			json_array_set_new(band, 1, json_real(p->frequency));
		else
			json_array_append_new(bands,
			                      band = json_pack("[ff]", p->frequency, p->frequency));
	}
	return bands;
}

json_t *scan_to_json(const struct scan *s)
{
	json_t *points = json_array();
	json_t *all = json_pack("{si ss ss ss sb si sb sb sf so so so}", "scan", SCAN_FORMAT,
	                        "version", ROTORD_VERSION, "of", scan_subject_names[s->subject],
	                        "name", s->name, "live", s->live, "phases", s->phases, "neutral",
	                        s->neutral, "reversed", s->reversed, "fundamental", s->fundamental,
	                        "voltage", json_measure(s->voltage), "p", json_measure(s->p), "q",
	                        json_measure(s->q));

	if (s->subject == SCAN_GRID)
		json_object_set_new(all, "short_circuit_ratio",
		                    json_measure(scan_short_circuit_ratio(s)));
	else
		json_object_set_new(all, "not_passive", active_bands(s));
	for (int k = 0; k < s->count; k++)
		json_array_append_new(points, point_json(s, &s->point[k]));
	json_object_set_new(all, "points", points);
	return all;
}

static bool is_scan(const json_t *x)
{
	const int64_t phases = json_integer_at(x, "phases");

	return json_integer_at(x, "scan") == SCAN_FORMAT &&
	       text_choice(scan_subject_names, json_string_at(x, "of")) >= 0 &&
	       phases >= ROTOR_MIN_PHASES && phases <= ROTOR_MAX_PHASES &&
	       json_number_at(x, "fundamental") > 0 && json_is_array(json_at(x, "points")) &&
	       json_array_size(json_at(x, "points")) <= MOST_POINTS;
}

json_t *scan_read_file(const char *path, struct error *err)
{
	json_t *first = json_read_file(path, LARGEST_FILE, err), *each;
	size_t k;

	if (!first)
		return NULL;

	json_t *scans = json_pack("[o]", first);

	json_array_extend(scans, json_at(first, "others"));
	json_object_del(first, "others");
	json_object_del(first, "stability");
	json_object_del(first, "recipe");
	json_array_foreach (scans, k, each)
		if (!is_scan(each)) {
			error_set(err, EXIT_BAD_INPUT, "%s: is no scan.json of format %d", path,
			          SCAN_FORMAT);
			json_decref(scans);
			return NULL;
		}
	return scans;
}

static double complex complex_from(const json_t *pair)
{
	const json_t *re = json_array_get(pair, 0), *im = json_array_get(pair, 1);

	return json_is_number(re) && json_is_number(im)
	               ? json_number_value(re) + I * json_number_value(im)
	               : SCAN_UNKNOWN;
}

static void point_from(struct scan_point *p, enum scan_subject subject, const json_t *saved)
{
	struct coupled dq;

	for (size_t k = 0; k < 4; k++)
		dq.x[k / 2][k % 2] = complex_from(
		        json_array_get(json_array_get(json_at(saved, "dq"), k / 2), k % 2));
	p->admittance = coupled_from_dq(&dq);
	p->zero = complex_from(json_at(saved, "zero"));
	p->positive = complex_from(json_at(saved, "positive"));
	p->negative = complex_from(json_at(saved, "negative"));
	p->frequency = json_number_value(json_at(saved, "frequency"));
	if (json_is_true(json_at(saved, "good")) &&
	    (subject == SCAN_GRID ? p->frequency > 0 && scan_is_known(p->positive + p->negative)
	                          : scan_is_known(p->admittance.x[0][0])))
		p->doubt = NULL;
}

int scan_from_json(struct scan *s, const json_t *saved, struct error *err)
{
	const json_t *points = json_at(saved, "points");

	*s = (struct scan){ .subject = (enum scan_subject)text_choice(scan_subject_names,
		                                                      json_string_at(saved, "of")),
		            .phases = (int)json_integer_at(saved, "phases"),
		            .fundamental = json_number_at(saved, "fundamental"),
		            .voltage = json_number_at(saved, "voltage"),
		            .p = json_number_at(saved, "p"),
		            .q = json_number_at(saved, "q") };
	text_format(s->name, sizeof(s->name), "%s", json_string_at(saved, "name"));
	if (!scan_grow(s, (int)json_array_size(points), err))
		return -1;
	for (int k = 0; k < s->count; k++)
		point_from(&s->point[k], s->subject, json_array_get(points, (size_t)k));
	scan_sort(s);
	return 0;
}

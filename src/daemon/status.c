/* The reply to `status`. */
#include <string.h>
#include <unistd.h>

#include "daemon/requests.h"
#include "daemon/set_point.h"
#include "daemon/waiting.h"
#include "message/trip_text.h"
#include "sample/columns.h"
#include "util/json.h"

static void put(json_t *object, const char *key, json_t *value)
{
	json_object_set_new(object, key, value);
}

static json_t *count_of(const counter_t *counter)
{
	return json_integer((json_int_t)counter_read(counter));
}

static json_t *text_or_null(const char *text)
{
	return text ? json_text(text) : json_null();
}

static json_t *extras_status(const struct io_config *io, const float *values)
{
	json_t *list = json_array();

	for (int k = 0; k < io->extra_count; k++)
		json_array_append_new(list,
		                      json_pack("{ss so ss}", "name", io->extras[k].name, "value",
		                                json_measure(values ? values[k] : NAN), "unit",
		                                io->extras[k].measured_in));
	return list;
}

static json_t *externals_status(const struct io_config *io, const float *values)
{
	json_t *list = json_array();

	for (int k = 0; k < io->external_count; k++)
		json_array_append_new(
		        list, json_pack("{ss so ss}", "name", io->externals[k].named.name, "value",
		                        json_measure(values ? values[k] : NAN), "unit",
		                        external_kinds[io->externals[k].kind].unit));
	return list;
}

/* What a scan needs to know. */
static json_t *converter_status(const struct experiment *exp)
{
	const struct filter *filter = &exp->converter.filter;

	if (exp->monitor)
		return json_null();
	return json_pack("{sf sf sb sf s{so sf sf}}", "voltage", exp->grid.voltage, "current_limit",
	                 exp->control.current_limit, "neutral", exp->converter.neutral,
	                 "inductance", exp->converter.inductance, "filter", "capacitance",
	                 json_measure(filter->capacitance), "damping", filter->damping,
	                 "inductance", filter->inductance);
}

json_t *law_columns(const struct experiment *exp, const float *values)
{
	const struct law_model *model = exp->control.law.model;
	json_t *list = json_array();

	for (int k = 0; model && k < model->column_count; k++)
		json_array_append_new(list,
		                      json_pack("{ss so* ss}", "name", model->column[k].name,
		                                "value", values ? json_measure(values[k]) : NULL,
		                                "unit", model->column[k].unit));
	return list;
}

static json_t *forming_status(const struct experiment *exp, const struct snapshot *latest)
{
	if (!experiment_forms(exp))
		return json_null();
	return json_pack("{so so so sb}", "frequency", json_measure(latest->internal.frequency),
	                 "voltage", json_measure(latest->internal.voltage), "angle",
	                 json_measure(latest->internal.angle), "black_start", latest->black_start);
}

static json_t *law_status(const struct experiment *exp, const struct snapshot *latest)
{
	json_t *law = law_config_describe(&exp->control.law);

	if (!json_is_null(law))
		put(law, "outputs", law_columns(exp, latest ? latest->law : NULL));
	return law;
}

/* Null without a contactor. */
static json_t *contacts_status(const struct io_config *io, unsigned closed)
{
	json_t *contacts = io_has_contact(io, ROTOR_CONTACTOR) ? json_object() : json_null();

	for (enum rotor_contact_name k = ROTOR_PRECHARGE; k < ROTOR_CONTACTS; k++)
		if (io_has_contact(io, k))
			put(contacts, contact_names[k], json_boolean(closed >> k & 1));
	return contacts;
}

/* Before the first sample the lists are empty and the numbers null. */
/* Unless there is `any` sample, the lists are empty and the numbers null. */
static void put_columns(json_t *status, const struct session *s, const struct snapshot *snapshot,
                        bool any)
{
	static const char *const lists[][2] = { { "voltages", "v1" },
		                                { "currents", "i1" },
		                                { "references", "ref1" },
		                                { "duties", "duty1" } };
	static const char *const numbers[] = { "vdc",      "p_set",     "q_set",     "active",
		                               "reactive", "nonactive", "frequency", "tilt",
		                               "residual", "quality",   "major",     "minor",
		                               "positive", "negative" };
	struct columns columns;
	double row[COLUMNS_MAX];

	columns_init(&columns, s->exp->grid.phases, columns_of(s->exp) | COLUMNS_DETAIL);
	columns_fill(&columns, snapshot, row);
	for (int k = 0; k < COUNT_OF(lists); k++) {
		const int at = columns_find(&columns, lists[k][1]);

		put(status, lists[k][0],
		    json_measures(row + MAX(at, 0), any && at >= 0 ? columns.phases : 0));
	}
	for (int k = 0; k < COUNT_OF(numbers); k++) {
		const int at = columns_find(&columns, numbers[k]);

		put(status, numbers[k], json_measure(any && at >= 0 ? row[at] : NAN));
	}
}

static void put_latest(json_t *status, const struct session *s)
{
	uint64_t index = MAX(history_end(s->history), 1) - 1;
	struct snapshot snapshot = { 0 };
	const bool any = history_read(s->history, &index, 1, &snapshot);

	put_columns(status, s, &snapshot, any);

	const bool forward =
	        json_number_at(status, "positive") >= json_number_at(status, "negative");
	const bool runs = s->state == STATE_RUNNING;
	char obstacle[WAITING_TEXT_SIZE];

	if (s->state == STATE_SYNCHRONISING)
		(void)waiting_for(s, obstacle);
	put(status, "sequence",
	    text_or_null(!snapshot.locked ? NULL
	                 : forward        ? "positive"
	                                  : "negative"));
	put(status, "locked", json_boolean(snapshot.locked));
	put(status, "testing", json_boolean(runs && snapshot.testing));
	put(status, "limited", json_boolean(snapshot.limited));
	put(status, "tracking_error",
	    json_measure(runs && law_of(s->exp)->traits & LAW_REFERENCE ? snapshot.tracking_error
	                                                                : NAN));
	put(status, "saturation", json_measure(runs ? snapshot.saturation : NAN));
	put(status, "limiting", json_measure(runs ? snapshot.limiting : NAN));
	put(status, "waiting_for", text_or_null(s->state == STATE_SYNCHRONISING ? obstacle : NULL));
	put(status, "extras", extras_status(&s->exp->io, any ? snapshot.extra : NULL));
	put(status, "from_link", externals_status(&s->exp->io, any ? snapshot.external : NULL));
	put(status, "injected", json_measure(runs ? snapshot.injected : 0));
	put(status, "vdc_set", json_measure(runs && snapshot.dc_set > 0 ? snapshot.dc_set : NAN));
	put(status, "supporting", json_boolean(runs && snapshot.support > 0));
	put(status, "giving_way", json_boolean(runs && snapshot.ceiling > 0));
	put(status, "ceiling", json_measure(runs && snapshot.ceiling > 0 ? snapshot.ceiling : NAN));
	put(status, "dc_limited", json_boolean(runs && snapshot.dc_limited));
	put(status, "forming", runs ? forming_status(s->exp, &snapshot) : json_null());
	put(status, "law", law_status(s->exp, any ? &snapshot : NULL));
	put(status, "contacts", contacts_status(&s->exp->io, s->live ? snapshot.contacts : 0));
}

static json_t *link_status(const struct session *s)
{
	char text[FAULT_TEXT_SIZE];
	json_t *link =
	        json_pack("{ss sb so}", "type", io_type_names[s->exp->io.type], "live", s->live,
	                  "error", text_or_null(s->live ? NULL : link_complaint(s->link, text)));

	for (int k = 0; k < LINK_COUNTERS; k++)
		put(link, link_counter_names[k], count_of(&s->link->counter[k]));
	return link;
}

/* Null unless the far end coasts, or says which answer it applies. */
static json_t *far_end_status(const struct session *s)
{
	const int delay = s->loop->applied.delay;
	const double period = 1 / s->exp->sample_rate;

	if (s->exp->io.applied.position == UNSET && !experiment_coasts(s->exp))
		return json_null();
	return json_pack("{so si so sf sf}", "delay", delay < 0 ? json_null() : json_integer(delay),
	                 "stated_delay", experiment_delay(s->exp), "stalls",
	                 count_of(&s->loop->stalls), "stalled_s",
	                 period * (double)counter_read(&s->loop->stalled), "longest_stall_s",
	                 period * (double)counter_read(&s->loop->longest_stall));
}

static json_t *latency_status(const struct session *s)
{
	json_t *latency = json_pack("{sf}", "deadline_us", 1e6 * s->exp->realtime.deadline);

	for (int stage = 0; stage < STAGE_COUNT; stage++)
		if (stage != STAGE_LAW || experiment_has_law(s->exp))
			put(latency, stage_names[stage],
			    histogram_summary(&s->loop->latency[stage]));
	put(latency, "histogram", histogram_bins(&s->loop->latency[STAGE_TOTAL]));
	return latency;
}

json_t *daemon_status(struct daemon *d)
{
	const struct session *s = d->session;
	const struct experiment *exp = s->exp;
	const struct privileges *p = &d->privileges;
	json_t *status = json_pack("{ss sb sb ss ss so sf si sf}", "state", state_names[s->state],
	                           "stopping", (int)s->loop->stopping, "monitor", exp->monitor,
	                           "experiment", exp->name, "hash", exp->hash, "file",
	                           json_text(exp->path), "sample_rate", exp->sample_rate, "phases",
	                           exp->grid.phases, "nominal_frequency", exp->grid.frequency);

	put(status, "trip",
	    s->state == STATE_TRIPPED ? trip_json(&s->trip, session_trip_detail(s)) : json_null());
	put(status, "autostart_held", json_boolean(d->held_back));
	put(status, "link_start_held", json_boolean(d->stopped && experiment_takes_run(exp)));
	put(status, "samples", count_of(&s->loop->samples));
	put(status, "periods", count_of(&s->loop->periods));
	put(status, "overruns", count_of(&s->loop->overruns));
	put(status, "snapshots_dropped", count_of(&s->loop->dropped));
	put(status, "events_dropped", count_of(&s->loop->events_dropped));
	put(status, "trips", json_integer((json_int_t)s->trips));
	put(status, "sets", json_integer((json_int_t)d->sets));
	put(status, "swaps", json_integer((json_int_t)d->swaps));
	put_latest(status, s);
	put(status, "set_point", set_point_describe(s, NULL));
	put(status, "mean", meter_read(s->meter));
	put(status, "gains",
	    exp->monitor ? json_null()
	                 : json_pack("{sf sf sf}", "kp", exp->control.kp, "ki", exp->control.ki,
	                             "damping", exp->control.damping));
	put(status, "converter", converter_status(exp));
	put(status, "link", link_status(s));
	put(status, "far_end", far_end_status(s));
	put(status, "latency", latency_status(s));
	put(status, "recorder", recorder_status(s->recorder));
	put(status, "realtime",
	    json_pack("{sb sb sb}", "fifo", !p->priority, "memory_locked", !p->lock, "dma_latency",
	              p->dma_latency >= 0));
	put(status, "session", json_integer(s->began / MILLISECOND));
	put(status, "pid", json_integer(getpid()));
	put(status, "version", json_string(ROTORD_VERSION));
	return status;
}

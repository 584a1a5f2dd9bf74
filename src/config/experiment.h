/* An experiment file, read and checked. keys.c says what each field means. SI units throughout. */
#ifndef CONFIG_EXPERIMENT_H
#define CONFIG_EXPERIMENT_H

#include <rotor/rotor.h>

#include <stdint.h>

#include "config/externals.h"
#include "config/tones.h"
#include "design/bench.h"
#include "util/address.h"
#include "util/encoding.h"

#define EXPERIMENT_NAME_SIZE 128
#define EXPERIMENT_PATH_SIZE 1024
#define CONTROL_MIN_CYCLE 12       /* samples in a grid cycle */
#define EXPERIMENT_MAX_DELAY 17    /* samples, with the link's own */
#define EXPERIMENT_MAX_PULSE 16    /* samples */
#define EXPERIMENT_PULSE_LIFT 0.25 /* of the nominal peak: several times dead time's error */
#define SCHEDULE_MAX 1024
#define FRAME_MAX_VALUES 64      /* in an AsyncIP frame */
#define FRAME_MAX_RAW_VALUES 300 /* in the other UDP formats: as many as GTNET-SKT sends */
#define FRAME_MAX_HEADER 64      /* bytes before the first value */
#define RECORD_MAX_BEFORE 16384  /* samples of history before a trigger */
#define EXTRA_MAX 16
#define EXTRA_NAME_SIZE 32
#define EXTRA_UNIT_SIZE 12
#define OUTGOING_MAX 32 /* columns in an answer */
#define CONNECT_WRITES_MAX 16
#define LAW_MAX_VARIABLES 1024 /* of a user's law */
#define LAW_MAX_STATED 64      /* of them, under each of the file's keys */
#define LAW_MAX_COLUMNS 16     /* outputs that are only recorded */
#define LAW_LONGEST_STEP 1.0   /* s: half of what counts as a stuck thread */
#define GAIN_COUNT 3           /* see gain_names */

enum io_type { IO_UDP, IO_MODBUS_TCP, IO_MODBUS_RTU, IO_REPLAY, IO_RTU_OVER_TCP };
enum udp_format { FORMAT_ASYNCIP, FORMAT_RAW, FORMAT_VILLAS };
enum connection { CONNECTION_SHARED, CONNECTION_SEPARATE, CONNECTION_EXCHANGE };
enum write_function { WRITE_MULTIPLE, WRITE_SINGLE };
enum parity { PARITY_NONE, PARITY_EVEN, PARITY_ODD };
enum accept { ACCEPT_TARGET, ACCEPT_ANY };
enum pace { PACE_REAL_TIME, PACE_FULL_SPEED };
enum at_end { AT_END_EXIT, AT_END_STAY };
enum reference {
	REFERENCE_SINUSOIDAL,
	REFERENCE_INSTANTANEOUS,
	REFERENCE_BALANCED,
	REFERENCE_RIPPLE_FREE
};
enum wait_mode { WAIT_BLOCK, WAIT_SPIN };
enum record_format { RECORD_CSV, RECORD_COMTRADE };
enum thread_role { THREAD_ACQUISITION, THREAD_TRANSFORM, THREAD_CONTROL, THREAD_COUNT };

/* For struct key's `only`. */
enum {
	ONLY_ASYNCIP = 1 << 0,
	ONLY_RAW = 1 << 1,
	ONLY_VILLAS = 1 << 2,
	ONLY_TCP = 1 << 3,
	ONLY_RTU = 1 << 4,
	ONLY_REPLAY = 1 << 5,
	ONLY_CONTROL = 1 << 6,
	ONLY_GATEWAY = 1 << 7, /* RTU over TCP */
	ONLY_LAW = 1 << 8,
	ONLY_FORMING = 1 << 9,
	ONLY_UDP = ONLY_ASYNCIP | ONLY_RAW | ONLY_VILLAS,
	ONLY_MODBUS = ONLY_TCP | ONLY_RTU | ONLY_GATEWAY,
};

/* An input with a name: a state of the hardware, or a measurement that control does not use. */
struct extra {
	struct signal signal;
	char name[EXTRA_NAME_SIZE], measured_in[EXTRA_UNIT_SIZE];
	double ready, healthy, trip_above, trip_below, trip_time;
	int feedback_of; /* enum rotor_contact_name, or UNSET */
	int when_closed;
};

/* A write that each new Modbus connection begins with. */
struct connect_write {
	double value;
	int position, encoding, table, unit;
};

struct io_config {
	int type, format, accept;
	char listen[ADDRESS_TEXT_SIZE], target[ADDRESS_TEXT_SIZE];
	double timeout;
	int device_id, reply_device_id, id_step, header_bytes;
	int encoding, byte_order;
	int unit, connection, max_registers, max_gap;
	char device[EXPERIMENT_PATH_SIZE];
	int baud, parity, stop_bits;
	char file[EXPERIMENT_PATH_SIZE];
	int pace, at_end;
	int table, voltage_count, current_count, duty_count;
	struct signal voltages[ROTOR_MAX_PHASES], currents[ROTOR_MAX_PHASES], dc_voltage, counter;
	struct signal duties[ROTOR_MAX_PHASES], enable, heartbeat;
	int cosine_count, sine_count;
	struct signal cosines[ROTOR_MAX_PHASES], sines[ROTOR_MAX_PHASES], angle, sample, applied;
	double busy_poll;
	int priority;
	int source, sample_bytes, write_function, echo;
	double connect_pause;
	int line_to_line, derived_current; /* the latter from 1; UNSET if all are measured */
	int extra_count, connect_write_count;
	struct extra extras[EXTRA_MAX];
	struct connect_write connect_writes[CONNECT_WRITES_MAX];
	struct signal contacts[ROTOR_CONTACTS];
	int column_count, parameter_count;
	struct named_signal columns[OUTGOING_MAX], parameters[EXTERNAL_MAX_PARAMETERS];
	struct signal commands[EXTERNAL_PARAMETER];

	/* Those commands and parameters that the file maps, as one list. */
	int external_count;
	struct external externals[EXTERNAL_MAX];
};

static inline bool io_is_modbus(const struct io_config *io)
{
	return io->type != IO_UDP && io->type != IO_REPLAY;
}

struct set_point {
	double at, p, q, ramp, dc_voltage, voltage, frequency;
};

struct forming_config {
	double inertia, droop, volt_droop, rise_time;
	int black_start;
};

struct droop_config {
	double droop, dead_band, limit, time;
};

/* A user's law. */
struct law_config {
	char file[EXPERIMENT_PATH_SIZE]; /* "" for none */
	double timeout, settling_time;
	int parameter_count, name_count;
	struct pair parameters[LAW_MAX_STATED], names[LAW_MAX_STATED];

	/* From law_load(); reading an experiment never opens its law. */
	struct law_model *model;
	double value[LAW_MAX_VARIABLES]; /* of each parameter, as model->plan orders them */
};

struct control_config {
	const struct law_ops *ops; /* a built-in law; NULL for the paper's. See law/law.h */
	struct law_config law;
	struct forming_config forming;
	int autostart, reference, unfiltered, out_of_plane, self_test;
	int harmonic_count, harmonics[ROTOR_MAX_HARMONICS];
	double current_limit, kp, ki, damping, feedforward, blend_time, stop_time;
	int schedule_count;
	struct set_point schedule[SCHEDULE_MAX];
	struct tones inject;
	double neutral_limit;
	int give_way;
	struct {
		double gain, dead_band;
	} support;
	struct {
		double voltage, capacitance, bandwidth, slew;
	} dc_link;
	struct droop_config frequency_watt, volt_var;
	struct {
		double charged, precharge_time, contact_time;
	} switchgear;
};

struct protection_config {
	double overcurrent, overvoltage, swell, swell_time, dip, ride_through;
	double dc_overvoltage, dc_undervoltage;
	double frequency_min, frequency_max, frequency_time, frozen_time, latency;
	int overruns, plausibility, islanding;
	double voltage_error, tracking, tracking_time, saturation_time;
	double offset, oscillation, oscillation_time;
	double neutral_current;
	struct rotor_curve curve;
};

struct realtime_config {
	int required, priority, cpu, wait, handoff;
	double spin_time, deadline;
	struct {
		int priority, cpu;
	} thread[THREAD_COUNT];
};

struct record_config {
	char directory[EXPERIMENT_PATH_SIZE];
	int format, continuous, on_trip;
	double current_above, residual_above, voltage_below, before, after, max_size;
};

struct experiment {
	char name[EXPERIMENT_NAME_SIZE];
	double sample_rate;
	struct {
		int phases;
		double frequency, voltage, scr_min, scr_max;
	} grid;
	struct {
		int neutral, injection, delay;
		double dc_voltage, inductance, resistance, sensor_bandwidth;
		struct filter filter;
	} converter;
	struct io_config io;
	struct {
		int estimator, lag;
	} frame;
	struct control_config control;
	struct protection_config protection;
	struct realtime_config realtime;
	struct record_config record;

	/* The values that the file states. NaN where it leaves one to the design. */
	struct {
		double kp, ki, feedforward;
		bool harmonics, any_strength;
	} stated;
	struct {
		struct rotor_phasor lead[ROTOR_MAX_RESONATORS];
		struct rotor_damping_params damping;
		double integral, reference_bandwidth;
		double reactance, conductance; /* ohm, S: see rotor/admittance.h */
		bool searched;                 /* or else the gains follow the rule of thumb */
	} design;

	/* Behaviour that differs for a replayed recording, a run of release 0.1.0 and
	 * commissioning. */
	struct {
		bool bounds_ramps, learns_offsets, counts_samples, only_pulses;
	} conduct;

	bool first_release; /* it computes the very duties that release 0.1.0 did */
	bool monitor;       /* no controller, and no outputs but columns */
	bool too_slow;      /* for its purpose: to control, or for a monitor to transform */
	char hash[65];      /* SHA-256 of the file */
	char *path, *bytes;
	size_t size;
	char *changed; /* NULL, or the file with the command line's changes; a copy lacks it */
	char retuned[GAIN_COUNT][48]; /* the changes that `set` has made since; each may be empty */
};

extern const struct key experiment_keys[], set_point_keys[], extra_keys[], connect_write_keys[],
        curve_keys[];
extern const char *const contact_names[];
extern const char *const io_type_names[];
extern const char *const format_names[];
extern const char *const encoding_names[];
extern const char *const byte_order_names[];
extern const char *const table_names[];
extern const char *const estimator_names[];
extern const char *const thread_names[];
extern const char *const gain_names[];

/* For the link and the circuit alone: no loop is designed, so none is refused. */
struct experiment *experiment_read(const char *path, struct error *err);

/*
 * These also design the current loop. `path` names the file in messages, and anchors the relative
 * paths in it.
 */
struct experiment *experiment_parse(const char *path, const char *bytes, size_t size,
                                    struct error *err);
struct experiment *experiment_load(const char *path, struct error *err);

/* With the gains that a run has kept, as in gains.h, unless they are NULL. */
struct experiment *experiment_load_as_run(bool first_release, const char *path,
                                          const json_t *kept_gains, struct error *err);

/* With changes as in override.h. */
struct experiment *experiment_parse_changed(const char *path, const char *bytes, size_t size,
                                            const char *const *changes, struct error *err);
struct experiment *experiment_load_changed(const char *path, const char *const *changes,
                                           struct error *err);

/* Stores copies of the path and the text. Returns -1 without memory. */
int experiment_keep_source(struct experiment *exp, const char *path, const char *bytes,
                           size_t size);

struct experiment *experiment_copy(const struct experiment *exp, struct error *err);
void experiment_destroy(struct experiment *exp);

/* What is allowed but probably not meant, as an array of lines. Offline, stalls do not matter. */
json_t *experiment_warnings(const struct experiment *exp);
json_t *experiment_offline_warnings(const struct experiment *exp);

/* Whether the converter cannot give a set-point on a nominal grid, and then why. */
bool experiment_exceeds(const struct experiment *exp, const struct set_point *point, char *out,
                        size_t size);

/* These log such an array, and the offline warnings. */
void experiment_log_warnings(const json_t *warnings);
void experiment_warn(const struct experiment *exp);

/* Those about the current loop alone, with no place: for gains that are in no file. */
json_t *experiment_loop_warnings(const struct experiment *exp);

/*
 * The same file with these gains stated, in the order of gain_names, and all else derived anew.
 * NaN leaves one as it was. The hash stays that of the file.
 */
struct experiment *experiment_retune(const struct experiment *exp, const double *gains,
                                     const json_t *kept_gains, struct error *err);

/* The settings in force, defaults and derived values included, keyed by path. */
json_t *experiment_settings(const struct experiment *exp);

/* Whether the two have the same rate, grid, converter, link and user's law. */
bool experiment_same_plant(const struct experiment *a, const struct experiment *b);

/* "opal-asyncip", "modbus-tcp" */
const char *experiment_link_name(const struct experiment *exp);

/* The ONLY_ bits that apply to it. */
unsigned experiment_scope(const struct experiment *exp);

/* The nominal peak voltage of a phase, and the samples in a nominal cycle. */
static inline double experiment_peak(const struct experiment *exp)
{
	return exp->grid.voltage * M_SQRT2;
}

static inline double experiment_cycle(const struct experiment *exp)
{
	return exp->sample_rate / exp->grid.frequency;
}

/* What a voltage sensor reads of a balanced grid, against a phase's voltage. */
static inline double experiment_line_factor(const struct experiment *exp)
{
	return exp->io.line_to_line ? 2 * sin(M_PI / exp->grid.phases) : 1;
}

/* The phase, from 0, whose current has no sensor; or -1. */
static inline int experiment_derived_current(const struct experiment *exp)
{
	return exp->io.derived_current == UNSET ? -1 : exp->io.derived_current - 1;
}

/* The seconds after a start from which the schedule changes nothing more. */
static inline double experiment_schedule_end(const struct experiment *exp)
{
	double end = 0;

	for (int k = 0; k < exp->control.schedule_count; k++)
		end = fmax(end, exp->control.schedule[k].at + exp->control.schedule[k].ramp);
	return end;
}

/* The set-point that the schedule ends at. What no entry gives is NaN, but p and q are 0. */
struct set_point experiment_last_set_point(const struct experiment *exp);

/* The apparent power at the nominal voltage and the current limit. */
static inline double experiment_rating(const struct experiment *exp)
{
	return exp->grid.phases * experiment_peak(exp) * exp->control.current_limit / 2;
}

static inline bool experiment_has_filter(const struct experiment *exp)
{
	return exp->converter.filter.capacitance > 0;
}

static inline bool experiment_coasts(const struct experiment *exp)
{
	return exp->io.angle.position != UNSET;
}

static inline bool experiment_has_law(const struct experiment *exp)
{
	return *exp->control.law.file;
}

static inline bool experiment_forms(const struct experiment *exp)
{
	return exp->control.forming.droop > 0;
}

static inline bool experiment_has_dc_link(const struct experiment *exp)
{
	return exp->control.dc_link.capacitance > 0;
}

static inline bool io_has_contact(const struct io_config *io, enum rotor_contact_name name)
{
	return io->contacts[name].position != UNSET;
}

static inline bool experiment_answers(const struct experiment *exp)
{
	return !exp->monitor || exp->io.column_count;
}

/* Whether the far end can start and stop the converter. */
static inline bool experiment_takes_run(const struct experiment *exp)
{
	return exp->io.commands[EXTERNAL_RUN].position != UNSET;
}

/* The values that `rotorctl set` would take for a place in io.externals. */
struct range experiment_external_range(const struct experiment *exp, int index);

/* The rms voltages that control.forming may be asked for. */
struct range experiment_formed_voltages(const struct experiment *exp);

/* Whether some of its current may be made balanced, which takes the phases to be in order. */
bool experiment_balances(const struct experiment *exp);

/* The DC voltage that the bridge needs to match the grid's, and the one that its diodes give. */
double experiment_least_dc(const struct experiment *exp);
double experiment_rectified(const struct experiment *exp);

/* Whether control.dc_link may be asked for this voltage. */
int experiment_check_dc_voltage(const struct experiment *exp, double voltage, struct error *err);

/* Whether control.forming may be asked for this set-point's voltage and frequency, if it has any.
 */
int experiment_check_formed(const struct experiment *exp, const struct set_point *point,
                            struct error *err);

/* The shortest lag with which a droop holds on the weakest grid. */
double experiment_droop_time(const struct experiment *exp, const struct droop_config *droop);

/* Seconds for which held duties keep a current at the limit under the overcurrent level, at worst.
 */
double experiment_holding_time(const struct experiment *exp);

/* Seconds that a user's law may by default compute for, while samples wait. */
double experiment_law_time(const struct experiment *exp);

/* Whole samples from a measurement until its answer takes effect: the link's own, and all. */
int experiment_link_delay(const struct experiment *exp);
int experiment_delay(const struct experiment *exp);

/*
 * A test pulse's samples, and the most current that it drives however the bench is wired. That is
 * past `ceiling`, which may be infinite, only if a pulse of one sample is.
 */
int experiment_pulse_width(const struct experiment *exp, double ceiling);
double experiment_pulse_current(const struct experiment *exp, double ceiling);

/* A column for a user's name: the prefix and that name, with _ for what is no letter or digit. */
char *experiment_column_name(const char *prefix, const char *name, char *out, size_t size);

/* That of an extra input. */
#define EXTRA_COLUMN_PREFIX "extra_"
#define EXTRA_COLUMN_SIZE (sizeof(EXTRA_COLUMN_PREFIX) + EXTRA_NAME_SIZE)
char *extra_column(const struct extra *extra, char out[EXTRA_COLUMN_SIZE]);

/* A value that holds no start back and trips nothing. */
double extra_harmless(const struct extra *x);

/* Seconds as a whole number of samples. */
int64_t experiment_samples(const struct experiment *exp, double seconds);

/* The experiment in librotor's terms. */
void experiment_plane_params(const struct experiment *exp, struct rotor_plane_params *params);
void experiment_tracker_params(const struct experiment *exp, struct rotor_tracker_params *params);
void experiment_current_params(const struct experiment *exp, struct rotor_current_params *params);
void experiment_forming_params(const struct experiment *exp, struct rotor_forming_params *params);

#endif

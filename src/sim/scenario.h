/* A scenario file: the grid that a simulated converter meets, and what happens to it and the link.
 */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include "sim/recorded.h"

#define SCENARIO_MAX_EVENTS 128
#define SCENARIO_MAX_NEIGHBOURS 3

enum fault_kind {
	FAULT_NONE,
	FAULT_DROP,
	FAULT_DELAY,
	FAULT_DUPLICATE,
	FAULT_TRUNCATE,
	FAULT_RESTART,
	FAULT_EXCEPTION
};

enum contact_fault { CONTACT_SOUND, CONTACT_DEAD, CONTACT_WELDED };

/* After loading, it has a value for each phase. */
struct per_phase {
	int count;
	double value[ROTOR_MAX_PHASES];
};

/* After loading, it names a phase, from 1, for each channel. */
struct order_of_phases {
	int count;
	int phase[ROTOR_MAX_PHASES];
};

/* The sensors of the voltages, or of the currents. */
struct channels {
	struct order_of_phases order;
	struct per_phase gain, offset;
	double step;
};

/* A reactor from each of some phases of the bus to a common point, through thyristors. */
struct short_circuit {
	struct order_of_phases phases;
	int ground;
	double inductance, resistance;
};

struct grid_event {
	double at, frequency, dc_voltage, dc_power;
	struct per_phase amplitude, shift;
	int freeze, breaker_open;
	char input[EXTRA_NAME_SIZE];
	double value;
	double ramp, scr, rectifier;
	struct per_phase resistors, inductors;
	struct short_circuit shorted;
	bool clears; /* it has nothing but its time, so all returns to normal */
};

struct neighbour {
	char experiment[EXPERIMENT_PATH_SIZE]; /* after loading, from the working directory */
	double start;
};

struct link_fault {
	double at, time;
	int kind, count;
};

struct harmonic {
	double amplitude;
	int order;
};

struct scenario {
	char name[EXPERIMENT_NAME_SIZE];
	double duration, noise;
	int seed, reversed;
	double voltage, frequency, scr;
	struct per_phase grid_inductance, grid_resistance;
	double inductance, resistance, capacitance, damping, grid_side;
	struct {
		double dead_time, frequency;
		int delay;
		struct order_of_phases order;
	} bridge;
	struct {
		double bandwidth, dc_gain, from;
		struct channels voltages, currents;
	} sensors;
	struct {
		double power, quality;
	} load;
	struct {
		double capacitance, voltage, power, resistance;
	} dc;
	struct {
		double resistance, time;
		int fault, faulty;
		double from;
	} switchgear;
	int harmonic_count, event_count, fault_count;
	struct harmonic harmonics[ROTOR_MAX_HARMONICS];
	struct grid_event events[SCENARIO_MAX_EVENTS];
	struct link_fault faults[SCENARIO_MAX_EVENTS];

	int neighbour_count;
	struct neighbour neighbours[SCENARIO_MAX_NEIGHBOURS];

	char *bytes; /* of its file, after scenario_load_changed(); or NULL */
	size_t size;
	struct recorded_config recording;
	struct recorded *recorded; /* its voltages, or NULL */

	bool stiff; /* the source stands where the voltage is measured, as a scan needs it */
	double base_current, base_voltage, base_frequency; /* the experiment's: peaks, and Hz */
	bool has_bus; /* it has neighbours, or loads or a grid that change: see bus.h */
};

extern const struct key scenario_keys[], event_keys[], fault_keys[], harmonic_keys[],
        neighbour_keys[];

/* With no path, a healthy grid. What the file leaves out is scaled to the experiment's converter.
 */
int scenario_load(struct scenario *s, const char *path, const struct experiment *exp,
                  struct error *err);

/* After either, whatever it has returned. */
void scenario_free(struct scenario *s);

/* With changes as in override.h. */
int scenario_load_changed(struct scenario *s, const char *path, const char *const *changes,
                          const struct experiment *exp, struct error *err);

/* The stated duration, or the time that the schedule and the events need to play out and settle. */
double scenario_duration(const struct scenario *s, const struct experiment *exp);

#endif

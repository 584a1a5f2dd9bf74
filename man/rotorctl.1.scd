rotorctl(1)

# NAME

rotorctl - operate rotord, prepare experiments, and analyse recordings and traces

# SYNOPSIS

*rotorctl* [--socket _PATH_ | --instance _NAME_] _COMMAND_ [_OPTIONS_]

# DESCRIPTION

*rotorctl* _COMMAND_ *--help* lists a command's options. With one daemon running,
its socket is found; *ROTORD_SOCKET* also names one. An installed experiment or
scenario may be given by its name, as in *rotorctl simulate fault laboratory*.

# OPERATING A DAEMON

*status* [--json] [--watch]
	The state, the cause of a trip, means over five cycles, counters and latency.

*start*
	Synchronise, enable, and run the schedule.

*stop* [--now] [--all]
	Ramp down and turn off. *--all* stops every rotord in the usual places, or
	those that *--instance* _PATTERN_ matches. One with a socket of its own
	still needs *--socket*.

*reset*
	Clear a trip. The converter stays off.

*set* _NAME_=_VALUE_...
	Change p, q, dc_voltage, voltage, frequency, ramp, kp, ki or damping, or
	law._NAME_, a parameter of a user's control law. inject=_TONES_ adds currents
	of other frequencies, and inject=none ends them.

*load* _FILE_|_NAME_
	Swap the experiment.

*wait* _STATE_ [--timeout _SECONDS_]
	Wait for idle, synchronising, running or tripped.

*record* start|stop|trigger
	Record every sample, or the samples around this moment.

*scope* [--listen _ADDRESS_:_PORT_] [--operate]
	Serve the live page and Prometheus metrics. With --operate, the address that
	it prints can also start, stop, reset, record and change set-points.

*trace* [--duration _SECONDS_] [--flight]
	Record an LTTng trace, or snapshots of missed deadlines and trips. As root,
	record what holds the daemon up too.

# PREPARING AN EXPERIMENT

*new* _FILE_ [--link udp|modbus-tcp]
	Write a commented starter file for a bench.

*new* --law _NAME_ [--from starter|dq-pll|dsogi|coder]
	Write a control law in C with its experiment, and print the command that
	builds it.

*list* [_DIRECTORY_]
	The installed experiments.

*keys*
	The reference of keys, as in *rotord.yaml*(5).

*check* _FILE_ [--set _KEY_=_VALUE_]...
	Validate a file, and show its settings, its gains, the grids on which the
	current loop holds, and the protections in force.

*simulate* _EXPERIMENT_ [_SCENARIO_] [--set _KEY_=_VALUE_]...
	Run the controller against the plant in simulated time. *--gdb* and
	*--debug-law* run a user's law outside its sandbox, to debug it.

*sweep* _EXPERIMENT_ [_SCENARIO_] --vary _KEY_=_VALUES_... [--limit '_FIGURE_<_X_']... [--live]
	Run every combination of the values, which are A,B,C or FROM:STEP:TO, and write
	one table and one page. It simulates, or with --live it runs the converter. Exit
	with 1 unless all points pass.

*scan* [_EXPERIMENT_ [_SCENARIO_]] [_EARLIER_SCAN_...] [--live] [--frequencies _LIST_]
	Measure the converter's admittance in simulation, or the grid's impedance in
	simulation or with --live on the bench. Given both, say whether they are stable
	together.

*probe* _FILE_
	Read the link without enabling anything. Exit with 1 if what arrives
	contradicts the file.

*probe* --listen _HOST_:_PORT_ | --modbus _HOST_:_PORT_
	Print a first experiment file from what a simulator sends or a node holds.

*commission* _FILE_ [--current _AMPERES_] [--yes] [--write]
	After a confirmation, switch the converter on for a dozen short pulses. Measure
	the offsets, the wiring, the delay, the filter and the grid, and print the
	lines to put in the file. *--write* puts them there, and keeps a copy.

*doctor* [_FILE_]
	Check this machine for real time, and the network card of that link.

# ANALYSING

*rotor* [--json] -- _V1_ _V2_
	The plane and the rotor of two vectors.

*info* _FILE_...
	The channels of a COMTRADE, CSV or MAT recording.

*transform* _FILE_... [--channels _A_,_B_,_C_]
	Transform a recording into CSV or MAT.

*report* _RUN_ | _RECORDING_ | _EXPERIMENT_ [_SCENARIO_]... [--json]
	Write a self-contained page of figures. Several runs are overlaid.

*replay* _RUN_
	Check that a recorded run reproduces bit for bit.

*rerun* _RESULT_
	Run a simulation, a sweep or a scan again, from the recipe that its result keeps.

*latency* _TRACE_ [_SECOND_TRACE_]
	Each stage's latency, the worst cycles, and what held them up.

# EXIT STATUS

0 on success, 1 on a failure at run time, 2 on bad usage or input.

# SEE ALSO

*rotord*(8), *rotorsim*(1), *rotord.yaml*(5)

rotorsim(1)

# NAME

rotorsim - a converter and its grid at the far end of rotord's link

# SYNOPSIS

*rotorsim* [_OPTIONS_] _EXPERIMENT_ [_SCENARIO_]

# DESCRIPTION

rotorsim plays an averaged converter with an LCL filter on a grid. It takes the
link and the converter from the experiment. The grid's events, the bench's flaws
and the link's faults come from the scenario; see *rotord.yaml*(5).

# OPTIONS

*--pace* real-time|lockstep|paced
	Go by the clock, which is the default; take one step for each answer; or take
	one step for each answer but never run ahead of the clock.

*--duration* _SECONDS_
	Of simulated time. Without it or the scenario's, there is no end.

*--device* _PATH_
	The simulator's end of a Modbus RTU line.

*--watchdog* _SECONDS_
	Turn the converter off after this long with no timely answer, until rotord
	says off. By default it is *io.timeout* if the experiment coasts, and else
	there is none.

# SEE ALSO

*rotord*(8), *rotorctl*(1)

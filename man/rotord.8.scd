rotord(8)

# NAME

rotord - real-time current control for power converters on unbalanced grids

# SYNOPSIS

*rotord* --config _FILE_ [--socket _PATH_]

*rotord* --off [--socket _PATH_] [--config _FILE_]

# DESCRIPTION

rotord reads phase voltages and currents over UDP or Modbus, finds the plane of
the voltage locus, regulates the current in that plane, and writes duties back.
It runs in the foreground. It does not replace hardware protection.

The service *rotord@*_NAME_ runs _/etc/rotord/NAME.yaml_.

# OPTIONS

*-c*, *--config* _FILE_
	The experiment; see *rotord.yaml*(5).

*-s*, *--socket* _PATH_
	The control socket. By default it lies where *rotorctl*(1) finds it.

*--off*
	Send off to the link of the daemon that died on this socket, or else to the
	link of _FILE_, and exit.

*--commission*
	Fire test pulses on request, and never regulate. *rotorctl commission* runs
	rotord so.

# SIGNALS

SIGTERM and SIGINT turn the converter off at once and end the daemon, as does
the loss of its terminal. SIGHUP loads _FILE_ again, but never starts a
converter that was stopped; under *nohup*(1) it is ignored. Any other signal
that would kill the daemon sends off first, and those of the terminal that
would stop it are ignored.

# FILES

_/run/rotord/NAME/control.sock_
	The service's socket, for the group *rotord*.

_/var/lib/rotord/NAME_
	The service's recordings.

# EXIT STATUS

0 after an orderly stop, 1 on a failure at run time, 2 on bad usage or input.

# SEE ALSO

*rotorctl*(1), *rotorsim*(1), *rotord.yaml*(5), *rotord-tune*(8),
_/usr/share/doc/rotord_

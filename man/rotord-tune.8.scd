rotord-tune(8)

# NAME

rotord-tune - prepare one processor for rotord

# SYNOPSIS

*rotord-tune* --cpu _NUMBER_ [--apply] [--root _DIRECTORY_]

# DESCRIPTION

Turns the real-time throttle off, sets the processor's governor to performance,
disables its idle states that take more than 10 microseconds to leave, and moves
interrupts to the other processors. Without *--apply* it only prints what it
would change. Nothing outlasts a reboot.

*--root* works on a copy of _/proc_ and _/sys_.

# SEE ALSO

*rotorctl*(1), whose *doctor* command checks these settings; *rotord*(8)

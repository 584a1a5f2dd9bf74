rotord-demo(1)

# NAME

rotord-demo - run the paper's experiments with rotord and rotorsim

# SYNOPSIS

*rotord-demo* [--scope]

# DESCRIPTION

Closes the loop over UDP on loopback, twice. First the grid becomes unbalanced,
and 0.1 s later the power steps. Then two phases are shorted to ground. It prints
the main figures of merit and the latency, and writes each run and its report
below _runs_ in the working directory. It needs no privileges.

With *--scope* the first experiment then keeps running, and the live page is
served. *rotorctl* finds that daemon, under the name _demo_.

It runs in real time, coasts while answers are late, and reports those stalls.
On a machine that cannot keep up, it starts again with the simulator waiting for
each answer.

# SEE ALSO

*rotord*(8), *rotorctl*(1), *rotorsim*(1)

rotord-demo(1)

# NAME

rotord-demo - run the paper's experiment with rotord and rotorsim

# SYNOPSIS

*rotord-demo* [--scope]

# DESCRIPTION

Closes the loop over UDP on loopback: the grid becomes unbalanced, and 0.1 s
later the power steps. It prints the figures of merit and the latency, and
writes the run and its report below _runs_ in the working directory. It needs no
privileges. With *--scope* it then keeps running, and serves the live page.

It runs in real time, coasts while answers are late, and reports those stalls.
On a machine that cannot keep up, it starts again with the simulator waiting for
each answer.

# SEE ALSO

*rotord*(8), *rotorctl*(1), *rotorsim*(1)

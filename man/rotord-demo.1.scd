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

# SEE ALSO

*rotord*(8), *rotorctl*(1), *rotorsim*(1)

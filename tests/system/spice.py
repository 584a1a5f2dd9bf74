"""The simulated bench against a switched circuit in ngspice, which is given the same duties.

usage: spice.py
"""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

from lab import PEAK, ctl, experiment, rows_of, write

PERIOD, DEAD, EDGE, BREAK, END = 1e-4, 3e-6, 2e-8, 0.12, 0.125
SHORT, REACTOR = 0.105, 1e-3
POWER, LOAD, OMEGA = 20000, 15000, 2 * math.pi * 50


def gate(intervals):
    corners = (
        f"{t:.9e} {x}" for a, b in intervals if b > a + EDGE for t, x in ((a, 0), (a + EDGE, 1), (b - EDGE, 1), (b, 0))
    )
    return "PWL(0 0\n+ " + "\n+ ".join(corners) + ")"


def reactor(k):
    return f"""
        Sf{k} p{k} f{k} fault 0 ideal
        Rf{k} f{k} x{k} 0.02
        Lf{k} x{k} 0 {REACTOR}
    """


def phase(k, rows, dead):
    """Centre-aligned PWM, one period after its sample. Each switch turns on late by the dead time."""
    on = [(row["t"] + PERIOD, row[f"duty{k}"]) for row in rows if row["enable"]]
    high = [(t + (1 - duty) * PERIOD / 2, t + (1 + duty) * PERIOD / 2) for t, duty in on]
    low = zip([on[0][0] - dead] + [end for _, end in high], [start for start, _ in high] + [on[-1][0] + PERIOD])
    r = 3 * 230**2 / LOAD
    return f"""
        Vh{k} h{k} 0 {gate((a + dead, b) for a, b in high)}
        Vl{k} l{k} 0 {gate((a + dead, b) for a, b in low)}
        Sh{k} plus u{k} h{k} 0 ideal
        Sl{k} u{k} minus l{k} 0 ideal
        Dh{k} u{k} plus diode
        Dl{k} minus u{k} diode
        Vi{k} u{k} a{k} 0
        R1{k} a{k} b{k} 0.05
        L1{k} b{k} v{k} 2m
        Rd{k} v{k} c{k} 1
        C{k} c{k} 0 30u
        L2{k} v{k} p{k} 0.3m
        Rl{k} p{k} 0 {r}
        Ll{k} p{k} 0 {r / OMEGA}
        Cl{k} p{k} 0 {1 / (r * OMEGA)}
        Sb{k} p{k} q{k} breaker 0 ideal
        Rg{k} q{k} g{k} 0.2
        Lg{k} g{k} e{k} 1m
        Be{k} e{k} 0 V = {PEAK} * min(time / 0.02, 1) * cos({OMEGA} * time - {2 * math.pi * (k - 1) / 3})
        Bv{k} 0 vs{k} I = v(v{k}) - v(vs{k})
        Cv{k} vs{k} 0 {1 / (2 * math.pi * 4000)}
        Bi{k} 0 is{k} I = i(Vi{k}) - v(is{k})
        Ci{k} is{k} 0 {1 / (2 * math.pi * 4000)}
    """


def solve(folder, rows, dead, shorted):
    """Rows of the time, and what the sensors of the voltages and the currents show."""
    netlist = f"""A three-wire bridge with an LCL filter, a load, and a breaker or a short
        Vdc plus minus 800
        Rfloat minus 0 1e6
        Cfloat minus 0 100p
        Vb breaker 0 PWL(0 1 {BREAK} 1 {BREAK + EDGE} {int(shorted)})
        Vf fault 0 PWL(0 0 {SHORT} 0 {SHORT + EDGE} 1)
        {"".join(reactor(k) for k in (2, 3) if shorted)}
        .model ideal SW(Vt=0.5 Ron=5m Roff=1e6)
        .model diode D(Is=1e-6 Rs=5m Cjo=300p)
        {"".join(phase(k, rows, dead) for k in (1, 2, 3))}
        .options method=gear abstol=1e-6 vntol=1e-3
        .control
        tran {PERIOD} {END} 0 5u uic
        linearize vs1 vs2 vs3 is1 is2 is3
        set wr_singlescale
        wrdata out vs1 vs2 vs3 is1 is2 is3
        quit
        .endc
        .end
    """
    (folder / "bench.cir").write_text("".join(line.strip() + "\n" for line in netlist.splitlines()))
    subprocess.run(["ngspice", "-b", "bench.cir"], cwd=folder, check=True, capture_output=True, timeout=120)
    return [[float(x) for x in line.split()] for line in (folder / "out").read_text().splitlines()]


def rms_difference(rows, solved, column, first):
    errors = [row[f"{column}{k + 1}"] - other[first + k] for row, other in zip(rows, solved) for k in range(3)]
    return math.sqrt(sum(x * x for x in errors) / len(errors))


def simulate(folder, dead, shorted):
    short = dict(at=SHORT, short=dict(phases=[2, 3], ground=True, inductance=REACTOR, resistance=0.025))
    content = experiment(
        converter=dict(
            neutral=False, sensor_bandwidth=4000, filter=dict(capacitance=30e-6, damping=1, inductance=3e-4)
        ),
        control=dict(schedule=[dict(at=0, p=POWER)], blend_time=0.005),
    )
    scenario = dict(
        duration=END,
        grid=dict(inductance=[1e-3], resistance=[0.2]),
        bridge=dict(dead_time=dead),
        load=dict(power=LOAD),
        events=[short if shorted else dict(at=BREAK, breaker_open=True)],
    )
    files = write(folder / "e.yaml", content), write(folder / "s.yaml", scenario)
    return rows_of(ctl("simulate", "--csv", "-", *files).stdout)


def compare(folder, dead, shorted=False):
    """ngspice's bridge always has dead time."""
    rows = simulate(folder, dead, shorted)
    solved, first = solve(folder, rows, DEAD, shorted), next(k for k, row in enumerate(rows) if row["enable"])
    assert len(rows) - first > 300 and len(solved) >= len(rows) and max(row["i1"] for row in rows) > 35
    volts, amperes = (rms_difference(rows[first:], solved[first:], *which) for which in (("v", 1), ("i", 4)))
    case = f"{'a short' if shorted else 'an opening breaker'}, with {1e6 * dead:g} us of dead time in the simulation"
    print(f"{case}: {volts:.2g} V and {amperes:.2g} A rms apart, at {max(row['i1'] for row in rows):.0f} A peak")
    return volts < 3 and amperes < 1.5


def main():
    with tempfile.TemporaryDirectory() as folder:
        return int(not compare(Path(folder), DEAD) or not compare(Path(folder), DEAD, True) or compare(Path(folder), 0))


if __name__ == "__main__":
    sys.exit(main())

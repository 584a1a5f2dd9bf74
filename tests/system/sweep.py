"""Random converters on random grids, through `rotorctl simulate`, with every gain left to rotord.

usage: sweep.py ROTORCTL [COUNT [FIRST_SEED]]
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml


def draw(seed):
    """An experiment and its scenario. The filter is sized for the rate, as a designer would."""
    rng = random.Random(seed)
    rate = rng.choice([2000, 2500, 4000, 5000, 8000, 10000, 16000, 20000, 32000, 50000])
    nominal, n = rng.choice([50, 60]), rng.choice([3, 3, 3, 3, 4, 5, 6, 7, 9, 12])
    voltage, limit = rng.choice([24, 120, 230, 400, 6350]), rng.choice([5, 40, 120, 800])
    peak = voltage * math.sqrt(2)
    base = peak / limit / (230 * math.sqrt(2) / 120)
    slow = max(10000 / rate, 0.5)
    inductance = 2e-3 * base * slow**0.7 * rng.uniform(0.9, 1.3)
    rating, angle = n * peak * limit / 2 * rng.uniform(0.1, 0.45), rng.uniform(-math.pi, math.pi)
    experiment = dict(
        sample_rate=rate,
        grid=dict(phases=n, frequency=nominal, voltage=voltage),
        converter=dict(
            neutral=rng.random() < 0.6,
            dc_voltage=peak * (2.5 + 0.2 * slow),
            inductance=inductance,
            resistance=0.05 * base,
        ),
        io=dict(
            listen="127.0.0.1:1",
            target="127.0.0.1:2",
            inputs=dict(voltages=list(range(n)), currents=list(range(n, 2 * n))),
            outputs=dict(duties=list(range(n)), enable=n),
        ),
        protection=dict(swell=1.6),  # the limit current lifts the weakest of these grids past 1.3
        control=dict(
            current_limit=limit,
            reference=rng.choice(["sinusoidal"] * 2 + ["instantaneous"]),
            schedule=[dict(at=0.1, p=rating * math.cos(angle), q=rating * math.sin(angle))],
        ),
    )
    depth, strength = rng.choice([0, 0, rng.random(), rng.random()]), rng.choice([0.3, 1, 1, 2, 4])
    hit = [k for k in range(n) if rng.random() < 0.6] or list(range(n))
    start, length = rng.uniform(0.35, 0.37), rng.choice([0.02, 0.1, 0.5]) * rng.uniform(0.8, 1)
    scenario = dict(
        duration=start + length + 0.5,
        seed=seed,
        noise=rng.choice([0, 0.001, 0.003]),
        grid=dict(
            frequency=nominal * rng.uniform(0.95, 1.05),
            reversed=rng.random() < 0.3,
            inductance=[rng.uniform(0.5e-3, 1.1e-3) * base * strength for _ in range(n)],
        ),
        filter=dict(inductance=inductance * rng.uniform(0.9, 1.1)),
        events=[dict(at=start, amplitude=[depth if k in hit else 1 for k in range(n)]), dict(at=start + length)],
    )
    return experiment, scenario


def run(rotorctl, seed, folder):
    """The simulation's result, and what is wrong with it, if anything."""
    experiment, scenario = draw(seed)
    paths = [Path(folder) / f"{name}-{seed}.yaml" for name in ("experiment", "scenario")]
    for path, content in zip(paths, (experiment, scenario)):
        path.write_text(yaml.safe_dump(content))
    done = subprocess.run([rotorctl, "simulate", "--json", *paths], capture_output=True, text=True)
    if done.returncode:
        return None, done.stderr.strip()
    figures = json.loads(done.stdout)["figures"]
    figures["peak_per_limit"] = figures["peak_current"] / experiment["control"]["current_limit"]
    bounds = dict(p_error_pct=2, q_error_pct=2, tracking_error_pct=15)
    return figures, "; ".join(f"{key} is {figures[key]:.3g}" for key in bounds if figures[key] > bounds[key])


def main(rotorctl, count="1000", first="0"):
    failed, peaks, errors = 0, [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(first), int(first) + int(count)):
            figures, fault = run(rotorctl, seed, folder)
            failed += bool(fault)
            if fault:
                print(f"seed {seed}: {fault}", flush=True)
            if figures:
                peaks.append(figures["peak_per_limit"])
                errors.append(figures["p_error_pct"])
    print(
        f"{int(count) - failed} of {count} hold; worst power error {max(errors):.2f} %; "
        f"peak current over the limit: median {sorted(peaks)[len(peaks) // 2]:.2f}, worst {max(peaks):.2f}"
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

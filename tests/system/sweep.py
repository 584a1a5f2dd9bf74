"""Random converters on random grids, through `rotorctl simulate`, with every gain left to rotord.

usage: sweep.py ROTORCTL [COUNT [FIRST_SEED [services]]]

With `services`, each also gets a random choice of what stands above the current loop.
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


def add_services(experiment, scenario, seed):
    rng = random.Random(f"services {seed}")
    control, grid, io = experiment["control"], experiment["grid"], experiment["io"]
    n, dc, (point,) = grid["phases"], experiment["converter"]["dc_voltage"], control["schedule"]
    rating = n * grid["voltage"] * control["current_limit"] / math.sqrt(2)
    io["inputs"]["dc_voltage"] = 2 * n
    control["reference"] = rng.choice(["sinusoidal", "instantaneous", "balanced", "ripple-free"])
    if rng.random() < 0.5:
        control["support"] = dict(gain=rng.choice([1, 2, 2, 4]), dead_band=rng.choice([0.05, 0.1]))
    if experiment["converter"]["neutral"] and rng.random() < 0.4:
        control["neutral_limit"] = control["current_limit"] * rng.uniform(0.05, 0.5)
    if rng.random() < 0.3:
        control["volt_var"] = dict(droop=rng.uniform(0.03, 0.2), limit=0.2 * rating)
    if rng.random() < 0.3:
        start, end = (event["at"] for event in scenario["events"])
        corner = [dict(time=end - start, voltage=level) for level in (0, 0.4)]
        experiment["protection"]["ride_through_curve"] = corner
    if rng.random() < 0.4:
        # A fault leaves the DC side's power nowhere to go, and the link alone to pay for the losses.
        control["dc_link"] = dict(capacitance=2 * rating * rng.uniform(0.03, 0.1) / dc**2)
        dip, end = scenario["events"]
        end["at"] = min(end["at"], dip["at"] + 0.1)
        scenario["events"].append(dict(at=end["at"] + 0.1, dc_power=point["p"]))
        point["p"] = 0
    elif rng.random() < 0.4:
        control["frequency_watt"] = dict(droop=rng.uniform(0.02, 0.1), limit=0.2 * rating)
    if rng.random() < 0.2:
        io["outputs"]["contactor"] = n + 1
        io["inputs"]["extras"] = [dict(name="K1", position=2 * n + 1, feedback_of="contactor")]
        for event in scenario["events"]:
            event["at"] += 0.2
    scenario["duration"] += 0.6


def allow_for_services(figures, experiment):
    """A droop may leave next to no set-point, or still be moving it; and the set-point's own q may keep support on."""
    control, grid, dc = experiment["control"], experiment["grid"], experiment["converter"]["dc_voltage"]
    rating = grid["phases"] * grid["voltage"] * control["current_limit"] / math.sqrt(2)
    apparent, level = math.hypot(figures["p"], figures["q"]), figures["v1"] / grid["voltage"] / math.sqrt(2)
    if "support" in control and figures["q_error_pct"] > 2:
        added = rating * control["support"]["gain"] * level * (1 - level)
        asked = math.hypot(figures["p"], figures["q"] - added)
        figures["q_error_pct"] = min(figures["q_error_pct"], abs(figures["q_error_pct"] - 100 * abs(added) / asked))
    for key in ("p_error_pct", "q_error_pct", "tracking_error_pct"):
        figures[key] *= min(apparent / (0.15 * rating), 1) / (2 if "volt_var" in control else 1)
    figures["dc_error_pct"] = 100 * abs(figures.get("dc_voltage", dc) / dc - 1)


def run(rotorctl, seed, folder, services=False):
    """The simulation's result, and what is wrong with it, if anything."""
    experiment, scenario = draw(seed)
    if services:
        add_services(experiment, scenario, seed)
    paths = [Path(folder) / f"{name}-{seed}.yaml" for name in ("experiment", "scenario")]
    for path, content in zip(paths, (experiment, scenario)):
        path.write_text(yaml.safe_dump(content))
    done = subprocess.run([rotorctl, "simulate", "--json", *paths], capture_output=True, text=True)
    if done.returncode:
        return None, done.stderr.strip()
    figures = json.loads(done.stdout)["figures"]
    figures["peak_per_limit"] = figures["peak_current"] / experiment["control"]["current_limit"]
    if services:
        allow_for_services(figures, experiment)
    bounds = dict(p_error_pct=2, q_error_pct=2, tracking_error_pct=15, **(dict(dc_error_pct=0.2) if services else {}))
    return figures, "; ".join(f"{key} is {figures[key]:.3g}" for key in bounds if figures[key] > bounds[key])


def main(rotorctl, count="1000", first="0", services=""):
    failed, peaks, errors = 0, [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(first), int(first) + int(count)):
            figures, fault = run(rotorctl, seed, folder, bool(services))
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

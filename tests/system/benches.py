"""Random LCL benches with a real one's flaws, through `rotorctl check` and `rotorctl simulate`.

usage: benches.py ROTORCTL MODE [COUNT [FIRST_SEED]]

hold     derived gains, every flaw, and a dip: it must run on where `check` says so
verdict  any gains, no flaws: `check` and the simulation must agree on whether the loop is stable
wiring   one mistake: the self-test must name it
measure  a file that is wrong about all: `rotorctl commission` must find the truth, through rotorsim
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import yaml
from lab import free_port

LOAD = 0.97  # of the current limit, in a trial of the verdict


def between(rng, low, high):
    return low * (high / low) ** rng.random()


def draw(rng):
    """An experiment that states its filter, and a scenario with no flaws. Filters shrink as the rate rises."""
    rate, nominal = rng.choice([5000, 8000, 10000, 10000, 16000, 20000]), rng.choice([50, 60])
    n, neutral = rng.choice([3, 3, 3, 3, 4, 5, 6, 9, 12]), rng.random() < 0.4
    voltage, limit = rng.choice([120, 230, 400]), rng.choice([20, 135, 400])
    peak, omega, slow = voltage * math.sqrt(2), 2 * math.pi * nominal, 200 * nominal / rate
    inductance = between(rng, 0.06, 0.2) * slow * peak / limit / omega
    capacitance = between(rng, 0.01, 0.06) * limit / peak / omega
    damping = between(rng, 0.01, 0.3) * math.sqrt(inductance / capacitance)
    converter = dict(
        neutral=neutral,
        dc_voltage=2.6 * peak,
        inductance=inductance,
        resistance=0.005 * peak / limit,
        delay=rng.choice([0, 1, 1, 2, 2, 3, 4]),
        filter=dict(capacitance=capacitance, damping=damping, inductance=inductance * rng.choice([0, 0.2, 0.5])),
    )
    if rng.random() < 0.7:
        converter["sensor_bandwidth"] = between(rng, 0.2, 2) * rate
    power, angle = n * peak * limit / 2 * rng.uniform(0.05, 0.7), rng.choice([0, math.pi]) + rng.uniform(-0.3, 0.3)
    experiment = dict(
        sample_rate=rate,
        grid=dict(phases=n, frequency=nominal, voltage=voltage),
        converter=converter,
        io=dict(
            listen="127.0.0.1:1",
            target="127.0.0.1:2",
            inputs=dict(voltages=list(range(n)), currents=list(range(n, 2 * n)), dc_voltage=2 * n),
            outputs=dict(duties=list(range(n)), enable=n),
        ),
        control=dict(
            current_limit=limit,
            schedule=[dict(at=0.2, p=power * math.cos(angle), q=power * math.sin(angle), ramp=0.05)],
        ),
    )
    grid = dict(frequency=nominal * rng.uniform(0.98, 1.02), reversed=rng.random() < 0.3, scr=between(rng, 2, 200))
    return experiment, dict(seed=rng.randrange(10**9), noise=0.0005, grid=grid)


def add_flaws(rng, experiment, scenario):
    n, limit = experiment["grid"]["phases"], experiment["control"]["current_limit"]
    peak = experiment["grid"]["voltage"] * math.sqrt(2)

    def channels(size):
        gain, offset = ([middle + rng.uniform(-x, x) for _ in range(n)] for middle, x in ((1, 0.01), (0, 0.01 * size)))
        return dict(gain=gain, offset=offset, step=6 * size / 4096)

    scenario.update(
        noise=rng.choice([0.001, 0.002]),
        filter=dict(inductance=experiment["converter"]["inductance"] * rng.uniform(0.7, 1.3)),
        bridge=dict(dead_time=rng.choice([0, 1e-6, 2.5e-6])),
        sensors=dict(voltages=channels(peak), currents=channels(limit)),
    )
    scenario["grid"]["harmonics"] = [dict(order=h, amplitude=rng.uniform(0, 0.15) / h) for h in (5, 7)]


class Trial:
    def __init__(self, rotorctl, folder):
        self.rotorctl, self.folder = Path(rotorctl).resolve(), Path(folder)

    def write(self, *contents):
        paths = [self.folder / f"{k}.yaml" for k in range(len(contents))]
        for path, content in zip(paths, contents):
            path.write_text(yaml.safe_dump(content))
        return paths

    def commission(self, *contents):
        """The JSON that it prints, or its error."""
        paths = self.write(*contents)
        simulator = [self.rotorctl.with_name("rotorsim"), "--pace", "lockstep", *paths]
        with subprocess.Popen(simulator, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as plant:
            done = subprocess.run(
                [self.rotorctl, "commission", "--json", "--yes", paths[0]], capture_output=True, text=True
            )
            plant.terminate()
        return json.loads(done.stdout) if done.stdout else done.stderr.splitlines()[-1]

    def run(self, command, *contents):
        """The JSON that it prints, or None if the file is refused."""
        done = subprocess.run(
            [self.rotorctl, command, "--json", *self.write(*contents)], capture_output=True, text=True
        )
        assert done.stdout or "stable" in done.stderr, done.stderr
        return json.loads(done.stdout) if done.stdout else None


def ending(result):
    return result["trip"]["text"].partition("; check")[0] if result["trip"] else result["state"]


def hold(rng, trial):
    experiment, scenario = draw(rng)
    add_flaws(rng, experiment, scenario)
    experiment["control"]["self_test"] = rng.random() < 0.5
    experiment["protection"] = dict(islanding=rng.random() < 0.5)
    amplitude = [rng.choice([1, rng.uniform(0.5, 1)]) for _ in range(experiment["grid"]["phases"])]
    scenario.update(duration=1.1, events=[dict(at=rng.uniform(0.4, 0.42), amplitude=amplitude), dict(at=0.55)])
    checked = trial.run("check", experiment)
    if not checked or not all(grid["tolerant"] for grid in checked["loop"]["grids"]):
        return "check warns or refuses", None
    result = trial.run("simulate", experiment, scenario)
    if result["state"] != "running":
        return "trips", ending(result)
    error = result["figures"]["p_error_pct"]
    return ("holds", None) if error < 3 else ("misses its power", f"by {error:.3g} %")


def add_gains(rng, experiment):
    converter = experiment["converter"]
    most = converter["inductance"] * experiment["sample_rate"] / (converter["delay"] + 0.5)
    kp = most * between(rng, 0.05, 1.5)
    experiment["control"].update(kp=kp, ki=kp * between(rng, 50, 2000), feedforward=rng.random())
    experiment["control"]["harmonics"] = rng.choice([[], [5, 7], [3, 5, 7, 11, 13]])


def verdict(rng, trial):
    experiment, scenario = draw(rng)
    converter = experiment["converter"]
    if rng.random() < 0.85:  # derived gains hold nearly everywhere, which would test one verdict only
        add_gains(rng, experiment)
    # The verdict covers the allowed frequencies and the whole current both ways, so the trial must come near those.
    nominal, limit = experiment["grid"], experiment["control"]["current_limit"]
    experiment["protection"] = dict(
        frequency_min=0.97 * nominal["frequency"], frequency_max=1.03 * nominal["frequency"]
    )
    checked = trial.run("check", experiment)
    if not checked:
        return "refused", None
    grids = [grid for grid in checked["loop"]["grids"] if grid["scr"]]
    wanted = rng.random() < 0.3
    grid = rng.choice([grid for grid in grids if grid["holds"] == wanted] or grids)
    scenario["grid"]["scr"] = grid["scr"]
    impedance = LOAD / grid["scr"] / math.hypot(1, 0.1)
    reactance = impedance + LOAD * 2 * math.pi * nominal["frequency"] * converter["filter"]["inductance"] * limit / (
        nominal["voltage"] * math.sqrt(2)
    )
    for sign in (1, -1):
        level = math.sqrt(max(1 - reactance**2, 0)) + sign * impedance / 10
        power = sign * LOAD * level * nominal["phases"] * nominal["voltage"] * limit / math.sqrt(2)
        experiment["control"]["schedule"][0].update(p=power, q=0, ramp=0.2)
        result = trial.run("simulate", experiment, dict(scenario, duration=2))
        error = result["figures"].get("tracking_error_pct", math.inf)
        if not (held := result["state"] == "running" and error < 3):
            break
    if held == grid["holds"]:
        return "both hold" if held else "both fail", None
    detail = f"{ending(result)}, tracking error {error:.3g} %, short-circuit ratio {grid['scr']:.3g}"
    return "refuted, but holds" if held else "approved, but fails", detail


def wiring(rng, trial):
    experiment, scenario = draw(rng)
    add_flaws(rng, experiment, scenario)
    del experiment["converter"]["filter"]["damping"]
    scenario["filter"]["damping"] = 0.02 * experiment["grid"]["voltage"] / experiment["control"]["current_limit"]
    experiment["control"]["self_test"] = True
    n = experiment["grid"]["phases"]
    a, b = sorted(rng.sample(range(n), 2))
    name, group = rng.choice([("v", "voltages"), ("i", "currents"), ("i", "currents"), ("duty", None)])
    kind = rng.choice(["swapped", "inverted", "silent", "gain"]) if group else "swapped"
    where = scenario["sensors"][group] if group else scenario["bridge"]
    if kind == "swapped":
        where["order"] = [b + 1 if k == a else a + 1 if k == b else k + 1 for k in range(n)]
    else:
        where["gain"][a] = dict(inverted=-1, silent=0, gain=between(rng, 0.4, 0.55))[kind]
    wanted = f"{kind}: {name}{a + 1} " + (f"and {name}{b + 1} " if kind == "swapped" else "")
    result = trial.run("simulate", experiment, dict(scenario, duration=0.3))
    if not result:
        return "refused", None
    return ("named", None) if ending(result).startswith(wanted) else ("not named", f"{wanted}gave {ending(result)}")


def miswire(rng, scenario, n):
    """Up to three mistakes. Returns the phase and the sign of each channel, by group."""
    groups = dict(
        voltages=scenario["sensors"]["voltages"], currents=scenario["sensors"]["currents"], duties=scenario["bridge"]
    )
    for where in groups.values():
        where["order"] = list(range(1, n + 1))
    for _ in range(rng.choice([0, 1, 2, 3])):
        name, (a, b) = rng.choice(["voltages", "currents", "currents", "duties"]), rng.sample(range(n), 2)
        order = groups[name]["order"]
        if name == "duties" or rng.random() < 0.5:
            order[a], order[b] = order[b], order[a]
        else:
            groups[name]["gain"][a] *= -1
    return {name: list(zip(where["order"], where.get("gain", [1] * n))) for name, where in groups.items()}


def is_mended(truth, io, n):
    """Whether the printed signals put each phase's three channels together, with the right signs."""
    lists, phases = {**io.get("inputs", {}), **io.get("outputs", {})}, set()
    for name, first in (("voltages", 0), ("currents", n), ("duties", 0)):
        signals = lists.get(name, [dict(position=first + k, scale=1) for k in range(n)])
        read = [(truth[name][signal["position"] - first], signal["scale"]) for signal in signals]
        phases.add(tuple((phase, gain * scale > 0) for (phase, gain), scale in read))
    return len(phases) == 1 and all(right for _, right in phases.pop())


def measure(rng, trial):
    experiment, scenario = draw(rng)
    add_flaws(rng, experiment, scenario)
    converter, n, grid = experiment["converter"], experiment["grid"]["phases"], experiment["grid"]
    true = converter.pop("filter")
    scenario["filter"].update(capacitance=true["capacitance"], damping=true["damping"], grid_side=true["inductance"])
    scenario["sensors"]["bandwidth"] = converter.pop("sensor_bandwidth", 0)
    scenario["bridge"]["delay"] = converter.pop("delay")
    truth = miswire(rng, scenario, n)
    experiment["io"].update(listen=f"127.0.0.1:{free_port()}", target=f"127.0.0.1:{free_port()}", timeout=30)
    found = trial.commission(experiment, scenario)
    if isinstance(found, str):
        return "refused", found
    base = grid["voltage"] * math.sqrt(2) / experiment["control"]["current_limit"]
    beyond = true["inductance"] + base / scenario["grid"]["scr"] / math.hypot(1, 0.1) / (
        2 * math.pi * grid["frequency"]
    )
    inductance = scenario["filter"]["inductance"]
    resonance = math.sqrt((1 / inductance + 1 / beyond) / true["capacitance"]) / (2 * math.pi)
    rings = true["damping"] < math.sqrt(1 / (1 / inductance + 1 / beyond) / true["capacitance"])
    errors = dict(
        delay=(found["delay"] - scenario["bridge"]["delay"], 0.5),
        wiring=(not is_mended(truth, found["settings"].get("io", {}), n), 0.5),
        inductance=(found["inductance"] / inductance - 1, 0.1),
        resonance=(max(((x or 0) / resonance - 1 for x in found["resonance"]), key=abs), 0.05 if rings else 1),
        grid=(sum(found["inductance_beyond"]) / n / beyond - 1, 0.2),
    )
    wrong = [f"{name} off by {error:.3g}" for name, (error, most) in errors.items() if abs(error) > most]
    return (
        ("mismeasured", f"{', '.join(wrong)}, resonating at {resonance / experiment['sample_rate']:.2f} of the rate")
        if wrong
        else ("measured", None)
    )


def run(rotorctl, mode, seeds, folder):
    """Counts the outcomes, and lists those that are wrong."""
    outcomes, faults = Counter(), []
    for seed in seeds:
        outcome, fault = mode(random.Random(seed), Trial(rotorctl, folder))
        outcomes[outcome] += 1
        faults += [f"seed {seed}: {outcome}: {fault}"] if fault else []
    return outcomes, faults


def main(rotorctl, mode, count="300", first="0", modes=None):
    modes = modes or dict(hold=hold, verdict=verdict, wiring=wiring, measure=measure)
    with tempfile.TemporaryDirectory() as folder:
        outcomes, faults = run(rotorctl, modes[mode], range(int(first), int(first) + int(count)), folder)
    print(*faults, "; ".join(f"{outcome}: {count}" for outcome, count in outcomes.most_common()), sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 2 else __doc__)

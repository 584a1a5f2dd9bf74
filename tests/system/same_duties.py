"""Whether two builds compute the very same, for a change that must alter no result.

usage: same_duties.py OLD_BUILD NEW_BUILD [COUNT]

It compares every sample of every shipped example in each scenario that suits it, and of COUNT random
benches, 300 by default, of which some have a fault. It then compares as many cases of
tests/unit/together.c, which go through the daemon's own turns.
"""

import hashlib
import os
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benches import add_flaws, draw
from lab import CONFIG, write

TOGETHER = "features_that_meet_stay_safe_agree_with_the_far_end_and_blame_no_healthy_part"


def add_fault(rng, experiment, scenario):
    n, at = experiment["grid"]["phases"], rng.uniform(0.27, 0.3)
    gains = [rng.choice([0, -1, 0.5, 2])] + [1] * (n - 1)
    fault = rng.choice(["none", "dip", "dip", "currents", "voltages", "breaker", "freeze", "frequency"])
    if fault in ("currents", "voltages"):
        scenario["sensors"].update({"from": rng.choice([0, at])})
        scenario["sensors"][fault]["gain"] = rng.sample(gains, n)
    events = dict(
        dip=dict(amplitude=[rng.choice([1, rng.random()]) for _ in range(n)]),
        breaker=dict(breaker_open=True),
        freeze=dict(freeze=True),
        frequency=dict(frequency=experiment["grid"]["frequency"] * 1.12),
    )
    scenario.update(duration=0.5, events=[dict(events[fault], at=at)] if fault in events else [])


def random_bench(folder, seed):
    rng = random.Random(seed)
    experiment, scenario = draw(rng)
    add_flaws(rng, experiment, scenario)
    add_fault(rng, experiment, scenario)
    reference = rng.choice(["sinusoidal", "sinusoidal", "instantaneous", "ripple-free"])
    experiment["control"].update(self_test=rng.random() < 0.3, reference=reference)
    experiment["protection"] = dict(islanding=rng.random() < 0.3)
    return write(folder / f"bench-{seed}.yaml", experiment), write(folder / f"scenario-{seed}.yaml", scenario)


def simulate(builds, files):
    """For each: the exit status, and a hash of the trip and of the first one's columns. None if that refuses."""
    results, width = [], None
    for build in builds:
        done = subprocess.run([build / "rotorctl", "simulate", *files, "--output", "-"], capture_output=True)
        if not results and done.returncode == 2:
            return None, None
        rows = done.stdout.splitlines()
        width = width or rows[0].count(b",") + 1
        kept = [b",".join(row.split(b",")[:width]) for row in rows]
        trips = [line for line in done.stderr.splitlines() if b"tripped:" in line]
        results.append((done.returncode, hashlib.sha256(b"\n".join(kept + trips)).digest()))
    return results


def together(build, count):
    env = dict(os.environ, CK_RUN_CASE=TOGETHER, ROTORD_TEST_CASES=str(count), ROTORD_TEST_DIGEST="1")
    return subprocess.run([build / "unit"], env=env, capture_output=True, text=True).stderr.splitlines()


def main(old, new, count=300):
    builds = Path(old), Path(new)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        scenarios = sorted(CONFIG.glob("scenarios/*.yaml"))
        cases = [(example, scenario) for example in sorted(CONFIG.glob("*.yaml")) for scenario in scenarios]
        cases += [random_bench(Path(folder), seed) for seed in range(int(count))]
        results = list(pool.map(lambda files: simulate(builds, files), cases))
        turns = list(pool.map(lambda build: together(build, count), builds))
    differing = [files for files, (first, second) in zip(cases, results) if first != second]
    differing += [second for first, second in zip(*turns) if first != second]
    for each in differing:
        print("differs:", each)
    statuses = [first[0] for first, _ in results if first]
    ran, tripped = statuses.count(0) + statuses.count(1), statuses.count(1)
    print(f"{ran} simulations, of which {tripped} trip, and {len(turns[1])} cases of the loop: {len(differing)} differ")
    return bool(differing) or not len(turns[0]) == len(turns[1]) == int(count)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (3, 4) else __doc__)

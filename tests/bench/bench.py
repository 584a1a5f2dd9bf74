"""The figures of docs/performance.md. Each ratio compares two things measured in turns within one run.

usage: make bench [BENCH='NAME ...']
The default is all but `stalls` and `soak`, which take 10 and 13 minutes, and `against_base`, which needs
BASE=another/build in the environment.
SECONDS_EACH in the environment changes the length of `latency` and `stalls`.
It needs two processors and the right to use SCHED_FIFO.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import yaml
from lab import BUILD, CONFIG, Daemon, Process, Tracer, ctl, experiment, free_port, merged, shim, simulator, write


def show(measure, value, target="", holds=None):
    print(f"{measure:<58}{value:<34}{target:<10}{'' if holds is None else 'met' if holds else 'MISSED'}", flush=True)


def output(*command):
    return subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True).stdout


def timed(*command):
    """Seconds and peak resident MiB."""
    began = time.monotonic()
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", *command],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        check=True,
    )
    return time.monotonic() - began, int(done.stderr.split()[-1]) / 1024


def start(stack, folder, name, wait="block", rate=10000, env=None, handoff=True, timeout=60, law=None, **realtime):
    content = experiment(
        sample_rate=rate,
        io=dict(timeout=timeout),
        realtime=dict(cpu=1, wait=wait, required=True, handoff=handoff, **realtime),
        control=dict(harmonics=[3, 5, 7], law=law and dict(file=law)),
    )
    daemon = stack.enter_context(Daemon(folder, content, name, env))
    assert daemon.process.poll() is None, daemon.log
    return daemon


def round_trips(daemons, *options):
    return json.loads(output(BUILD / "bench/roundtrip", *options, *(daemon.config for daemon in daemons)))


def tracing(daemon, tracer, folder, seconds, *options):
    return Process(
        [BUILD / "rotorctl", "--socket", daemon.socket, "trace", "--duration", seconds, "-o", folder, *options],
        folder.with_suffix(".log"),
        tracer.env,
    )


def cycle_ns(folder, phases, build=BUILD, forming=None, **changes):
    content = experiment(phases, control=dict(harmonics=[3, 5, 7], forming=forming), **changes)
    return float(output(build / "bench/cycle", write(folder / "cycle.yaml", content)))


WAYS = {
    "three threads, block": {},
    "  at the default timeout": dict(timeout=None),
    "three threads, spin": dict(wait="spin"),
    "no hand-off, block": dict(handoff=False),
    "no hand-off, spin": dict(handoff=False, wait="spin"),
}


def against_floors(folder, *options, traced=False):
    """Each way's round trip, against a bare program that waits and hands off alike."""
    with contextlib.ExitStack() as stack:
        tracer = stack.enter_context(Tracer(folder)) if traced else None
        env = tracer and tracer.env
        daemons = [start(stack, folder, f"way{k}", env=env, **way) for k, way in enumerate(WAYS.values())]
        if traced:
            for k, daemon in enumerate(daemons):
                stack.enter_context(tracing(daemon, tracer, folder / f"trace{k}", 600, "--no-scheduler"))
            time.sleep(3)
        locked = daemons[0].kibibytes("VmLck") / 1024
        _, *results = round_trips(daemons, "--floors", "--seconds", os.environ.get("SECONDS_EACH", 3), *options)
    for name, ours, floor in zip(WAYS, results[::2], results[1::2]):
        for key in ("median", "p99"):
            us, least = ours[f"{key}_us"], floor[f"{key}_us"]
            judged = ("<= 1.15", us <= 1.15 * least) if key == "median" and options and not traced else ()
            show(f"  {name}, {key}", f"{us / least:.2f} ({us:.1f} and {least:.1f} us)", *judged)
    return locked


def latency(folder):
    print("round trip at 10 kHz against its floor, from a client that polls for the answer")
    locked = against_floors(folder, "--poll")
    show("locked memory without tracing", f"{locked:.1f} MiB", "<= 16", locked <= 16)


def sleeping_client(folder):
    print("the same from a client that sleeps until the answer")
    against_floors(folder)


def tracer_cost(folder):
    """The scheduler's events slow every task, the floors too, so they are compared across two runs."""
    print("the same from a client that polls, with a trace")
    against_floors(folder, "--poll", traced=True)
    medians = []
    for options in (["--no-scheduler"], []):
        with contextlib.ExitStack() as stack:
            tracer = stack.enter_context(Tracer(folder))
            daemon = start(stack, folder, "traced", env=tracer.env)
            stack.enter_context(tracing(daemon, tracer, folder / f"watched{len(medians)}", 600, *options))
            time.sleep(1.5)
            medians.append(round_trips([daemon], "--seconds", 2, "--poll")[1]["median_us"])
    show("a trace with the scheduler's events, against one without", f"{medians[1] / medians[0]:.2f}")


def mathematics(folder):
    for line, target in zip(output(BUILD / "bench/eigen").splitlines(), (5, 2.5)):
        phases, ours, theirs = map(float, line.split())
        show(
            f"plane, rotor and two vectors against Eigen, {phases:.0f} phases",
            f"{theirs / ours:.2f} ({ours:.1f} and {theirs:.1f} ns)",
            f">= {target}",
            theirs / ours >= target,
        )
    three, six, twelve = (cycle_ns(folder, phases) for phases in (3, 6, 12))
    show("all computation for a sample of 3, 6 and 12 phases", f"{three:.0f}, {six:.0f} and {twelve:.0f} ns")
    damped = cycle_ns(folder, 3, converter=dict(delay=2, filter=dict(capacitance=50e-6, damping=0.1, inductance=2e-4)))
    show("  3 phases, and with active damping", f"{three:.0f} and {damped:.0f} ns", "< 500", max(three, damped) < 500)
    show("  12 phases against 3", f"{twelve / three:.1f}", "<= 16", twelve / three <= 16)
    speed = max(
        json.loads(ctl("simulate", "--json", "--duration", 20, CONFIG / "unbalance.yaml").stdout)["speed"]
        for _ in range(3)
    )
    show("rotorctl simulate against real time", f"{speed:.0f}", ">= 50", speed >= 50)


def laws(folder):
    def judge(place, added, bare):
        show(f"  {place}", f"{added / bare:.2f} ({added:.2f} and {bare:.2f} us)", "<= 1.2", added <= 1.2 * bare)

    def sample_us(*options):
        done = ctl("simulate", "--json", "--duration", 5, CONFIG / "unbalance.yaml", *options)
        return 100 / json.loads(done.stdout)["speed"]

    print("what a trivial law adds to a sample, against a bare call into another process through a futex")
    for place, three in (("in the daemon, three threads", True), ("  with no hand-off", False)):
        with contextlib.ExitStack() as stack:
            daemons = [start(stack, folder, f"law{law}", handoff=three, law=law) for law in (None, "trivial")]
            echo, calling, own, theirs = (each["median_us"] for each in round_trips(daemons, "--poll", "--call"))
        judge(place, theirs - own, calling - echo)
    handoff = BUILD / "bench/handoff"
    turns = [
        [sample_us("--set", "control.law.file=trivial") - sample_us()]
        + [float(output(*way)) for way in ([handoff], ["taskset", "-c", 1, handoff], [handoff, "poll"])]
        for _ in range(7)
    ]
    added, apart, together, polled = np.median(turns, axis=0)
    judge("in simulate", added, min(apart, together))
    show("    against a call for which both sides poll", f"{added / polled:.2f} ({polled:.2f} us)")


def forming(folder):
    """The least of many turns."""
    for phases in (3, 6, 12):
        turns = [[cycle_ns(folder, phases, forming=law) for law in (None, {})] for _ in range(7)]
        follows, forms = np.min(turns, axis=0)
        ratio = forms / follows
        show(
            f"a sample of forming against following, {phases} phases",
            f"{ratio:.2f} ({forms:.0f} ns)",
            "<= 1.3",
            ratio <= 1.3,
        )


def against_base(folder):
    """A sample's computation with no user's law, against the build in BASE. The least of many turns."""
    coast = yaml.safe_load((CONFIG / "coast.yaml").read_text())["io"]["outputs"]
    for name, phases, changes in (
        ("3 phases", 3, {}),
        ("6 phases", 6, {}),
        ("coasting", 3, dict(io=dict(outputs=coast))),
    ):
        builds = Path(os.environ["BASE"]), BUILD
        before, now = np.min(
            [[cycle_ns(folder, phases, each, **changes) for each in builds] for _ in range(15)], axis=0
        )
        show(f"a sample against BASE, {name}", f"{now / before:.3f} ({now:.0f} ns)", "<= 1.05", now <= 1.05 * before)


def rates(folder):
    ways = {"three threads": {}, "no hand-off": dict(handoff=False), "that with spin": dict(handoff=False, wait="spin")}
    sustained = dict.fromkeys(["the echo", *ways], 0)
    print("round trips longer than one period, in %:", ", ".join(sustained))
    for rate in (10000, 16000, 20000, 25000, 32000, 40000, 50000):
        with contextlib.ExitStack() as stack:
            daemons = [start(stack, folder, f"rate{k}", rate=rate, **way) for k, way in enumerate(ways.values())]
            late = [100 * each["late"] / each["count"] for each in round_trips(daemons, "--seconds", 1, "--poll")]
        show(f"  {rate / 1000:g} kHz", ", ".join(f"{share:.1f}" for share in late))
        sustained.update({name: rate for name, share in zip(sustained, late) if share < 1})
    show("the highest rate with under 1 % of them, in kHz", ", ".join(f"{x / 1000:g}" for x in sustained.values()))


def load(folder, seconds):
    command = f"stress-ng --cpu 2 --vm 1 --vm-bytes 256M --hdd 1 --hdd-bytes 64M --timeout {seconds + 30:.0f}"
    return Process(command.split(), folder / "stress-ng.log")


def stress(folder):
    """cyclictest shares the daemon's processor, one priority above it, so both meet the same stalls."""
    with contextlib.ExitStack() as stack:
        daemon = start(stack, folder, "stress")
        stack.enter_context(load(folder, 60))
        cyclictest = stack.enter_context(
            Process(
                ["cyclictest", "-qm", "-p81", "-a1", "-i1000", "-h100000", "--default-system"],
                folder / "cyclictest.log",
            )
        )
        echo, result = round_trips([daemon], "--seconds", 12)
    bins = np.array([line.split() for line in cyclictest.log.splitlines() if line[:1].isdigit()], int)
    wakes = np.repeat(bins[:, 0], bins[:, 1])
    print("under stress-ng, in us: median, p99, p99.9, max")
    for name, each in (("rotord's round trip", result), ("the echo's", echo)):
        show(f"  {name}", ", ".join(f"{each[key + '_us']:.0f}" for key in ("median", "p99", "p999", "max")))
    show("  cyclictest's wake-up", ", ".join(f"{x:.0f}" for x in np.percentile(wakes, [50, 99, 99.9, 100])))


def stalls(folder):
    """coast.yaml in true real time under stress-ng, beside the same file with no coast. A trip is reset."""
    seconds, content = float(os.environ.get("SECONDS_EACH", 600)), yaml.safe_load((CONFIG / "coast.yaml").read_text())
    with contextlib.ExitStack() as stack:
        runs = {}
        for name, outputs in (("coasting", {}), ("holding", dict(coast=None))):
            ports = dict(listen=f"127.0.0.1:{free_port()}", target=f"127.0.0.1:{free_port()}")
            daemon = stack.enter_context(
                Daemon(
                    folder, merged(content, io=dict(ports, timeout=0.1, outputs=outputs), realtime=dict(cpu=1)), name
                )
            )
            simulation = ["taskset", "-c", 0, BUILD / "rotorsim", daemon.config]
            runs[name] = daemon, stack.enter_context(Process(simulation, folder / f"{name}.sim.log")), Counter()
        stack.enter_context(load(folder, seconds))
        for _ in range(round(seconds / 0.5)):
            time.sleep(0.5)
            for daemon, _, trips in runs.values():
                if trip := daemon.status()["trip"]:
                    trips[trip["cause"]] += 1
                    daemon.ask("reset")
                    daemon.ask("start")
        for name, (daemon, bench, trips) in runs.items():
            status = daemon.status()
            bench.stop()
            print(f"{name}: {status['samples']} samples, trips: {dict(trips) or 'none'}; {bench.log.splitlines()[1:]}")


def recordings(folder):
    for count in (10**6, 10**7):
        data = np.zeros(count, [("n", "<u4"), ("t", "<u4"), ("v", "<i2", 3)])
        angle = 2 * np.pi * (np.arange(count)[:, None] / 200.3 - np.arange(3) / 3)
        data["n"] = np.arange(1, count + 1)
        data["v"] = np.cos(angle) * [30000, 21000, 27000] + np.random.default_rng(1).normal(0, 30, (count, 3))
        data.tofile(folder / "long.dat")
        channels = "".join(f"{k + 1},V{name},{name},,V,0.0108,0,0,-32767,32767,1,1,P\n" for k, name in enumerate("ABC"))
        (folder / "long.cfg").write_text(
            f"s,d,1999\n3,3A,0D\n{channels}50\n1\n10000,{count}\n" + "01/01/2026,00:00:00.000000\n" * 2 + "BINARY\n1\n"
        )
        seconds, memory = timed(BUILD / "rotorctl", "transform", folder / "long.cfg")
        show(
            f"binary COMTRADE to CSV, {count // 10**6} million samples",
            f"{count / seconds / 1e6:.2f} million/s in {memory:.1f} MiB",
            ">= 1",
            count / seconds >= 1e6,
        )


def soak(folder):
    """Ten minutes of closed loop, traced throughout; then the analyser on that trace and on one of a minute."""
    with contextlib.ExitStack() as stack:
        tracer = stack.enter_context(Tracer(folder))
        env, heap_calls = shim(folder)
        daemon = start(stack, folder, "soak", env={**env, **tracer.env})
        stack.enter_context(simulator(daemon, pace="paced"))
        daemon.reach("running")
        faults, calls, samples = daemon.page_faults(), heap_calls()[0], daemon.status()["samples"]
        for seconds in (60, 600):
            tracing(daemon, tracer, folder / f"trace-{seconds}", seconds).process.wait()
        faults, calls, status = daemon.page_faults() - faults, heap_calls()[0] - calls, daemon.status()
    assert status["state"] == "running", status
    show(
        f"real-time threads over {status['samples'] - samples} samples",
        f"{faults} page faults, {calls} heap calls",
        "0",
        not faults and not calls,
    )
    for seconds in (60, 600):
        took, memory = timed(BUILD / "rotorctl", "latency", folder / f"trace-{seconds}")
        show(f"rotorctl latency on {seconds} s of trace", f"{took:.1f} s in {memory:.0f} MiB")


if __name__ == "__main__":
    USUAL = latency, sleeping_client, tracer_cost, mathematics, laws, forming, rates, stress, recordings
    BENCHES = {bench.__name__: bench for bench in (*USUAL, stalls, soak, against_base)}
    for name in sys.argv[1:] or [bench.__name__ for bench in USUAL]:
        with tempfile.TemporaryDirectory() as scratch:
            BENCHES[name](Path(scratch))

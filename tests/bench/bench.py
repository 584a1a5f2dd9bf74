"""The figures of docs/performance.md. Each ratio compares two things measured in turns within one run.

usage: make bench [BENCH='NAME ...']      The default is all but `soak`, which takes 13 minutes.
It needs two processors and the right to use SCHED_FIFO.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from lab import BUILD, CONFIG, Daemon, Process, Tracer, ctl, experiment, shim, simulator, write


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


def start(stack, folder, name, wait="block", rate=10000, env=None):
    content = experiment(
        sample_rate=rate,
        io=dict(timeout=60),
        realtime=dict(cpu=1, wait=wait, required=True),
        control=dict(harmonics=[3, 5, 7]),
    )
    daemon = stack.enter_context(Daemon(folder, content, name, env))
    assert daemon.process.poll() is None, daemon.log
    return daemon


def round_trips(daemons, *options):
    return json.loads(output(BUILD / "bench/roundtrip", *options, *(daemon.config for daemon in daemons)))


def tracing(daemon, tracer, folder, seconds):
    return Process(
        [BUILD / "rotorctl", "--socket", daemon.socket, "trace", "--duration", seconds, "-o", folder],
        folder.with_suffix(".log"),
        tracer.env,
    )


def cycle_ns(folder, phases, **changes):
    content = experiment(phases, control=dict(harmonics=[3, 5, 7]), **changes)
    return float(output(BUILD / "bench/cycle", write(folder / "cycle.yaml", content)))


def latency(folder):
    for client, options in (("sleeps", []), ("polls", ["--poll"])):
        with contextlib.ExitStack() as stack:
            tracer = stack.enter_context(Tracer(folder))
            daemons = [
                start(stack, folder, name, wait, env=tracer.env)
                for name, wait in (("block", "block"), ("spin", "spin"), ("traced", "block"))
            ]
            locked = daemons[0].kibibytes("VmLck") / 1024
            stack.enter_context(tracing(daemons[2], tracer, folder / f"trace-{client}", 600))
            time.sleep(1.5)
            echo, block, spin, traced = round_trips(daemons, "--seconds", 8, *options)
        print(f"round trip at 10 kHz, from a client that {client} until the answer")
        show("  echo", f"median {echo['median_us']:.1f} us, p99 {echo['p99_us']:.1f} us")
        for name, result, targets in (("block", block, (1.3, 1.3)), ("spin", spin, (0.9, 1.0))):
            for key, target in zip(("median", "p99"), targets):
                ratio = result[f"{key}_us"] / echo[f"{key}_us"]
                show(
                    f"  wait: {name}, {key}, against the echo",
                    f"{ratio:.2f} ({result[f'{key}_us']:.1f} us)",
                    f"<= {target}",
                    ratio <= target,
                )
        ratio = traced["median_us"] / block["median_us"]
        show("  tracing on against off, median", f"{ratio:.3f}", "<= 1.05", ratio <= 1.05)
        share = cycle_ns(folder, 3) / 10 / echo["median_us"]
        show("  computation for a sample, against the echo", f"{share:.2f} %", "<= 2 %", share <= 2)
    show("locked memory without tracing", f"{locked:.1f} MiB", "<= 16", locked <= 16)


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


def rates(folder):
    for rate in (10000, 20000, 25000, 32000, 40000, 50000, 64000):
        with contextlib.ExitStack() as stack:
            echo, result = round_trips([start(stack, folder, "rate", rate=rate)], "--seconds", 2, "--poll")
        show(
            f"answers later than one period at {rate / 1000:g} kHz",
            f"{100 * result['late'] / result['count']:.2f} % (echo {100 * echo['late'] / echo['count']:.2f} %)",
        )


def stress(folder):
    """cyclictest shares the daemon's processor, one priority above it, so both meet the same stalls."""
    with contextlib.ExitStack() as stack:
        daemon = start(stack, folder, "stress")
        stack.enter_context(
            Process(
                [
                    "stress-ng",
                    "--cpu",
                    2,
                    "--vm",
                    1,
                    "--vm-bytes",
                    "256M",
                    "--hdd",
                    1,
                    "--hdd-bytes",
                    "64M",
                    "--timeout",
                    60,
                ],
                folder / "stress-ng.log",
            )
        )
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
    BENCHES = {bench.__name__: bench for bench in (latency, mathematics, rates, stress, recordings, soak)}
    for name in sys.argv[1:] or list(BENCHES)[:-1]:
        with tempfile.TemporaryDirectory() as scratch:
            BENCHES[name](Path(scratch))

"""Real LTTng traces, recorded and read back."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time

import pytest
from lab import BUILD, Process, Tracer, ctl, shim, until
from laws import FAULT

pytestmark = pytest.mark.xdist_group("lttng")


def session_daemons():
    return subprocess.run(["pgrep", "-x", "lttng-sessiond"], capture_output=True).stdout


@pytest.mark.plain
def test_a_session_daemon_that_it_started_is_ended(tmp_path, running):
    """First, since the other tests share one."""
    before, env = session_daemons(), dict(LTTNG_HOME=str(tmp_path))
    daemon, _ = running(options=dict(env=env))
    daemon.ctl("trace", "--duration", 0.1, "-o", tmp_path / "trace", env={**os.environ, **env})
    assert session_daemons() == before


@pytest.fixture(scope="module")
def tracers():
    with contextlib.ExitStack() as stack:
        yield stack, []


@pytest.fixture
def tracer(tmp_path_factory, tracers):
    """One for all, unless it has died: lttng-sessiond 2.13 can fail an assertion of its own as a session ends."""
    stack, started = tracers
    if not started or started[-1].process.poll() == -signal.SIGABRT:
        started.append(stack.enter_context(Tracer(tmp_path_factory.mktemp("lttng"))))
    return started[-1]


@pytest.fixture
def traced(tmp_path, running, keep, tracer):
    def start(*options, env=None, name="trace", **changes):
        daemon, grid = running(options=dict(env={**tracer.env, **(env or {})}, name=name), **changes)
        trace = keep(
            Process(
                [BUILD / "rotorctl", "--socket", daemon.socket, "trace", "--duration", 100, "-o", name, *options],
                tmp_path / f"{name}.ctl.log",
                tracer.env,
            )
        )
        until(lambda: "tracing" in trace.log or trace.process.poll() is not None)
        assert trace.process.poll() is None, trace.log
        return daemon, grid, trace

    return start


def analyse(*arguments, **options):
    return json.loads(ctl("latency", "--json", *arguments, **options).stdout)


def test_every_tracepoint_carries_its_sample(tmp_path, traced):
    daemon, grid, trace = traced(realtime=dict(deadline=1e-7))
    grid.run(100)
    grid.step({3: 300})
    daemon.reach("tripped")
    assert trace.stop() == 0
    text = subprocess.run(["babeltrace2", tmp_path / "trace"], capture_output=True, text=True, check=True).stdout
    for event in ("arrival", "rotor", "answer", "overrun"):
        assert re.findall(rf"rotord:{event}: .*\bsample = (\d+)", text)[-101:] == [str(k) for k in range(1500, 1601)]
    assert re.search(r'rotord:state: .*sample = 1600, from = "running", to = "tripped"', text)
    assert re.search(r'rotord:trip: .*sample = 1600, cause = "overcurrent", channel = "i1", value = 300', text)
    report = analyse(tmp_path / "trace")
    assert report["cycles"] == report["misses"] == 101 and report["changes"][1]["trip"] == "overcurrent"


@pytest.mark.plain
@pytest.mark.parametrize("call, stage", [("sendto", "send"), ("recvmsg", "wake")])
def test_an_injected_delay_is_blamed_on_its_stage(tmp_path, traced, call, stage):
    env, heap_calls = shim(tmp_path, f"{call}:1701:900000")
    _, grid, trace = traced(env=env)
    before = heap_calls()[0]
    grid.run(1000)
    assert heap_calls()[0] == before and trace.stop() == 0
    report = analyse(tmp_path / "trace", "--deadline", 800000)
    assert (report["worst"][0]["sample"], report["worst"][0]["blame"]) == (1700, stage)
    assert report["stages"][stage]["max_us"] >= 900000 and report["stages"][stage]["misses"] == report["misses"] == 1
    ctl("latency", tmp_path / "trace", "--budget", 800000, status=1)
    assert f"us in {stage}" in ctl("latency", tmp_path / "trace", "--budget", 800000, "--at", "p99").stdout


def test_a_users_law_is_a_stage_of_its_own(tmp_path, traced):
    for name, law in (("own", None), ("theirs", dict(file="wild"))):
        daemon, grid, trace = traced(name=name, control=dict(law=law) if law else {})
        grid.run(50)
        if law:
            daemon.ctl("set", f"law.fault={FAULT['SLUGGISH']}")
        grid.run(101)
        trace.stop()
    both = analyse(tmp_path / "own", tmp_path / "theirs", "--html", tmp_path / "l.html")
    stages = both["second"]["stages"]
    assert "law" not in both["first"]["stages"] and "law" not in both["ratios"]
    assert stages["law"]["median_us"] > 19000 > stages["control"]["median_us"]
    assert "us in law" in ctl("latency", tmp_path / "theirs").stdout


def test_two_traces_compare_and_make_a_page(tmp_path, traced):
    for name in ("a", "b"):
        _, grid, trace = traced(name=name)
        grid.run(200)
        trace.stop()
    both = analyse(tmp_path / "a", tmp_path / "b", "--html", tmp_path / "l.html")
    medians = [both[which]["stages"]["total"]["median_us"] for which in ("first", "second")]
    assert both["ratios"]["total"]["median"] == pytest.approx(medians[1] / medians[0])
    assert '"timeline"' in (tmp_path / "l.html").read_text()


def test_empty_and_damaged_traces_are_reported(tmp_path, traced):
    traced()[2].stop()
    assert "is empty" in ctl("latency", tmp_path / "trace", status=2).stderr
    assert "not a trace" in ctl("latency", tmp_path / "absent", status=2).stderr
    next(tmp_path.glob("trace/**/metadata")).write_text("nonsense")
    assert "cannot be read" in ctl("latency", tmp_path / "trace", status=2).stderr


def test_discarded_events_are_reported_and_fail_a_budget(tmp_path, running, tracer):
    def lttng(line):
        subprocess.run(["lttng", *line.split()], env=tracer.environment, check=True, capture_output=True, cwd=tmp_path)

    daemon, grid = running(options=dict(env=tracer.env))
    name = f"small-{daemon.process.pid}"
    lttng(f"create {name} --output trace")
    try:
        lttng(f"enable-channel -u -s {name} --subbuf-size 4096 --num-subbuf 2 --read-timer 200000 small")
        lttng(f"enable-event -u -s {name} -c small rotord:*")
        lttng(f"track -u -s {name} --vpid {daemon.process.pid}")
        lttng(f"start {name}")
        grid.run(10000)
    finally:
        lttng(f"destroy {name}")
    done = ctl("latency", "--json", "--budget", 1e9, tmp_path / "trace", status=1)
    assert json.loads(done.stdout)["discarded_events"] > 0 and "discarded" in done.stderr


def test_the_flight_recorder_is_rate_limited_and_bounded(tmp_path, traced):
    (tmp_path / "trace/snapshot-20200101-000000.000-trip").mkdir(parents=True)
    _, grid, trace = traced("--flight", "--keep", 2, "--interval", 1000, realtime=dict(deadline=1e-7))
    until(lambda: grid.run(50) and "-overrun" in trace.log)
    grid.run(2000)
    grid.step({3: 300})
    until(lambda: "-trip" in trace.log)
    snapshots = sorted((tmp_path / "trace").iterdir())
    assert [path.name.split("-")[-1] for path in snapshots] == ["overrun", "trip"]
    assert analyse(snapshots[1])["changes"][-1]["trip"] == "overcurrent"
    assert analyse(tmp_path / "trace")["cycles"] == analyse(snapshots[1])["cycles"] > analyse(snapshots[0])["cycles"]


def can_watch():
    findings = {finding["check"]: finding["ok"] for finding in json.loads(ctl("doctor", "--json").stdout)}
    return findings["scheduler"] and findings["priority limit"] and os.cpu_count() > 1


# It says when it has the processor, and keeps that for a fifth of a second.
HOG = """
import os, time
os.sched_setaffinity(0, {1})
open("/proc/self/comm", "w").write("a <b>hog")
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(95))
print(flush=True)
end = time.monotonic() + 0.2
while time.monotonic() < end:
    pass
"""


@pytest.fixture
def stalled(tmp_path, traced):
    """A trace in which a sample waits for a task of higher priority, and one for a stop; and that task's pid."""
    if not can_watch():
        pytest.skip("it takes root, and two processors")
    daemon, grid, trace = traced(realtime=dict(cpu=1))
    grid.run(300)
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {0})
    try:
        with subprocess.Popen([sys.executable, "-c", HOG], stdout=subprocess.PIPE) as hog:
            hog.stdout.readline()
            grid.run(300)
    finally:
        os.sched_setaffinity(0, allowed)
    daemon.process.send_signal(signal.SIGSTOP)
    until(lambda: all("(stopped)" in (task / "status").read_text() for task in daemon.threads().values()))
    grid.send(grid.frame(grid.id + 1))
    time.sleep(0.1)
    daemon.process.send_signal(signal.SIGCONT)
    grid.receive()
    assert trace.stop() == 0 and "with the kernel's scheduler" in trace.log
    return tmp_path / "trace", hog.pid


@pytest.mark.plain
def test_a_real_task_and_a_stop_are_named_ranked_and_drawn(tmp_path, stalled):
    trace, pid = stalled
    report = analyse(trace, "--html", tmp_path / "l.html")
    culprits = {(c["kind"], c["name"], c["pid"]): c for c in report["culprits"]}
    hog, stop = culprits["task", "a <b>hog", pid], culprits["stopped", None, None]
    assert stop["total_us"] >= 99000 and "raise realtime.priority" in hog["remedy"]
    assert [c["total_us"] for c in report["culprits"]] == sorted(
        (c["total_us"] for c in culprits.values()), reverse=True
    )
    cycle = next(c for c in report["worst"] if c["held_by"] and c["held_by"][0]["pid"] == pid)
    assert 0.5 < cycle["held_by"][0]["us"] / cycle["stages_us"]["total"] <= 1
    assert f"us by task a <b>hog (pid {pid}, priority 95)" in ctl("latency", trace).stdout
    late = [json.loads(line) for line in ctl("latency", "--late", "--json", trace).stdout.splitlines()]
    assert len(late) == report["misses"] and cycle["sample"] in [each["sample"] for each in late]
    text = subprocess.run(["babeltrace2", trace], capture_output=True, text=True, check=True).stdout
    assert f'pid = {pid}, priority = 95, kind = "task", name = "a <b>hog"' in text
    page = subprocess.run(
        ["chromium", "--headless", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
        + ["--no-sandbox"] * (os.geteuid() == 0)
        + [f"--user-data-dir={tmp_path}/browser", (tmp_path / "l.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    assert 'id="stall-1-2"' in page and f">task a &lt;b&gt;hog (pid {pid}, priority 95)</text>" in page


@pytest.mark.plain
def test_without_the_privilege_it_says_what_is_missing(tmp_path, running, keep, tracer):
    daemon, grid = running(options=dict(env=tracer.env))
    lesser = ["setpriv", "--bounding-set=-sys_admin,-perfmon"] * (os.geteuid() == 0)
    command = [*lesser, BUILD / "rotorctl", "--socket", daemon.socket, "trace", "--duration", 100, "-o", "t"]
    trace = keep(Process(command, tmp_path / "t.log", tracer.env))
    until(lambda: "tracing" in trace.log)
    if "with the kernel" in trace.log:
        pytest.skip("this machine lets anyone watch the scheduler")
    grid.run(50)
    assert trace.stop() == 0 and re.search("will not say what holds rotord up: .* as root", trace.log)
    assert re.search("was not recorded: .* as root", ctl("latency", tmp_path / "t").stdout)
    assert analyse(tmp_path / "t")["culprits"] is None


def test_a_scheduler_stream_of_release_0_2_0_opens(tmp_path, traced):
    _, grid, trace = traced()
    grid.run(50)
    assert trace.stop() == 0
    report = analyse(tmp_path / "trace")
    metadata, holds = tmp_path / "trace/scheduler/metadata", tmp_path / "trace/scheduler/holds"
    old, count = re.subn(r"packet.context := struct { stamp timestamp_begin; }; ", "", metadata.read_text())
    metadata.write_text(old)
    holds.write_bytes(holds.read_bytes()[8:])
    (scratch := tmp_path / "scratch").mkdir()
    assert count == 1 and analyse(tmp_path / "trace", env=dict(TMPDIR=scratch)) == report
    assert not list(scratch.iterdir()) and metadata.read_text() == old
    assert "temporary folder" in ctl("latency", tmp_path / "trace", env=dict(TMPDIR="/dev/null"), status=1).stderr

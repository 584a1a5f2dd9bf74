"""A user's law in C: the first steps, the sandbox, and the daemon."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from lab import BUILD, CONFIG, ROOT, SANITIZED, ctl, merged, page_data, rows_of, shim, simulator, until, write
from laws import FAULT, compile_law, hosts_of, pack, with_law

WILD = dict(law=dict(file="wild"))
POWERLESS = ["setpriv", "--bounding-set=-all"] * (os.geteuid() == 0)


def result_of(*arguments, **options):
    return json.loads(ctl("simulate", "--json", *arguments, **options).stdout)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def misbehave(daemon, fault):
    daemon.ctl("set", f"law.fault={FAULT[fault]}")


@pytest.mark.offline
@pytest.mark.parametrize("start", ["starter", "dq-pll", "dsogi"])
def test_the_commands_that_new_prints_build_and_run_the_law(tmp_path, start):
    said = ctl("new", "--law", "--from", start, "my law's", cwd=tmp_path).stdout
    commands = "\n".join(said.splitlines()[1:]) + " --set p=20kW --json"
    env = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"}
    if SANITIZED:  # whose build directory is not beside the headers
        env["CPATH"] = str(ROOT / "include")
    done = subprocess.run(["sh", "-ec", commands], cwd=tmp_path, env=env, capture_output=True, check=True)
    assert json.loads(done.stdout)["figures"]["p"] == pytest.approx(20000, rel=0.02)
    (tmp_path / "my law's.c").unlink()
    assert "exists already" in ctl("new", "--law", "my law's.c", cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "my law's.c").exists()


@pytest.mark.offline
@pytest.mark.parametrize("tool", ["-DSIMULINK", "-DPLECS"])
def test_the_wrapper_makes_a_law_of_generated_code(tmp_path, tool):
    compile_law(tmp_path / "l.so", tool, ROOT / "examples/laws/coder.c", ROOT / "tests/laws/controller.c")
    config = write(tmp_path / "e.yaml", with_law("l.so"))
    assert result_of(config)["figures"]["p"] == pytest.approx(10000, rel=0.05)
    assert "the model's step is not" in ctl("check", config, "--set", "sample_rate=8000", status=2).stderr


@pytest.mark.offline
def test_check_describes_the_law_and_times_it_but_does_not_vouch_for_it(tmp_path):
    config = write(tmp_path / "e.yaml", with_law("wild", parameters=dict(more_power="2 kW")))
    text = ctl("check", config).stdout
    assert "stability has not been analysed" in text and "law.more_power = 2 kW" in text
    law = json.loads(ctl("check", "--json", config, "--set", f"law.fault={FAULT['SLUGGISH']}", status=None).stdout)[
        "law"
    ]
    assert law["hash"] == hashlib.sha256((BUILD / "laws/wild.so").read_bytes()).hexdigest()
    assert law["step"]["median_us"] > 19000 and "law_frequency" in law["columns"]
    for refuses, words in ((1, "refuses to start: the gain must be positive"), (2, "crashed while starting")):
        assert words in ctl("check", config, "--set", f"law.refuses={refuses}", status=2).stderr


@pytest.mark.offline
def test_laws_and_their_parameters_sweep_on_six_phases_too(tmp_path):
    config = write(tmp_path / "e.yaml", with_law("starter", 6))
    ctl("sweep", config, "--vary", "control.law.file=~,starter", "--limit", "p>9.8kW", "-o", tmp_path / "laws")
    ctl("sweep", write(config, with_law("wild")), "--vary", "law.more_power=0,5 kW", "-o", tmp_path / "powers")
    points = json.loads((tmp_path / "powers/sweep.json").read_text())["points"]
    assert [round(point["figures"]["p"], -2) for point in points] == [10000, 15000]


@pytest.mark.offline
def test_the_contactors_and_the_self_test_come_before_a_law_too(tmp_path):
    files = CONFIG / "dc-link.yaml", CONFIG / "scenarios/dc-link.yaml"
    own, theirs = result_of(*files), result_of(*files, "--set", "control.law.file=dsogi")
    assert theirs["state"] == "running" and theirs["figures"]["p"] == pytest.approx(own["figures"]["p"], abs=200)


def probed(log):
    found = dict(re.findall(r"(\S+) (allowed|denied)$", log, re.M))
    assert len(found) == 21, log
    return {name for name in found if found[name] == "allowed"}


@pytest.fixture
def prober(tmp_path, monkeypatch):
    monkeypatch.setenv("LAB_SECRET", "1")
    (tmp_path / "kept").write_text("text")
    return with_law("prober")


@pytest.mark.offline
@pytest.mark.parametrize("command", ["check", "simulate"])
def test_offline_a_law_may_only_read(tmp_path, prober, command):
    assert probed(ctl(command, write(tmp_path / "e.yaml", prober), cwd=tmp_path).stderr) == {"read"}


@pytest.mark.plain
def test_without_the_sandbox_the_prober_would_succeed(tmp_path, prober):
    done = ctl("simulate", "--debug-law", write(tmp_path / "e.yaml", prober), cwd=tmp_path)
    assert len(probed(done.stderr)) >= 18  # the kernel may keep a parent's memory from its child


@pytest.mark.plain
@pytest.mark.parametrize("landlock", [True, False])
@pytest.mark.parametrize("prefix", [[], POWERLESS])
def test_in_the_daemon_a_law_may_only_read(tmp_path, launch, prober, prefix, landlock):
    """With no capabilities the two are equals, as under the unit."""
    without = [] if landlock else [BUILD / "without-landlock"]
    daemon = launch(prober, prefix=prefix + without)
    assert probed(until(lambda: "hoard" in daemon.log and daemon.log)) == {"read"}


def test_a_replay_is_confined_and_a_report_runs_nothing(tmp_path, running, prober):
    daemon, _ = running(control=prober["control"], record=dict(continuous=True))
    daemon.stop()
    run = next(tmp_path.glob("runs/*"))
    assert probed(ctl("replay", run, cwd=tmp_path).stderr) == {"read"}
    assert "denied" not in ctl("report", run, cwd=tmp_path).stderr
    refusal = ctl("report", daemon.config, cwd=tmp_path, status=2).stderr
    assert "denied" not in refusal and "rotorctl simulate" in refusal


@pytest.mark.plain
def test_a_law_can_be_debugged_under_a_sanitizer_and_in_gdb(tmp_path):
    (tmp_path / "l.c").write_text(
        (ROOT / "examples/laws/starter.c").read_text().replace("rms = sqrt", "v[9 + bench->phases] = sqrt")
    )
    compile_law(tmp_path / "l.so", "-fsanitize=address", tmp_path / "l.c")
    config = write(tmp_path / "e.yaml", with_law("l.so"))
    assert "--debug-law" in ctl("simulate", config, status=2).stderr
    done = subprocess.run([BUILD / "rotorctl", "simulate", "--debug-law", config], capture_output=True, text=True)
    assert done.returncode == 1 and re.search(r"global-buffer-overflow .*l\.c:\d+ in step", done.stderr)
    typed = "break step\ncontinue\nprint bench->phases\ndelete\ncontinue\nquit\n"
    said = ctl("simulate", "--gdb", write(config, with_law("starter")), input=typed).stdout
    assert "$1 = 3" in said and "running after" in said


@pytest.mark.parametrize(
    "fault, words",
    [
        ("CRASH", "SIGSEGV in write_through_null"),
        ("EXIT", "status 3"),
        ("ERROR", "observer"),
        ("NO_NUMBER", "u2 is not a finite"),
        ("ENDLESS", "overstayed"),
        ("SCRIBBLE", "overstayed"),
        (None, "SIGKILL"),
    ],
)
def test_a_failure_turns_that_answer_off_the_daemon_lives_and_the_run_replays(tmp_path, running, fault, words):
    daemon, grid = running(control=WILD, record=dict(continuous=True))
    if fault:
        misbehave(daemon, fault)
    else:
        for pid in hosts_of(daemon.process):
            os.kill(pid, signal.SIGKILL)
    assert grid.step()[3] == 0
    trip = daemon.reach("tripped")["trip"]
    assert trip["cause"] == "law" and words in trip["text"] and until(lambda: words in daemon.log)
    misbehave(daemon, "HEALTHY")
    daemon.ctl("reset")
    daemon.ctl("start")
    assert grid.run(1500)[-1][3] == 1
    daemon.stop()
    assert "3001" in ctl("replay", next(tmp_path.glob("runs/*"))).stdout


@pytest.mark.plain
def test_by_default_a_slow_step_trips_only_while_samples_wait(running):
    daemon, grid = running(control=WILD)
    misbehave(daemon, "SLUGGISH")
    assert all(answer[3] for answer in grid.run(10))
    misbehave(daemon, "ENDLESS")
    for k in range(1, 21):
        grid.send(grid.frame(grid.id + k))
    assert grid.receive()[3] == 0
    trip = daemon.reach("tripped")["trip"]
    safe = json.loads(ctl("check", "--json", daemon.config, "--set", "law.fault=0").stdout)["law"]["timeout"]
    assert "overstayed" in trip["text"] and trip["limit"] == pytest.approx(safe) and safe < 0.01


def test_a_stated_time_limit_holds_in_lockstep_too(running):
    daemon, grid = running(control=dict(law=dict(file="wild", timeout=0.9)))
    misbehave(daemon, "ENDLESS")
    assert grid.step()[3] == 0 and daemon.reach("tripped")["trip"]["limit"] == 0.9


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_law_in_an_endless_step_ends_with_the_daemon(running, ending):
    daemon, grid = running(control=WILD)
    hosts = until(lambda: len(found := hosts_of(daemon.process)) == 2 and found)  # one is the spare
    misbehave(daemon, "ENDLESS")
    grid.send(grid.frame(grid.id + 1))
    daemon.process.send_signal(ending)
    until(lambda: not any(map(is_alive, hosts)))
    assert ending == signal.SIGKILL or until(grid.drain)[-1][3] == 0


def test_what_a_law_prints_is_logged_at_a_limited_rate(running):
    daemon, grid = running(control=WILD)
    misbehave(daemon, "CHATTER")
    assert all(answer[3] for answer in grid.run(8000))  # more than a pipe holds
    daemon.stop()
    assert "law: step 1501" in daemon.log and 50 <= daemon.log.count("law: step") < 800 and "dropped" in daemon.log


def test_parameters_and_swaps_are_recorded_with_each_law_and_replay(tmp_path, running):
    shutil.copy(BUILD / "laws/wild.so", tmp_path / "mine.so")
    daemon, grid = running(control=dict(law=dict(file="mine.so")), record=dict(continuous=True))
    daemon.ctl("set", "law.more_power=3 kW", "p=8000")
    for words, refused in (("-1 MW to 1 MW", "law.more_power=2 MW"), ("'more_power'", "law.more_pwer=1")):
        assert words in daemon.ctl("set", "p=0", refused, status=2).stderr
    grid.run(600)
    assert grid.power == pytest.approx(11000, rel=0.03)

    tuned = merged(daemon.content, control=dict(law=dict(parameters=dict(more_power=1000))))
    daemon.ctl("load", write(tmp_path / "tuned.yaml", tuned))
    assert all(answer[3] for answer in grid.run(100))
    law = daemon.status(2200)["law"]
    assert until(lambda: daemon.status()["law"]["outputs"][0] == dict(name="law_steps", unit="", value=2200))
    assert law["parameters"][1]["value"] == 1000

    (tmp_path / "mine.so").write_text("half built")
    assert "mine.so" in daemon.ctl("load", daemon.config, status=2).stderr
    daemon.ctl("stop", "--now")
    assert grid.receive()[3] == 0
    daemon.ctl("start")
    assert grid.run(1200)[-1][3] == 1 and daemon.status()["law"]["hash"] == law["hash"]
    daemon.stop()

    run = next(tmp_path.glob("runs/*"))
    assert hashlib.sha256((run / "law.so").read_bytes()).hexdigest() == law["hash"]
    assert "3400" in ctl("replay", run).stdout
    ctl("report", run, cwd=tmp_path)
    assert "law_frequency" in json.dumps(page_data((tmp_path / "report.html").read_text()))
    (run / "law.so").unlink()
    assert "lacks its copy" in ctl("replay", run, status=2).stderr
    shutil.copy(BUILD / "laws/prober.so", run / "law.so")
    said = ctl("replay", run, status=2).stderr
    assert "not the law that ran" in said and "denied" not in said


def test_another_law_is_swapped_in_with_the_converter_off_and_a_run_of_its_own(tmp_path, running):
    daemon, grid = running(record=dict(continuous=True))
    fmu = pack(tmp_path / "m.fmu", 3)
    for law in (dict(file="dsogi"), dict(file=str(fmu)), dict(file=str(fmu), parameters=dict(times=2)), None):
        daemon.ctl("load", write(tmp_path / "next.yaml", merged(daemon.content, control=dict(law=law))))
        grid.drain()
        grid.catch_up()
        enables = [answer[3] for answer in grid.run(1300)]
        assert enables[0] == 0 and enables[-1] == 1
        if law and "parameters" in law:
            assert "and load that" in daemon.ctl("set", "law.times=3", status=2).stderr
    until(lambda: not hosts_of(daemon.process))
    daemon.stop()
    runs = sorted(tmp_path.glob("runs/*"))
    assert sorted(path.name for run in runs for path in run.glob("law.*")) == ["law.fmu", "law.fmu", "law.so"]
    for run in runs:
        ctl("replay", run)


def test_load_hands_over_a_law_that_the_daemon_cannot_open(tmp_path, running):
    daemon, grid = running(options=dict(prefix=POWERLESS))
    home = tmp_path / "home"
    home.mkdir(0o700)
    shutil.copy(BUILD / "laws/starter.so", home / "mine.so")
    config = write(home / "e.yaml", merged(daemon.content, control=dict(law=dict(file="mine.so"))))
    if POWERLESS:
        os.chown(home, 12345, 12345)
        assert not daemon.ask("load", path=str(config))["ok"]
    daemon.ctl("load", config)
    shutil.rmtree(home)
    grid.drain()
    grid.catch_up()
    grid.run(1600)
    assert grid.power == pytest.approx(10000, rel=0.05)


def test_a_live_sweep_varies_a_parameter_and_puts_it_back(tmp_path, launch, keep):
    daemon = launch(with_law("wild", control=dict(autostart=False)))
    keep(simulator(daemon))
    daemon.ctl("sweep", daemon.config, "--live", "--vary", "law.more_power=2 kW,4 kW", "-o", tmp_path / "out")
    points = json.loads((tmp_path / "out/sweep.json").read_text())["points"]
    assert [round(point["figures"]["p"], -2) for point in points] == [12000, 14000]
    assert daemon.status()["law"]["parameters"][1]["value"] == 0


@pytest.mark.parametrize("handoff", [True, False])
def test_the_daemon_gives_the_duties_that_simulate_does(tmp_path, launch, keep, handoff):
    daemon = launch(merged(with_law("dsogi"), record=dict(continuous=True), realtime=dict(handoff=handoff)))
    keep(simulator(daemon, "--duration", 0.3))
    daemon.status(3000)
    daemon.stop()
    ctl("simulate", daemon.config, "--duration", 0.3, "-o", tmp_path / "simulated.csv")
    live, simulated = (rows_of(next(tmp_path.glob(name)).read_text()) for name in ("runs/*/*.csv", "simulated.csv"))
    assert len(live) == 3000 and [row["duty1"] for row in live] == [row["duty1"] for row in simulated]


@pytest.mark.plain
def test_real_time_threads_never_allocate_or_fault_for_a_law(tmp_path, running):
    env, heap_calls = shim(tmp_path)
    daemon, grid = running(options=dict(env=env), control=WILD, record=dict(continuous=True))
    before, faults = heap_calls()[0], daemon.page_faults()
    for command in (["set", "law.more_power=9"], ["load", daemon.config], ["stop"], ["start"]):
        daemon.ctl(*command)
        grid.run(1200)
    misbehave(daemon, "CRASH")
    grid.step()
    realtime = daemon.reach("tripped")["realtime"]
    assert heap_calls()[0] == before and (daemon.page_faults() == faults or not realtime["memory_locked"])


@pytest.mark.plain
def test_a_law_runs_at_the_priority_of_the_thread_that_waits_for_it(running):
    cpu = max(os.sched_getaffinity(0))
    daemon, _ = running(control=WILD, realtime=dict(priority=60, cpu=cpu))
    if not daemon.status()["realtime"]["fifo"]:
        pytest.skip("SCHED_FIFO is not allowed")
    hosts = until(lambda: len(found := hosts_of(daemon.process)) == 2 and found)
    spare, active = sorted(hosts, key=lambda pid: os.sched_getparam(pid).sched_priority)
    watch = int(daemon.threads()["law-watch"].name)
    assert [os.sched_getparam(pid).sched_priority for pid in (spare, active, watch)] == [0, 60, 61]
    assert os.sched_getaffinity(active) == os.sched_getaffinity(watch) == {cpu}

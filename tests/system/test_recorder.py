"""What the daemon records, and playing it back."""

import datetime
import hashlib
import json
import resource

import pytest
from lab import ctl, experiment, merged, rows_of, shim, simulator, until, write


def the_run(folder):
    return until(lambda: list(folder.glob("runs/*")))[0]


def journal(run):
    return [json.loads(line) for line in (run / "events.jsonl").read_text().splitlines()]


def recorded(run, pattern):
    return rows_of(next(run.glob(pattern)).read_text())


@pytest.mark.parametrize("form", ["csv", "comtrade"])
def test_a_run_replays_bit_for_bit_with_its_commands_swaps_and_gaps(tmp_path, running, form):
    daemon, grid = running(record=dict(continuous=True, format=form, on_trip=False), name="../a, <b>")
    original = daemon.config.read_bytes()
    swapped = write(tmp_path / "next.yaml", merged(daemon.content, control=dict(reference="instantaneous")))
    for command in (["set", "p=7000", "ki=500"], ["load", swapped], ["stop"], ["start"]):
        daemon.ctl(*command)
        grid.run(300)
        grid.coast()
        grid.step(stride=2)
    grid.step({1: float("inf")})
    daemon.ctl("reset")
    daemon.ctl("start")
    assert grid.run(700)[-1][3] == 1
    daemon.stop()

    run = the_run(tmp_path)
    assert (run / "experiment.yaml").read_bytes() == original and (
        run / "experiment-2.yaml"
    ).read_bytes() == swapped.read_bytes()
    assert [(note["command"], note["sample"]) for note in journal(run) if note["event"] == "command"][:3] == [
        ("start", -1),
        ("set", 1499),
        ("swap", 1801),
    ]
    assert journal(run)[0]["version"] in ctl("--version").stdout
    assert "3405 samples" in ctl("replay", run).stdout
    (run / "experiment-2.yaml").write_bytes(original)
    assert "differs" in ctl("replay", run, status=1).stderr


def rewrite_journal(run, change):
    (run / "events.jsonl").write_text("".join(json.dumps(change(note)) + "\n" for note in journal(run)))


def test_a_run_replays_with_its_own_gains_whatever_would_be_designed_now(tmp_path, running):
    filtered = dict(filter=dict(capacitance=5e-6, damping=5))
    daemon, grid = running(record=dict(continuous=True), converter=filtered)
    swapped = write(tmp_path / "next.yaml", merged(daemon.content, control=dict(harmonics=[5])))
    for command in ["set", "ki=500"], ["load", swapped]:
        daemon.ctl(*command)
        grid.run(100)
    daemon.stop()
    run = the_run(tmp_path)
    for file in run.glob("experiment*.yaml"):  # which only the design reads
        file.write_text(file.read_text().replace("capacitance: 5.0e-06", "capacitance: 9.0e-06"))
    assert "1700 samples" in ctl("replay", run).stdout
    for damage in dict(kp=None), dict(lead=[1]), dict(taps=dict(error=[0] * 99)), dict(feedforward=2):
        kept = (run / "events.jsonl").read_text()
        rewrite_journal(run, lambda note: merged(note, gains=damage) if "gains" in note else note)
        assert "gains that the run's journal keeps are damaged" in ctl("replay", run, status=2).stderr
        (run / "events.jsonl").write_text(kept)
    rewrite_journal(run, lambda note: merged(note, gains=None))
    assert "does not keep its gains" in ctl("replay", run, status=1).stderr


def test_replay_names_the_correction_that_an_older_run_meets(tmp_path, running):
    """Without giving way, the daemon does as release 0.2.0 did."""
    control = dict(give_way=False, schedule=[dict(at=0.1, q=58000)])
    daemon, _ = running(record=dict(continuous=True), control=control, converter=dict(dc_voltage=780))
    daemon.stop()
    run = the_run(tmp_path)
    (run / "experiment.yaml").write_text(daemon.config.read_text().replace("give_way: false", "give_way: true"))
    assert "corrected" not in ctl("replay", run, status=1).stderr
    rewrite_journal(run, lambda note: dict(note, version="0.2.0") if "version" in note else note)
    assert "since been corrected: from 0.3.0, reactive power gives way" in ctl("replay", run, status=1).stderr


@pytest.mark.parametrize("pace", ["full-speed", "real-time"])
def test_the_replay_link_gives_the_same_duties(tmp_path, launch, keep, pace):
    first = launch(experiment(record=dict(continuous=True)))
    noisy = write(tmp_path / "s.yaml", dict(noise=0.003, duration=0.5, faults=[dict(at=0.3, kind="drop")]))
    keep(simulator(first, noisy)).process.wait()
    first.stop()
    recording = next(tmp_path.glob("runs/*/*.csv"))
    again = merged(first.content, record=dict(directory="again"))
    again["io"] = dict(type="replay", file=str(recording.relative_to(tmp_path)), pace=pace)
    assert launch(again, name="again", allow_exit=True).process.wait() == 0
    assert next(tmp_path.glob("again/*/*.csv")).read_text() == recording.read_text()


def test_trip_threshold_and_command_each_keep_their_history(tmp_path, running):
    daemon, grid = running(2000, record=dict(before=0.05, after=0.02, trigger=dict(residual_above=30)))
    assert not (tmp_path / "runs").exists()
    grid.amplitudes = [1, 0.5, 1]
    grid.run(1000)
    until(lambda: daemon.status()["recorder"]["rows"] == 701)
    assert f"recording into {the_run(tmp_path)} as soon as samples come" in daemon.ctl("record", "start").stdout
    grid.run(100)
    until(lambda: daemon.status()["recorder"]["rows"] == 801)
    assert f"recorded 100 rows to {the_run(tmp_path)}/002-manual.csv" in daemon.ctl("record", "stop").stdout
    assert "nothing was recorded" in daemon.ctl("record", "stop").stdout
    grid.step({3: 500})
    grid.run(300)
    daemon.reach("tripped")
    daemon.stop()

    run = the_run(tmp_path)
    assert [round(row["t"] * 1e4) for row in recorded(run, "001-residual.csv")] == list(range(1500, 2201))
    assert [round(row["t"] * 1e4) for row in recorded(run, "002-manual.csv")] == list(range(3000, 3100))
    trip = recorded(run, "003-trip.csv")
    assert (len(trip), trip[499]["enable"], trip[500]["enable"], trip[500]["i1"]) == (701, 1, 0, 500)


@pytest.mark.parametrize("obstacle", ["cannot create", "record.max_size", "File too large"])
def test_record_names_what_keeps_it_from_writing(tmp_path, running, obstacle):
    (tmp_path / "file").write_bytes(bytes(2 << 20))
    record = dict(directory=str(tmp_path / "file/runs")) if obstacle == "cannot create" else dict(directory="runs")
    if obstacle == "record.max_size":
        record = dict(directory=str(tmp_path), max_size=1)
    daemon, grid = running(record=record)
    if obstacle == "File too large":
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    else:
        assert obstacle in daemon.ctl("record", "start", status=1).stderr
        grid.run(100)
        assert "nothing was recorded" in daemon.ctl("record", "stop", status=1).stderr
    done = daemon.ctl("record", "trigger", status=None)
    assert obstacle in done.stdout + done.stderr and ("but lost" in done.stdout or done.returncode == 1)
    assert obstacle in daemon.status()["recorder"]["error"]


def test_records_that_come_together_are_each_answered_and_hold_no_stop_up(tmp_path, running, keep):
    daemon, grid = running(record=dict(after=10))
    clients = [keep(daemon.tell("record", action="trigger")) for _ in range(3)]
    assert daemon.ask("stop", now=True)["state"] == "idle"
    files = {json.loads(client.makefile().readline())["recording"]["file"] for client in clients}
    assert files == {str(the_run(tmp_path) / "001-trigger.csv")}


def test_a_lost_link_is_recorded_too(tmp_path, running):
    daemon, _ = running(io=dict(timeout=1), record=dict(before=0.01))
    until(
        lambda: "recorded" in (the_run(tmp_path) / "events.jsonl").read_text() if "recording to" in daemon.log else None
    )
    assert len(recorded(the_run(tmp_path), "*-trip.csv")) == 101


@pytest.mark.parametrize("form", ["csv", "comtrade"])
def test_a_file_cut_short_by_sigkill_opens(tmp_path, launch, keep, form):
    daemon = launch(experiment(record=dict(continuous=True, format=form)))
    keep(simulator(daemon))
    until(lambda: daemon.status()["recorder"]["rows"] > 2000)
    daemon.process.kill()
    daemon.process.wait()
    data = next(the_run(tmp_path).glob("*.csv" if form == "csv" else "*.dat"))
    with data.open("ab") as file:
        file.write(b"1e9,12")
    assert len(rows_of(ctl("transform", the_run(tmp_path)).stdout)) > 2000


def test_disk_use_is_bounded_and_nothing_is_overwritten(tmp_path, running):
    for name in ("first", "second"):
        daemon, _ = running(2000, options=dict(name=name), record=dict(continuous=True, max_size=0.2))
        recorder = until(lambda: (r := daemon.status()["recorder"])["rows"] + r["lost"] == 2000 and r)
        assert recorder["lost"] > 0 and "max_size" in recorder["error"]
        daemon.stop()
    assert 0.2 * 2**20 <= sum(path.stat().st_size for path in tmp_path.glob("runs/*/*")) < 0.21 * 2**20
    assert [note["lost"] > 0 for note in journal(the_run(tmp_path)) if note["event"] == "recorded"] == [True]


def test_a_full_disk_loses_rows_counted_and_leaves_the_file_whole(tmp_path, running):
    full = dict(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200000, 200000)))
    daemon, grid = running(3000, options=full, record=dict(continuous=True))
    recorder = until(lambda: (r := daemon.status()["recorder"])["rows"] + r["lost"] == 3000 and r)
    assert recorder["lost"] > 0 and len(recorded(the_run(tmp_path), "*.csv")) == recorder["rows"]
    assert grid.step()[3] == 1


@pytest.mark.plain
def test_a_stalled_disk_costs_rows_that_are_marked_and_no_answer(tmp_path, launch, keep):
    daemon = launch(experiment(record=dict(continuous=True)), env=shim(tmp_path, "write:9:8000000")[0])
    sim = keep(simulator(daemon, "--duration", 4.5))
    assert sim.process.wait() == 0 and "45000 answers" in sim.log
    recorder = until(lambda: (r := daemon.status()["recorder"])["rows"] + r["lost"] == 45000 and r)
    assert daemon.stop() == 0
    assert sum(row["lost"] for row in recorded(the_run(tmp_path), "*.csv")) == recorder["lost"]
    assert not recorder["lost"] or "lost rows" in ctl("replay", the_run(tmp_path), status=2).stderr


def limit_files(daemon, size):
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@pytest.mark.plain
@pytest.mark.parametrize("room", [0, 100])
def test_what_a_full_disk_keeps_out_of_the_journal_comes_when_there_is_room(tmp_path, running, room):
    daemon, grid = running(control=dict(law=dict(file="dq-pll")))
    limit_files(daemon, room)
    daemon.ask("record", action="start")
    daemon.ask("set", p=5000)
    until(lambda: daemon.status()["recorder"]["error"])
    limit_files(daemon, resource.RLIM_INFINITY)
    until(lambda: grid.run(100) and daemon.status()["recorder"]["rows"])
    daemon.stop()
    run = the_run(tmp_path)
    assert (run / "experiment.yaml").read_bytes() == daemon.config.read_bytes()
    assert hashlib.sha256((run / "law.so").read_bytes()).hexdigest() == journal(run)[0]["law"]["hash"]
    assert {"p": 5000} in [note.get("values") for note in journal(run)]


def test_a_torn_run_opens_and_a_trip_is_found_after_any_number_of_commands(tmp_path, running):
    daemon, grid = running(record=dict(continuous=True))
    for k in range(250):
        daemon.ask("set", p=10000 + k)
        grid.step()
    grid.step({6: 1200})
    daemon.stop()
    run = the_run(tmp_path)
    lines = (run / "events.jsonl").read_text().splitlines(True)
    at = next(k for k, line in enumerate(lines) if '"cause"' in line)
    (run / "events.jsonl").write_text("".join([*lines[: at - 1], lines[at - 1][:20], *lines[at:]]))
    (run / "experiment.yaml").unlink()
    done = ctl("report", run, "--json")
    assert json.loads(done.stdout)["runs"][0]["trip"]["cause"] == "dc-overvoltage" and "cut short" in done.stderr
    (run / "events.jsonl").write_text("")
    assert json.loads(ctl("report", run, "--json").stdout)["runs"][0]["trip"]["cause"] == "unknown"


def test_comtrades_trigger_time_is_the_triggers(tmp_path, running):
    daemon, grid = running(record=dict(format="comtrade", before=0.05, after=0.01))
    grid.step({6: 1200})
    daemon.reach("tripped")
    daemon.stop()
    dates = [line for line in next(the_run(tmp_path).glob("*.cfg")).read_text().splitlines() if line.count(":") == 2]
    start, trigger = (datetime.datetime.strptime(line, "%d/%m/%Y,%H:%M:%S.%f") for line in dates)
    assert (trigger - start).total_seconds() == pytest.approx(0.05, abs=2e-4)

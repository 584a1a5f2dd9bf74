"""A result says what made it, and `rotorctl rerun` makes it again."""

import json
import shutil

import pytest
from lab import BUILD, ctl, experiment, write
from test_real_faults import relay_file

pytestmark = pytest.mark.offline


@pytest.fixture
def lab(tmp_path):
    """An experiment with a law in another folder, and a scenario with a second converter."""
    for name in ("in/bench", "in/laws"):
        (tmp_path / name).mkdir(parents=True)
    shutil.copy(BUILD / "laws/follower.so", tmp_path / "in/laws/mine.so")
    write(tmp_path / "in/second.yaml", experiment())
    own = write(tmp_path / "in/bench/e.yaml", experiment(control=dict(law=dict(file="../laws/mine.so"))))
    own.write_text(own.read_text(), encoding="utf-16")
    return own, write(tmp_path / "in/s.yaml", dict(duration=0.3, converters=[dict(experiment="second.yaml")]))


def printed(*arguments, **options):
    done = ctl(*arguments, "--json", **options)
    assert "hash is another" not in done.stderr
    return json.loads(done.stdout)


def test_a_simulation_runs_again_once_its_files_are_gone(tmp_path, lab):
    first = printed("simulate", *lab, "--set", "law.share=0.5", "--window", "0.2:0.3", "-o", tmp_path / "a.csv")
    shutil.rmtree(tmp_path / "in")
    again = printed("rerun", tmp_path / "a.csv", "-o", tmp_path / "b.csv")
    assert again["recipe"] == first["recipe"] and again["figures"] == first["figures"]
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


def test_the_hash_covers_each_ingredient_and_no_path(tmp_path, lab):
    def digest(*arguments):
        return printed("simulate", "--duration", 0.01, *arguments, status=None)["recipe"]["hash"]

    shutil.copytree(tmp_path / "in", tmp_path / "moved")
    hashes = [digest(*lab), digest(*lab, "--set", "scenario.noise=0.001"), digest(*lab, "--duration", 0.02)]
    for name in ("s.yaml", "second.yaml", "laws/mine.so"):
        with (tmp_path / "in" / name).open("a") as file:
            file.write("# changed\n")
        hashes.append(digest(*lab))
    assert len(set(hashes)) == 6 and digest(tmp_path / "moved/bench/e.yaml", tmp_path / "moved/s.yaml") == hashes[0]


def test_a_sweep_runs_again_and_moves_the_last_one_aside(tmp_path, lab):
    out = tmp_path / "out"
    first = printed("sweep", *lab, "--vary", "control.law.file=dq-pll,../laws/mine.so", "--keep", "-o", out)
    assert printed("rerun", next(out.glob("001*.csv")))["recipe"]["hash"] == first["points"][0]["recipe_hash"]
    shutil.rmtree(tmp_path / "in")
    (out / "notes.txt").write_text("mine")
    again = printed("rerun", out, "-o", out)
    assert again["recipe"]["hash"] == first["recipe"]["hash"]
    assert [point["figures"] for point in again["points"]] == [point["figures"] for point in first["points"]]
    assert len(list(out.glob("earlier-*/*"))) == 7 and (out / "notes.txt").exists()


def test_a_scan_runs_again(tmp_path):
    first = printed("scan", write(tmp_path / "e.yaml", experiment()), "--frequencies=-20,80", "-o", tmp_path / "out")
    assert printed("rerun", tmp_path / "out") == first


def test_a_recording_is_known_by_its_hash(tmp_path):
    relay_file(tmp_path / "r.csv", 50, 1000)
    files = write(tmp_path / "e.yaml", experiment()), write(
        tmp_path / "s.yaml", dict(grid=dict(recording=dict(file="r.csv")))
    )
    first = printed("simulate", *files, "-o", tmp_path / "a.csv")
    assert printed("rerun", tmp_path / "a.csv")["figures"] == first["figures"] and first["figures"]["during_v2"] > 50
    relay_file(tmp_path / "r.csv", 50, 2000)
    assert "r.csv has changed since" in ctl("rerun", tmp_path / "a.csv", status=2).stderr


@pytest.mark.parametrize(
    "change, cause",
    [
        (dict(options=dict(live=True)), "real converter"),
        (dict(options={"debug-law": True}), "unknown option"),
        (dict(command="start"), "no recipe"),
        (dict(files=[dict(path="/../out.yaml", text="", sha256="")]), "no plain path"),
    ],
)
def test_a_recipe_that_would_do_more_than_simulate_is_refused(tmp_path, change, cause):
    result = printed("simulate", write(tmp_path / "e.yaml", experiment()))
    result["recipe"].update(change)
    (tmp_path / "r.json").write_text(json.dumps(result))
    assert cause in ctl("rerun", tmp_path / "r.json", status=2).stderr

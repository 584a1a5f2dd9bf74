"""The manual's commands, as a reader would paste them, and its links."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import tempfile
import urllib.request

import pytest
import yaml
from lab import BUILD, CONFIG, ROOT, SLOWEST_COMMAND, Process, ctl, experiment, free_port, merged, until, write

pytestmark = pytest.mark.plain
NUMBER = re.compile(r"-?\d[\d.]*")


def blocks_of(text):
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)


def outline(text):
    return " ".join(NUMBER.sub("0", text).split())


@pytest.fixture
def shell(tmp_path, keep):
    """A terminal, with the ports of the examples moved to free ones. It returns what the commands print."""
    runtime = keep(tempfile.TemporaryDirectory())
    env = dict(PATH=f"{BUILD}:{ROOT}/scripts:{os.environ['PATH']}", XDG_RUNTIME_DIR=runtime)
    bash = keep(Process(["bash", "-e"], tmp_path / "shell.log", env, stdin=subprocess.PIPE, start_new_session=True))
    ports = f"s/:12000/:{free_port()}/; s/:12001/:{free_port()}/"

    def paste(commands, daemon, until_text="pasted\n"):
        seen = len(bash.log)
        commands = re.sub(
            r"^(rotorctl new|mkdir config; cp \S+) (\S+)$", rf"\g<0>; sed -i '{ports}' \2", commands, flags=re.M
        )
        bash.process.stdin.write(
            f"export ROTORD_SOCKET={runtime}/rotord/{daemon}/control.sock\n{commands}echo pasted\n".encode()
        )
        bash.process.stdin.flush()
        until(lambda: until_text in bash.log[seen:] or bash.process.poll() is not None, SLOWEST_COMMAND)
        assert bash.process.poll() is None, commands + bash.log[seen:]
        return bash.log[seen:]

    yield paste
    with contextlib.suppress(ProcessLookupError):
        os.killpg(bash.process.pid, signal.SIGTERM)


@pytest.mark.long
def test_the_tutorial_goes_as_it_says(tmp_path, shell):
    printed = ""
    for kind, text in blocks_of((ROOT / "docs/tutorial.md").read_text()):
        if kind == "sh":
            printed = shell(text, "bench")
        elif kind == "text":
            assert all(outline(line) in outline(printed) for line in text.splitlines()), printed
        elif not text.startswith("#"):
            shown, found = yaml.safe_load(text), yaml.safe_load((tmp_path / "lab/bench.yaml").read_text())
            assert shown["io"]["inputs"]["currents"] == found["io"]["inputs"]["currents"]
            assert shown["converter"]["inductance"] == pytest.approx(found["converter"]["inductance"], rel=0.02)
        else:
            (tmp_path / "lab" / text.split()[1]).write_text(text)
    assert "ride-through" in (tmp_path / "lab/trip.html").read_text() and (tmp_path / "lab/powers/sweep.csv").exists()


def test_the_readmes_first_steps_end_on_a_running_converter_to_look_at(tmp_path, shell):
    steps = blocks_of((ROOT / "README.md").read_text().split("## First steps")[1])[0][1]
    shell(f"mkdir config; cp {CONFIG}/unbalance.yaml config/unbalance.yaml\ncp -r {CONFIG}/scenarios config\n", "")
    steps = steps.replace("scope", f"scope --listen 127.0.0.1:{free_port(socket.SOCK_STREAM)}")
    address = re.search(r"scope: (http://[\d.:]+/)#\w+", shell(steps, "unbalance", "#"))[1]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address + "status") as reply:
        assert b'"state":"running"' in reply.read()


def test_every_link_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
        return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    for page in pages:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists() and (not anchor or anchor in anchors(path)), f"{page.name}: {target}#{anchor}"
    assert all(f"](docs/{page.name})" in pages[0].read_text() for page in pages[1:])


def test_each_example_among_the_keys_is_accepted(tmp_path):
    experiments, scenarios = (ROOT / "docs/keys.md").read_text().split("## Scenario files")
    base = experiment()
    modbus = yaml.safe_load((CONFIG / "modbus-tcp.yaml").read_text())
    write(tmp_path / "second.yaml", base)
    assert len(blocks_of(experiments + scenarios)) == (experiments + scenarios).count("| --- | --- | --- | --- |")
    for _, text in blocks_of(experiments):
        ctl("check", write(tmp_path / "e.yaml", merged(modbus if "modbus" in text else base, **yaml.safe_load(text))))
    for _, text in blocks_of(scenarios):
        (tmp_path / "s.yaml").write_text(text)
        file = CONFIG / "dc-link.yaml" if "switchgear" in text else tmp_path / "second.yaml"
        done = ctl("simulate", file, tmp_path / "s.yaml", "--duration", 0.001, status=None)
        assert done.returncode < 2, done.stderr


def test_each_value_that_a_comment_suggests_is_one(tmp_path):
    """As in `format: a  # or b, or c`, and `reference: a  # ...; b gives ...`."""
    for link in ("udp", "modbus-tcp"):
        ctl("new", "--link", link, tmp_path / f"{link}.yaml")
    keys, tried = (ROOT / "docs/keys.md").read_text(), 0
    for file in [*tmp_path.glob("*.yaml"), *CONFIG.glob("*.yaml")]:
        for key, comment in re.findall(r"^ *(\w+): [\w-]+ +# (.*)", file.read_text(), re.M):
            for value in re.findall(r"(?:^|, )or ([\w-]+)|; ([\w-]+) gives", comment):
                assert re.search(rf"^\| `[\w.]*\b{key}` \|[^|]* {''.join(value)}[ ,]", keys, re.M), (file, key, value)
                tried += 1
    assert tried >= 7

"""What the system tests and the benchmarks share: experiments, daemons and a scripted simulator."""

import contextlib
import csv
import json
import math
import os
import select
import socket
import struct
import subprocess
import time
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ROTORD_BUILD", ROOT / "build"))
CONFIG = ROOT / "config"
PEAK = 230 * math.sqrt(2)
OFF = (0.5, 0.5, 0.5, 0)
HEADER = struct.Struct("<hih")
REAL_TIME_THREADS = ("acquisition", "transform", "control")
SANITIZED = BUILD.name in ("asan", "tsan")
PATIENCE = float(os.environ.get("ROTORD_TEST_PATIENCE", 90 if SANITIZED else 40))  # s, for what must happen
SLOWEST_COMMAND = 600  # s: a scan can take a minute of two processors, which other tests share
UNPRIVILEGED = ["prlimit", "--rtprio=0"] + ["setpriv", "--bounding-set=-sys_nice,-ipc_lock"] * (os.geteuid() == 0)


def free_port(kind=socket.SOCK_DGRAM):
    """Below the range that the kernel hands out, and from a block of this process's own."""
    while True:
        free_port.count = getattr(free_port, "count", 0) + 1
        port = 13000 + os.getpid() % 60 * 300 + free_port.count % 300
        with socket.socket(type=kind) as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def port_of(address):
    return int(address.rsplit(":", 1)[1])


def merged(base, **changes):
    """A copy with changes at any depth; None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], **value) if nested else value
    return {key: value for key, value in result.items() if value is not None}


def experiment(phases=3, **changes):
    n = phases
    return merged(
        dict(
            name="test",
            sample_rate=10000,
            grid=dict(phases=n, frequency=50, voltage=230),
            converter=dict(dc_voltage=800, inductance=2e-3, resistance=0.05),
            io=dict(
                listen=f"127.0.0.1:{free_port()}",
                target=f"127.0.0.1:{free_port()}",
                timeout=30,
                inputs=dict(voltages=list(range(n)), currents=list(range(n, 2 * n)), dc_voltage=2 * n),
                outputs=dict(duties=list(range(n)), enable=n),
            ),
            control=dict(autostart=True, current_limit=120, schedule=[dict(at=0.1, p=10000)]),
        ),
        **changes,
    )


def write(path, content):
    path.write_text(yaml.safe_dump(content, sort_keys=False))
    return path


def ctl(*arguments, status=0, **options):
    done = subprocess.run(
        [BUILD / "rotorctl", *map(str, arguments)], capture_output=True, text=True, timeout=SLOWEST_COMMAND, **options
    )
    assert status is None or done.returncode == status, done.stdout[-2000:] + done.stderr
    assert "Sanitizer:" not in done.stderr and "runtime error" not in done.stderr, done.stderr
    return done


def rows_of(text):
    return [
        {key: float(cell) if cell else None for key, cell in row.items()} for row in csv.DictReader(text.splitlines())
    ]


def page_data(html):
    return json.loads(html.split('type="application/json">')[1].split("</script>")[0])


def until(condition, seconds=PATIENCE):
    """The condition's first true result."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)
    return result


class Process:
    """A program whose output goes to a log, and which does not outlive its `with`."""

    def __init__(self, command, log, env=None, **options):
        self.log_path = log
        # A sanitizer's runtime spins on its locks, for ever if SCHED_FIFO keeps their holder from running.
        command = UNPRIVILEGED * SANITIZED + list(command)
        with log.open("w") as out:
            self.process = subprocess.Popen(
                list(map(str, command)),
                stdout=out,
                stderr=out,
                cwd=log.parent,
                env={**os.environ, **(env or {})},
                **options,
            )

    @property
    def log(self):
        return self.log_path.read_text()

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        assert "Sanitizer" not in self.log and "runtime error" not in self.log, self.log


class Daemon(Process):
    def __init__(self, folder, content, name="rotord", env=None, prefix=(), **options):
        self.content, self.folder = content, folder
        self.config, self.socket = write(folder / f"{name}.yaml", content), folder / f"{name}.sock"
        self.notices = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.notices.bind("")
        super().__init__(
            [*prefix, BUILD / "rotord", "--config", self.config, "--socket", self.socket],
            folder / f"{name}.log",
            {"NOTIFY_SOCKET": "@" + self.notices.getsockname()[1:].decode(), **(env or {})},
            **options,
        )
        self.notices.settimeout(0.05)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.process.kill)
            until(lambda: self.process.poll() is not None or self.notice() == "READY=1")
            on_failure.pop_all()

    def notice(self):
        with contextlib.suppress(TimeoutError):
            return self.notices.recv(4096).decode()

    def ctl(self, *arguments, **options):
        return ctl("--socket", self.socket, *arguments, **options)

    def connect(self):
        client = socket.socket(socket.AF_UNIX)
        client.settimeout(PATIENCE)
        client.connect(str(self.socket))
        return client

    def tell(self, command, **fields):
        """The connection, on which the reply will come."""
        client = self.connect()
        client.sendall(json.dumps(dict(command=command, **fields)).encode() + b"\n")
        return client

    def ask(self, command, **fields):
        with self.tell(command, **fields) as client:
            return json.loads(client.makefile().readline())

    def status(self, samples=0):
        """Once that many samples have been answered. Patience runs out only while none is."""
        status = self.ask("status")
        while (seen := status["samples"]) < samples:
            status = until(lambda: (latest := self.ask("status"))["samples"] != seen and latest)
            time.sleep(0.005 * (status["samples"] < samples))
        return status

    def reach(self, state):
        return until(lambda: (status := self.ask("status"))["state"] == state and status)

    def threads(self):
        found = {}
        for task in Path(f"/proc/{self.process.pid}/task").iterdir():
            with contextlib.suppress(OSError):  # it has just ended
                found[(task / "comm").read_text().strip()] = task
        return found

    def page_faults(self):
        fields = [(self.threads()[name] / "stat").read_text().split() for name in REAL_TIME_THREADS]
        return sum(int(each[9]) + int(each[11]) for each in fields)

    def kibibytes(self, field):
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split(field + ":")[1].split()[0])


def simulator(daemon_or_config, *arguments, pace="lockstep"):
    config = getattr(daemon_or_config, "config", daemon_or_config)
    return Process([BUILD / "rotorsim", "--pace", pace, config, *arguments], config.with_suffix(".sim.log"))


def shim(folder, delay="", fault=""):
    """The environment that preloads shim.c, and a function that reads its two counts of heap calls."""
    counts = folder / "counts"
    counts.write_bytes(bytes(16))
    return (
        dict(LD_PRELOAD=str(BUILD / "shim.so"), SHIM_COUNTS=str(counts), SHIM_DELAY=delay, SHIM_FAULT=fault),
        lambda: struct.unpack("QQ", counts.read_bytes()),
    )


class Tracer(Process):
    """A session daemon for the tests. Root's is the machine's own, so one that runs already is used."""

    def __init__(self, folder):
        self.env = dict(LTTNG_HOME=str(folder))
        super().__init__(["lttng-sessiond", "--no-kernel"], folder / "sessiond.log", self.env)
        self.environment = {**os.environ, **self.env}
        until(lambda: not subprocess.run(["lttng", "list"], env=self.environment, capture_output=True).returncode)


class Grid:
    """An AsyncIP simulator of a stiff grid behind the converter's inductance, one sample at a time."""

    def __init__(self, content):
        self.rate, self.n = content["sample_rate"], content["grid"]["phases"]
        self.peer = ("127.0.0.1", port_of(content["io"]["listen"]))
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", port_of(content["io"]["target"])))
        self.socket.settimeout(PATIENCE)
        self.sample, self.id, self.amplitudes = 0, 0, [1] * self.n
        self.currents, self.answer = [0.0] * self.n, [0.5] * self.n + [0]

    def voltages(self, ahead=0):
        turns = 50 * (self.sample + ahead) / self.rate
        return [PEAK * a * math.cos(2 * math.pi * (turns - k / self.n)) for k, a in enumerate(self.amplitudes)]

    def values(self):
        return self.voltages() + self.currents + [800]

    def frame(self, message_id, device=1, changes=None):
        values = [(changes or {}).get(k, x) for k, x in enumerate(self.values())]
        return HEADER.pack(device, (message_id + 2**31) % 2**32 - 2**31, 8 * len(values)) + struct.pack(
            f"<{len(values)}d", *values
        )

    def send(self, data):
        self.socket.sendto(data, self.peer)

    def receive(self):
        data = self.socket.recv(2048)
        self.device, self.answered, length = HEADER.unpack_from(data)
        assert len(data) == HEADER.size + length
        return struct.unpack_from(f"<{length // 8}d", data, HEADER.size)

    def drain(self):
        """The frames that have come unasked."""
        frames = []
        while select.select([self.socket], [], [], 0)[0]:
            frames.append(self.receive())
        return frames

    def catch_up(self):
        """Sends a sample with a fresh id, and returns the frames up to its answer."""
        self.id += 100
        self.send(self.frame(self.id))
        frames = [self.receive()]
        while self.answered != self.id:
            frames.append(self.receive())
        self.answer = frames[-1]
        return frames

    def coast(self):
        on = self.answer[self.n]
        self.currents = [
            on * (i + ((duty - 0.5) * 800 - v - 0.05 * i) / self.rate / 2e-3)
            for i, duty, v in zip(self.currents, self.answer, self.voltages(0.5))
        ]
        self.sample += 1

    def step(self, changes=None, stride=1):
        self.id += stride
        self.send(self.frame(self.id, changes=changes))
        answer = self.receive()
        assert self.answered % 2**32 == self.id % 2**32
        self.coast()
        self.answer = answer
        return answer

    def run(self, samples, **options):
        return [self.step(**options) for _ in range(samples)]

    @property
    def enabled(self):
        return self.answer[self.n] == 1

    @property
    def power(self):
        return sum(v * i for v, i in zip(self.voltages(), self.currents))

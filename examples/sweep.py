"""Steps a converter through five powers over the control socket, and prints CSV.

usage: sweep.py /run/rotord/NAME/control.sock
"""

import json
import socket
import sys
import time
from typing import Any


class Rotord:
    def __init__(self, path: str) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(path)
        self.replies = self.socket.makefile(encoding="utf-8")

    def ask(self, command: str, **fields: Any) -> Any:
        self.socket.sendall(json.dumps({"command": command, **fields}).encode() + b"\n")
        reply = json.loads(self.replies.readline())
        if not reply["ok"]:
            raise RuntimeError(reply["error"])
        return reply

    def run_for(self, seconds: float) -> Any:
        """The status after that long in the daemon's own time, which is counted in samples."""
        status = self.ask("status")
        end = status["periods"] + seconds * status["sample_rate"]
        while status["periods"] < end:
            time.sleep(0.01)
            status = self.ask("status")
            if status["trip"]:
                raise RuntimeError(status["trip"]["text"])
        return status


def main(path: str) -> None:
    rotord = Rotord(path)
    print("p_set,p,q,distortion_pct")
    rotord.ask("tether")  # if this script dies, the converter stops
    rotord.ask("start")
    try:
        for power in range(5000, 30000, 5000):
            rotord.ask("set", p=power, ramp=0.1)
            mean = rotord.run_for(0.3)["mean"]
            print(f"{power},{mean['p']:.0f},{mean['q']:.0f},{mean['current_distortion_pct']:.2f}")
    finally:
        rotord.ask("stop")


if __name__ == "__main__":
    main(sys.argv[1])

"""far-end/rotord_far_end.m in Octave against rotord_far_end.c, on random answers that come late, stop and return.

usage: octave.py
"""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

FAR_END = Path(__file__).resolve().parents[2] / "far-end"
STEPS, PHASES = 600, 4

C_SIDE = r"""
#include <stdio.h>
#include "rotord_far_end.c"
int main(void) {
    static struct rotord_far_end f, blank;
    struct rotord_answer a;
    double x[22], duties[ROTORD_PHASES];
    int k;
    for (;;) {
        for (k = 0; k < 22; k++)
            if (scanf("%lf", &x[k]) != 1)
                return 0;
        if (x[0] != 0)
            f = blank, f.counter = 32700;
        f.phases = 4, f.neutral = (int)x[1], f.coasts = (int)x[2], f.numbered = (int)x[3];
        f.delay = (long)x[4], f.limit = (long)x[5];
        a.enable = x[6], a.heartbeat = x[7], a.sample = x[8], a.angle = x[9];
        for (k = 0; k < 4; k++)
            a.duties[k] = x[10 + k], a.cosines[k] = x[14 + k], a.sines[k] = x[18 + k];
        k = rotord_far_end_step(&f, &a, duties);
        printf("%d %ld %ld %ld %d", k, f.counter, f.applied, f.overdue, f.latched);
        printf(" %.17g %.17g %.17g %.17g\n", duties[0], duties[1], duties[2], duties[3]);
    }
}
"""

OCTAVE_SIDE = r"""
for x = load('in')'
    if x(1)
        state = struct('counter', 32700, 'applied', 0, 'overdue', 0, 'latched', 0, 'heartbeat', 0);
    end
    settings = struct('neutral', x(2), 'coasts', x(3), 'numbered', x(4), 'delay', x(5), 'limit', x(6));
    answer = struct('enable', x(7), 'heartbeat', x(8), 'sample', x(9), 'angle', x(10), ...
                    'duties', x(11:14), 'cosines', x(15:18), 'sines', x(19:22));
    [duties, gates, state] = rotord_far_end(settings, answer, state);
    fprintf('%.17g ', gates, state.counter, state.applied, state.overdue, state.latched, duties);
    fprintf('\n');
end
"""


def rows(rng, variant):
    settings, silent = [variant & 1, variant >> 1 & 1, variant >> 2, 2, 12], 0
    for step in range(STEPS):
        if not silent:
            age, duty = rng.choice([2] * 9 + [1, 5]), rng.choice([0.3] * 200 + [float("nan")])
            answer = [int(rng.random() > 0.03), step + 1, (32700 + step - age) % 32768, 0.0314, duty]
            answer += [rng.uniform(-0.1, 1.1) for _ in range(PHASES - 1)]
            answer += [rng.uniform(-0.5, 0.5) for _ in range(2 * PHASES)]
            silent = rng.choice([1] * 30 + [4, 9, 20])
        silent -= 1
        yield " ".join(map(repr, [int(not step), *settings, *answer])).replace("nan", "NaN") + "\n"


def main():
    rng = random.Random(1)
    text = "".join(row for variant in range(8) for row in rows(rng, variant))
    with tempfile.TemporaryDirectory() as folder:

        def run(*command):
            done = subprocess.run(command, cwd=folder, input=text, stdout=subprocess.PIPE, text=True, check=True)
            return [[float(x) for x in line.split()] for line in done.stdout.splitlines()]

        for name, content in (("in", text), ("side.c", C_SIDE), ("side.m", OCTAVE_SIDE)):
            (Path(folder) / name).write_text(content)
        run("cc", "-std=c89", "-pedantic", "-Wall", "-Wextra", "-Werror", f"-I{FAR_END}", "side.c", "-lm")
        ours, theirs = run("./a.out"), run("octave-cli", "--no-history", "--norc", "--path", FAR_END, "side.m")
    apart = max(abs(x - y) for a, b in zip(ours, theirs) for x, y in zip(a, b, strict=True))
    coasting, latched = sum(row[0] and row[3] > 0 for row in ours), sum(row[4] for row in ours)
    print(f"{len(theirs)} steps, {coasting:.0f} of them late and {latched:.0f} latched: at most {apart:.1g} apart")
    return int(len(ours) != len(theirs) or not apart < 1e-12 or min(coasting, latched) < 100)


if __name__ == "__main__":
    sys.exit(main())

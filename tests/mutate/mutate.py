"""Mutation testing of the code that turns the converter off.

usage: mutate.py BUILD [PATTERN]

Each condition is made always true and always false, and each statement is left out, one at a time.
A mutant dies if a test that reaches it fails or hangs, within a budget of time. It is a failure if
under 90 % die, or if survivors.yaml does not say why one survives. PATTERN is a regular expression
for their names; "again" chooses those that survived the last run unexplained.
"""

import collections
import concurrent.futures
import dataclasses
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import yaml
from clang.cindex import CursorKind, Index, TranslationUnit

ROOT = Path(__file__).resolve().parents[2]
GUARDS = [path for folder in ("engine", "law", "protect", "startup") for path in (ROOT / "src" / folder).glob("*.c")]
FITS = ("pulses.c", "wiring_fit.c", "wiring_guess.c")  # they name a mistake; self_test.c decides
ENGINE = sorted(f"{path.parent.name}/{path.name}" for path in GUARDS if path.name not in FITS)
ENGINE += [f"rotor/{name}.c" for name in ("switchgear", "ride_through")]
LINKS = "link udp intake echo sequence cadence modbus modbus_message"
THREADED = ["loop/loop.c", "loop/turn.c"] + [f"io/{name}.c" for name in LINKS.split()]
SYSTEM_TESTS = [f"tests/system/test_{name}.py" for name in "off loop modbus trace signals coast services".split()]
MOST_SYSTEM_TESTS = 12  # for each mutant
UNIT_SECONDS = 12  # likewise, as the survey timed them
LEAST_KILLED = 0.9
NO_CHANGE = r": (trip_)?blame\(.*\[true\]$"  # these return true anyway
EXPRESSIONS = (CursorKind.CALL_EXPR, CursorKind.BINARY_OPERATOR, CursorKind.COMPOUND_ASSIGNMENT_OPERATOR)
EXPRESSIONS += (CursorKind.UNARY_OPERATOR, CursorKind.CSTYLE_CAST_EXPR)


@dataclasses.dataclass
class Test:
    name: str
    seconds: float
    reach: bytes
    system: bool


class Marker:
    """Finds the conditions and statements of one file, and wraps each in a call from mutant.h."""

    def __init__(self, path, names):
        self.path, self.names, self.text, self.edits = path, names, path.read_bytes(), []
        flags = ["-D_GNU_SOURCE", f"-I{ROOT}/include", f"-I{ROOT}/src", "-I/usr/include/modbus"]
        unit = Index.create().parse(path, flags, options=TranslationUnit.PARSE_DETAILED_PROCESSING_RECORD)
        own = [c for c in unit.cursor.get_children() if c.location.file and c.location.file.name == str(path)]
        self.macros = [self.span(c) for c in own if c.kind == CursorKind.MACRO_INSTANTIATION]
        for self.function in (c for c in own if c.kind == CursorKind.FUNCTION_DECL):
            self.visit(self.function)

    @staticmethod
    def span(node):
        return node.extent.start.offset, node.extent.end.offset

    def operator(self, node):
        parts = [self.span(child) for child in node.get_children()]
        if node.kind == CursorKind.BINARY_OPERATOR:
            return self.text[parts[0][1] : parts[1][0]].strip().decode()
        return self.text[self.span(node)[0] : parts[0][0]].decode() if node.kind == CursorKind.UNARY_OPERATOR else ""

    def wrap(self, node, before, after, *changes):
        start, end = self.span(node)
        name = f"{self.path.name} {self.function.spelling}: {' '.join(self.text[start:end].decode().split())}"
        self.edits += [(start, len(self.edits), before % len(self.names)), (end, -len(self.edits), after)]
        self.names += [f"{name} [{change}]" for change in changes]

    def roles(self, node, children, role):
        """What each child is: a condition, a statement, or neither."""
        if node.kind in (CursorKind.IF_STMT, CursorKind.WHILE_STMT):
            return ["condition"] + ["statement"] * (len(children) - 1)
        if node.kind == CursorKind.FOR_STMT:
            return [None] * (len(children) - 1) + ["statement"]
        if node.kind in (CursorKind.COMPOUND_STMT, CursorKind.CASE_STMT, CursorKind.DEFAULT_STMT):
            return [None if node.kind == CursorKind.CASE_STMT and not k else "statement" for k in range(len(children))]
        if node.kind == CursorKind.CONDITIONAL_OPERATOR:
            return ["condition", None, None]
        if self.operator(node) in ("&&", "||"):
            return ["condition"] * 2
        return [role if role == "condition" and node.kind == CursorKind.PAREN_EXPR else None] * len(children)

    def visit(self, node, role=None):
        start, end = self.span(node)
        if any(first <= start and end <= last for first, last in self.macros):
            return
        operator, children = self.operator(node), list(node.get_children())
        is_count = self.text[start:end].startswith((b"k <", b"j <", b"role <"))  # a loop's bound: it only crashes
        if role == "statement" and node.kind in EXPRESSIONS:
            self.wrap(node, "(mutant_strikes(%d) ? (void)0 : (void)(", "))", "left out")
        elif operator not in ("&&", "||") and node.kind != CursorKind.PAREN_EXPR and not is_count:
            if role == "condition" or operator in ("<", "<=", ">", ">=", "==", "!="):
                self.wrap(node, "mutant_condition(%d, !!(", "))", "true", "false")
        for child, its_role in zip(children, self.roles(node, children, role)):
            self.visit(child, its_role)

    def marked(self):
        text = self.text
        for offset, _, addition in sorted(self.edits, reverse=True):
            text = text[:offset] + addition.encode() + text[offset:]
        return f'#include "{ROOT}/tests/mutate/mutant.h"\n'.encode() + text


def passes(tree, command, seconds, **env):
    env = dict(os.environ, ROTORD_BUILD=str(tree / "build"), ROTORD_TEST_PATIENCE="3", **env)
    quiet = dict(stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    with subprocess.Popen(command, cwd=tree, env=env, start_new_session=True, **quiet) as process:
        try:
            return process.wait(seconds) == 0
        except subprocess.TimeoutExpired:
            return False
        finally:
            if process.returncode != 0:  # by session, since Check gives each test a process group
                subprocess.run(["pkill", "-KILL", "--session", str(process.pid)])


def pytest(*arguments):
    return [sys.executable, "-B", "-m", "pytest", "-p", "no:cacheprovider", "-m", "not plain", *arguments]


def survey(tree, with_system):
    """Runs every test without a mutant, to see how long it takes and which it reaches."""
    folder, tests = tree / "reach", []
    folder.mkdir()

    def add(name, seconds, file, system):
        if (folder / file).exists():
            tests.append(Test(name, seconds, (folder / file).read_bytes(), system))

    for name in subprocess.check_output([tree / "build/unit", "--list"], text=True).split():
        began, env = time.monotonic(), dict(CK_RUN_CASE=name, MUTANT_REACH=str(folder), PYTEST_CURRENT_TEST=name)
        assert passes(tree, ["build/unit"], 300, **env), f"{name} fails without a mutant"
        add(name, time.monotonic() - began, name, False)
    if not with_system:
        return sorted(tests, key=lambda test: test.seconds)
    command = pytest("--junitxml=times.xml", *SYSTEM_TESTS)
    assert passes(tree, command, 900, MUTANT_REACH=str(folder)), f"see {tree}/times.xml: a test fails without a mutant"
    for case in ElementTree.parse(tree / "times.xml").iter("testcase"):
        name = f"{case.get('classname').split('.')[-1]}.py::{case.get('name')}"
        add(f"tests/system/{name}", float(case.get("time")), f"{name} (call)", True)
    return sorted(tests, key=lambda test: test.seconds)


def unit_kills(tree, reaching, number, killers):
    """Tries first the tests that have killed in the same function, and then the quickest."""
    spent = 0
    for test in sorted(reaching, key=lambda test: test.seconds / (1 + 10 * killers[test.name])):
        if spent > UNIT_SECONDS:
            break
        spent += test.seconds
        if not passes(tree, ["build/unit"], 5 + 4 * test.seconds, MUTANT=str(number), CK_RUN_CASE=test.name):
            killers[test.name] += 1
            return True
    return False


def dies(tree, tests, number, threaded, killers):
    reaching = [test for test in tests if test.reach[number]]
    if unit_kills(tree, [test for test in reaching if not test.system], number, killers):
        return True
    # The quickest of each test function, so that one with many parameters does not take every place.
    kinds = {test.name.split("[")[0]: test for test in reversed(reaching) if test.system and threaded}
    others = [test for test in reaching if test.system and threaded and test not in kinds.values()]
    chosen = (sorted(kinds.values(), key=lambda test: test.seconds) + others)[:MOST_SYSTEM_TESTS]
    command = pytest("-x", f"--basetemp={tree}/t{number}", *(test.name for test in chosen))
    survives = not chosen or passes(tree, command, 10 + 3 * sum(test.seconds for test in chosen), MUTANT=str(number))
    shutil.rmtree(tree / f"t{number}", ignore_errors=True)
    return not survives


def prepare(tree):
    """Returns the mutants' names, and the number of the first in a threaded file."""
    shutil.rmtree(tree, ignore_errors=True)
    shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".git", "build", "runs", tree.parent.name))
    names, first_threaded = [], 0
    for source in ENGINE + THREADED:
        first_threaded = len(names) if source == THREADED[0] else first_threaded
        (tree / "src" / source).write_bytes(Marker(ROOT / "src" / source, names).marked())
    env = {key: value for key, value in os.environ.items() if key not in ("MAKEFLAGS", "BUILD")}
    make = ["make", "-s", f"-j{os.cpu_count()}", "CFLAGS=-O2 -w", "LTO=", "programs", "build/unit", "build/shim.so"]
    subprocess.run(make, cwd=tree, env=env, check=True)
    return names, first_threaded


def main(build, pattern=""):
    tree = Path(build).resolve() / "mutate"
    names, first_threaded = prepare(tree)
    left = tree.with_name("mutants-unexplained.txt")
    again = left.read_text().splitlines() if pattern == "again" else []
    chosen = [
        number
        for number, name in enumerate(names)
        if (name in again if pattern == "again" else re.search(pattern, name)) and not re.search(NO_CHANGE, name)
    ]
    tests = survey(tree, any(number >= first_threaded for number in chosen))
    reasons = yaml.safe_load((ROOT / "tests/mutate/survivors.yaml").read_text())
    understood = {name for group in reasons.values() for name in group}
    tried, killed, unexplained = collections.Counter(), collections.Counter(), []
    killers = collections.defaultdict(collections.Counter)

    def is_dead(number):
        return dies(tree, tests, number, number >= first_threaded, killers[names[number].split(":")[0]])

    with concurrent.futures.ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for number, dead in zip(chosen, pool.map(is_dead, chosen)):
            file = names[number].split()[0]
            tried[file] += 1
            killed[file] += dead
            if not dead and names[number] not in understood:
                unexplained.append(names[number])
                print("survives:", names[number], flush=True)
    left.write_text("".join(f"{name}\n" for name in unexplained))
    for file in tried:
        print(f"{file:14}{killed[file]:4} of {tried[file]:4}")
    share = killed.total() / tried.total()
    print(f"{killed.total()} of {tried.total()} mutants die ({share:.1%}); {len(unexplained)} survive unexplained")
    return int(bool(unexplained) or share < LEAST_KILLED and not pattern)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if 1 < len(sys.argv) < 4 else __doc__)

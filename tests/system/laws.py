"""The tests' own laws, and FMUs made of tests/laws/model.c."""

import contextlib
import re
import subprocess
import zipfile
from pathlib import Path

from lab import BUILD, ROOT, experiment

FAULT = {name: k for k, name in enumerate(re.findall(r"^\t(\w+),", (ROOT / "tests/laws/wild.h").read_text(), re.M))}
BINARY = {2: "binaries/linux64/model.so", 3: "binaries/x86_64-linux/model.so"}

# Name, causality, value reference, FMI 3.0's type, and the other attributes. A name with [3] is an array.
VARIABLES = [
    ("v[3]", "input", 0, "Float32", 'unit="V" start="0"'),
    ("enable", "input", 3, "Boolean", 'start="false"'),
    ("state", "input", 4, "UInt8", 'start="0"'),
    ("ref[3]", "output", 5, "Float64", 'unit="A"'),
    ("count", "output", 8, "Int64", ""),
    ("was_on", "output", 9, "Boolean", ""),
    ("time", "output", 10, "Float64", 'unit="s"'),
    ("conductance", "tunable", 11, "Float64", 'declaredType="Conductance" start="0.01"'),
    ("times", "fixed", 12, "Int16", 'start="1" min="1"'),
    ("draws", "tunable", 13, "Boolean", 'start="false"'),
    ("ending", "tunable", 14, "Int32", 'start="0"'),
]


def variable_xml(version, name, role, reference, kind, attributes):
    role = f'causality="parameter" variability="{role}"' if role in ("tunable", "fixed") else f'causality="{role}"'
    stem, is_array = name.removesuffix("[3]"), name.endswith("[3]")
    if version == 3:
        dimension = '<Dimension start="3"/>' * is_array
        return f'<{kind} name="{stem}" valueReference="{reference}" {role} {attributes}>{dimension}</{kind}>'
    kind = "Real" if "Float" in kind else "Integer" if "Int" in kind else kind
    return "".join(
        f'<ScalarVariable name="{each}" valueReference="{reference + k}" {role}><{kind} {attributes}/></ScalarVariable>'
        for k, each in enumerate([f"{stem}[{k}]" for k in (1, 2, 3)] if is_array else [name])
    )


def description(version):
    token = "guid" if version == 2 else "instantiationToken"
    bounds = 'unit="S" min="0" max="0.1"'
    declared = {
        2: f'<SimpleType name="Conductance"><Real {bounds}/></SimpleType>',
        3: f'<Float64Type name="Conductance" {bounds}/>',
    }
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            f'<fmiModelDescription fmiVersion="{version}.0" {token}="{{model}}">',
            '<CoSimulation modelIdentifier="model"/>',
            f"<TypeDefinitions>{declared[version]}</TypeDefinitions>",
            '<DefaultExperiment stepSize="1e-4"/>',
            "<ModelVariables>",
            *(variable_xml(version, *variable) for variable in VARIABLES),
            "</ModelVariables></fmiModelDescription>",
        ]
    )


def pack(path, version=2, edits=(), encoding="utf-8", files=None):
    """`edits` are pairs of texts for the description. In `files`, None leaves one out."""
    text = description(version)
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    members = {
        "modelDescription.xml": text.encode(encoding),
        BINARY[version]: (BUILD / "laws/model.so").read_bytes(),
        "resources/factor": "2",
        **(files or {}),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            if content is not None:
                archive.writestr(name, content)
    return path


def with_law(file, phases=3, control=None, **law):
    return experiment(phases, control=dict(control or {}, law=dict(file=str(file), **law)))


def compile_law(path, *sources):
    command = ["cc", "-g", "-shared", "-fPIC", f"-I{ROOT}/include", f"-I{ROOT}/tests/laws", "-o", path, *sources, "-lm"]
    subprocess.run(command, check=True)
    return path


def hosts_of(process):
    """The processes in which its laws run."""
    found = []
    for task in Path(f"/proc/{process.pid}/task").iterdir():
        with contextlib.suppress(OSError):
            found += map(int, (task / "children").read_text().split())
    return found

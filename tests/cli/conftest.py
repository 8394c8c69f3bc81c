import csv
import io
import json
import subprocess
import sys
import time
from typing import NamedTuple

import pytest

from optplugins._cli import main

PYTHON = f"{json.dumps(sys.executable)}, '-S'"  # without site, it starts in a few milliseconds

STUDY = """\
method = "de"
seed = 1
max_evals = 8
command = [PYTHON, "solver.py", "{d}", "{coils}"]
minimize = "mass"
[variables]
d = { low = 0.05, high = 2.0 }
coils = { low = 2, high = 15, integer = true }
[constraints]
stress = { max = 250 }
"""

SOLVER = """\
import os, sys, time
d, coils = float(sys.argv[1]), int(sys.argv[2])
trial = int(os.path.basename(os.getcwd()))
with open("../../calls", "a") as calls:
    calls.write(f"{trial}\\n")
BEFORE
print("mass =", d * coils)
print("stress =", 100 / d)
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


class Study:
    """A folder with a TOML file and a solver, and the commands that apply to it."""

    def __init__(self, folder, capsys):
        self.folder = folder
        self.path = folder / "study.toml"
        self._capsys = capsys
        self.write(STUDY)
        self.solver()

    def write(self, text):
        self.path.write_text(text.replace("PYTHON", PYTHON), encoding="utf-8")

    def edit(self, old, new):
        text = self.path.read_text(encoding="utf-8")
        assert old in text
        self.write(text.replace(old, new))

    def set(self, line):
        self.write(f"{line}\n{self.path.read_text(encoding='utf-8')}")

    def solver(self, before=""):
        (self.folder / "solver.py").write_text(SOLVER.replace("BEFORE", before))

    def call(self, command, *arguments):
        code = main([command, str(self.path), *map(str, arguments)])
        return Outcome(code, *self._capsys.readouterr())

    def ok(self, *arguments):
        code, out, err = self.call(*arguments)
        assert code == 0, err
        return out

    def error(self, *arguments):
        code, out, err = self.call(*arguments)
        assert (code, out) == (1, "")
        assert err.startswith("optplugins: error: ")
        assert err.count("\n") == 1
        return err

    def ask(self, count=1):
        return [json.loads(line) for line in self.ok("ask", "-n", count).splitlines()]

    def status(self):
        return json.loads(self.ok("status", "--json"))

    def rows(self):
        return list(csv.DictReader(io.StringIO(self.ok("export"))))

    def calls(self):
        log = self.folder / "calls"
        return [int(line) for line in log.read_text().split()] if log.exists() else []

    def files(self):
        return {path: path.is_file() and path.read_bytes() for path in self.folder.rglob("*")}


@pytest.fixture
def study(tmp_path, capsys):
    folder = tmp_path / "my study {1}"
    folder.mkdir()
    return Study(folder, capsys)


@pytest.fixture
def start(study):
    """Starts `run` as a process of its own."""
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "optplugins", "run", study.path, *arguments]
        started.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stderr.close()


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    return wait

"""Journals that earlier releases wrote open whole, and their studies go on."""

import csv
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import optplugins as op
from journal_fixtures import reading, simulate
from optplugins._cli import main
from optplugins._storage.journal import events
from optplugins._storage.journal.file import FORMAT_VERSION

VERSION_1 = Path(__file__).parent / "version_1"  # written by commit 1fadff3; never regenerated
VERSION_3 = Path(__file__).parent / "version_3"  # written by release 0.5.0; never regenerated
VERSION_4 = Path(__file__).parent / "version_4"  # written by release 0.6.0; never regenerated
# These include version_2, which release 0.4.0 wrote.
LATER = sorted(Path(__file__).parent.glob("version_[2-9]/*.journal"))


@pytest.fixture(params=["as it falls", "rebuilt"])
def either_way(request, monkeypatch):
    """Whether the log still replays depends on the machine, so the other path is forced too."""
    if request.param == "rebuilt":
        replay = events.replay
        monkeypatch.setattr(
            events, "replay", lambda study, log: len(log) < 9 and replay(study, log)
        )


@pytest.mark.parametrize(
    "method", [journal.stem for journal in sorted(VERSION_1.glob("*.journal"))]
)
def test_each_methods_journal_opens_whole_and_continues(method, path, either_way):
    shutil.copy(VERSION_1 / f"{method}.journal", path)
    released = json.loads((VERSION_1 / f"{method}.json").read_text())
    opt = op.load(path)
    now = reading(opt)
    history, old = now.pop("history"), released.pop("history")
    assert now == released
    # That release showed no output of a failed run, although its journal kept them.
    partial = np.array(old["ids"]) % 13 == 4
    for column in old:
        rows = ~partial if column in "fgh" else slice(None)
        np.testing.assert_array_equal(np.array(history[column])[rows], np.array(old[column])[rows])
    assert partial.any()
    for row in np.flatnonzero(partial):
        f, g, _ = simulate(np.array(old["x"][row]))
        np.testing.assert_allclose([history["f"][row], *history["g"][row]], [f, np.nan, g[1]])

    result = op.run(opt, simulate)
    assert result.n_evals == 120
    assert result.history.x[: len(old["x"])].tolist() == old["x"]
    assert len(np.unique(result.history.x, axis=0)) == len(result.history)
    assert set(released["pending"]["ids"]) <= set(result.history.ids.tolist())
    assert op.load(path).result().history.x.tolist() == result.history.x.tolist()


@pytest.mark.parametrize("journal", LATER, ids=lambda one: f"{one.parent.name}-{one.stem}")
def test_a_journal_with_changed_bounds_and_retractions_opens_whole(journal, path, either_way):
    shutil.copy(journal, path)
    opt = op.load(path)
    assert json.dumps(reading(opt)) + "\n" == journal.with_suffix(".json").read_text()
    assert opt.result().own_time > 0
    for design in (trial.params for trial in opt.ask(3)):
        assert design["a"] == round(design["a"], 2) <= 4 - design["n"] / 2
        assert design["c"] in ("oak", "steel")


def version_and_log(path):
    with closing(sqlite3.connect(path)) as database:
        ((version,),) = database.execute("PRAGMA user_version")
        return version, database.execute("SELECT * FROM events").fetchall()


@pytest.mark.parametrize("statement", ["PRAGMA user_version =", "INSERT INTO events", "COMMIT"])
def test_a_kill_during_the_migration_leaves_one_version_or_the_other(statement, path):
    code = """
import os, sys, optplugins as op
from optplugins._storage.journal.file import JournalFile
opt, execute = op.load(sys.argv[1]), JournalFile._execute
def killed_after(self, statement, *values):
    rows = execute(self, statement, *values)
    return os.kill(os.getpid(), 9) if statement.startswith(sys.argv[2]) else rows
JournalFile._execute = killed_after
opt.retract(0)
"""
    shutil.copy(VERSION_1 / "de.journal", path)
    _, log = version_and_log(path)
    assert subprocess.run([sys.executable, "-c", code, path, statement]).returncode == -9
    is_done = statement == "COMMIT"
    assert (0 in op.load(path).result().history.ids) != is_done
    version, now = version_and_log(path)
    assert (version, now[: len(log)], len(now)) == (
        FORMAT_VERSION if is_done else 1,
        log,
        len(log) + is_done,
    )


def test_a_command_line_study_opens_whole_and_continues(path, capsys, either_way):
    folder = shutil.copytree(VERSION_1 / "command_line", path)

    def call(command, *arguments):
        assert main([command, str(folder / "study.toml"), *arguments]) == 0
        return capsys.readouterr().out

    exported = (folder / "export.csv").read_text()
    assert call("export") == exported
    now, old = (
        json.loads(call("status", "--json")),
        json.loads((folder / "status.json").read_text()),
    )
    assert now.pop("message").startswith(old.pop("message"))
    assert now == old | {"own_time": 0}
    assert call("add", str(folder / "added.csv")) == "Added 0 row(s); 2 already known.\n"
    call("run")
    assert call("export").startswith(exported)
    rows = list(csv.DictReader(call("export").splitlines()))
    assert len(rows) == 24 + 2
    assert "16" in [row["id"] for row in rows]  # it was pending


def test_a_command_line_study_with_a_front_opens_whole(path, capsys, either_way):
    study = shutil.copytree(VERSION_3 / "command_line", path) / "study.toml"
    assert main(["export", str(study)]) == 0
    assert capsys.readouterr().out == study.with_name("export.csv").read_text()
    assert main(["ask", str(study)]) == 0
    assert json.loads(capsys.readouterr().out)["id"] == 6


def test_a_command_line_study_with_edited_limits_opens_whole(path, capsys, either_way):
    study = shutil.copytree(VERSION_4 / "command_line", path) / "study.toml"
    exported = study.with_name("export.csv").read_text()
    assert main(["run", str(study)]) == 0
    assert "12 of 12" in capsys.readouterr().out
    assert main(["export", str(study)]) == 0
    assert capsys.readouterr().out.startswith(exported)


def test_every_kind_of_event_and_value_is_read(path):
    with closing(sqlite3.connect(path)) as database:
        database.executescript((VERSION_1 / "every_event.sql").read_text())
    opt = op.load(path)
    result = opt.result()
    assert result.history.ids.tolist() == [0, 1, 2, 3, -1]
    np.testing.assert_array_equal(result.history.f, [4.0, np.nan, np.nan, 3.0, 2.0])
    np.testing.assert_array_equal(result.history.g[:, 0], [-1.0, np.nan, np.inf, -2.0, -3.0])
    assert result.history.failed.tolist() == [False, True, False, False, False]
    assert result.history.x[3].tolist() == [0.5, 2.0, 3.0, 1.0]
    assert result.params == {"a": 0.25, "b": 1.0, "n": 4, "c": {"k": [1.5]}}
    assert (result.n_rejected, opt.pending.ids.tolist(), opt.max_evals) == (1, [6], 12)
    assert op.run(opt, lambda x: (x @ x, -1, 0)).n_evals == 12

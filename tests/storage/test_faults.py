import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import numpy as np
import pytest

import optplugins as op
from optplugins._storage.journal import snapshot
from optplugins._storage.journal.file import JournalFile, connect, uri_of

BOUNDS = {"a": (-2, 2), "b": (-2, 2)}


@pytest.fixture
def opt(path):
    opt = op.DE(BOUNDS, max_evals=500, seed=1, pop_size=10, journal=path)
    op.run(opt, lambda x: x[0], callback=lambda result: result.n_evals == 20)
    return opt


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(statement)


def assert_refused_untouched(path, cause):
    before = path.read_bytes()
    for reopen in (op.load, lambda path: op.DE(BOUNDS, journal=path)):
        with pytest.raises(op.JournalError, match=cause):
            reopen(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"method": "pso"}, "method is 'de' there, but 'pso' here"),
        ({"bounds": {"a": (-2, 2), "b": (-2, 3)}}, "variable 'b'"),
        ({"bounds": {"a": (-2, 2), "b": op.Integer(-2, 2)}}, "variable 'b'"),
        ({"bounds": {"b": (-2, 2), "a": (-2, 2)}}, "list of variables"),
        ({"seed": 2}, "seed is 1 there"),
        ({"eq_tol": 0.1}, "eq_tol"),
        ({"x0": [0, 0]}, "x0"),
    ],
)
def test_a_different_problem_is_refused(opt, path, change, cause):
    before = path.read_bytes()
    with pytest.raises(op.JournalError, match=f"different problem.*{cause}"):
        op.create(**{"method": "de", "bounds": BOUNDS, "max_evals": 99} | change, journal=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("PRAGMA user_version = 5", "version 5, newer"),
        ("PRAGMA application_id = 0", "not an optplugins journal"),
        ("DELETE FROM events WHERE seq = 5", "damaged.*event 5"),
        ("UPDATE events SET data = replace(data, '1', '2') WHERE seq = 3", "damaged.*event 3"),
        ("UPDATE events SET data = NULL WHERE seq = 0", "damaged"),
        ("DELETE FROM events", "damaged"),
        ("DROP TABLE events", "damaged"),
    ],
)
def test_an_altered_journal_is_refused(opt, path, statement, cause):
    sql(path, statement)
    assert_refused_untouched(path, cause)


@pytest.mark.parametrize("content", [b"\n", b"a,b\n1,2\n", bytes(8192)], ids=len)
def test_a_foreign_file_is_refused(path, content):
    path.write_bytes(content)
    assert_refused_untouched(path, "not an optplugins journal")


@pytest.mark.parametrize("share", [0.001, 0.3, 0.5, 0.99])
def test_a_truncated_journal_is_refused(opt, path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert_refused_untouched(path, "damaged")


def test_a_flipped_byte_is_reported_or_harmless(always_snapshot, opt, path):
    sound, expected, refusals = path.read_bytes(), opt.result().history.f.tolist(), 0
    for position in [*range(0, 120, 3), *range(120, len(sound), len(sound) // 150)]:
        path.write_bytes(sound[:position] + bytes([sound[position] ^ 0x81]) + sound[position + 1 :])
        try:
            assert op.load(path).result().history.f.tolist() == expected
        except op.JournalError:
            refusals += 1
    assert refusals > 10


def test_bad_paths(path):
    with pytest.raises(FileNotFoundError, match="no such journal"):
        op.load(path)
    for place in (path / "inside", path.parent):
        with pytest.raises(op.JournalError, match="cannot be opened"):
            op.DE(BOUNDS, journal=place)
    for wrong in (True, ""):
        with pytest.raises(ValueError, match="journal must be the path"):
            op.DE(BOUNDS, journal=wrong)
    assert not path.exists()


def test_an_empty_file_can_be_started_but_not_loaded(path):
    path.touch()
    with pytest.raises(op.JournalError, match="is empty"):
        op.load(path)
    op.DE(BOUNDS, max_evals=7, journal=path)
    assert op.load(path).max_evals == 7


def test_a_journal_removed_or_replaced_while_in_use(opt, path):
    path.unlink()
    with pytest.raises(op.JournalError, match="cannot be opened"):
        opt.ask()
    op.DE(BOUNDS, journal=path)
    with pytest.raises(op.JournalError, match="replaced"):
        opt.ask()


def test_a_choice_that_cannot_be_stored_writes_nothing(path):
    with pytest.raises(ValueError, match=r"cannot store.*variable 'f'"):
        op.DE({"f": op.Choice([np.sin, np.cos])}, journal=path)
    assert not path.exists()


def test_a_full_disk_loses_nothing_and_the_tell_can_be_repeated(opt, path, monkeypatch):
    batch, append = opt.ask(400), JournalFile.append

    def without_room(file, event):
        file._execute("PRAGMA max_page_count = 1")  # SQLite reports this as a full disk
        append(file, event)

    with monkeypatch.context() as patch, pytest.raises(op.JournalError, match="disk is full"):
        patch.setattr(JournalFile, "append", without_room)
        opt.tell(batch, batch.x[:, 0])
    assert opt.n_evals == op.load(path).n_evals == 20
    opt.tell(batch, batch.x[:, 0])
    assert op.load(path).n_evals == 420


@pytest.mark.parametrize(("statement", "told"), [("INSERT", 20), ("COMMIT", 21)])
def test_ctrl_c_in_a_tell_leaves_memory_and_file_agreeing(opt, path, monkeypatch, statement, told):
    (trial,), execute = opt.ask(1), JournalFile._execute

    def interrupted(file, text, *values):
        rows = execute(file, text, *values)
        if text.startswith(statement):
            raise KeyboardInterrupt
        return rows

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(JournalFile, "_execute", interrupted)
        opt.tell(trial, 1.0)
    assert opt.n_evals == op.load(path).n_evals == told


def test_a_refused_call_is_not_logged(opt, path):
    before = path.read_bytes()
    with pytest.raises(ValueError, match="already told"):
        opt.tell(0, 1.0)
    assert path.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_tell_that_returned_survives_kill_9(opt, path):
    code = """
import sys, optplugins as op
opt = op.load(sys.argv[1], max_evals=10**6)
while True:
    opt.tell(opt.ask(1), 1.0)
    print(opt.n_evals, flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", code, path], stdout=subprocess.PIPE) as process:
        lines = [process.stdout.readline() for _ in range(30)]
        process.kill()
        told = int([*lines, *process.stdout][-1])
    assert told <= op.load(path).n_evals <= told + 1


@pytest.mark.parametrize(
    "node",
    [
        ["object", 0, ["subprocess", "Popen"], {}],
        ["object", 0, ["optplugins._running.pool", "Pool"], {}],
        ["object", 0, ["optplugins._core.dispatch", "ThreadpoolController"], {}],
        ["record", 0, ["optplugins._numerics.arrays", "as_floats"], []],
        ["array", 0, "O", [0], "C", [0, 0]],
    ],
)
def test_a_snapshot_can_name_only_the_classes_of_a_study(node):
    text = json.dumps(node).encode()
    with pytest.raises((TypeError, ValueError), match=r"cannot be part|OBJECT"):
        snapshot.loads(len(text).to_bytes(8) + text)


def test_a_snapshot_keeps_sharing_layout_and_random_streams():
    rng, shared = np.random.default_rng(1), np.asfortranarray(np.eye(2, 3))
    rng.spawn(1), rng.random()
    state = {"rng": rng, (1, b""): [shared, shared], "scalars": [np.int8(3), 2**70, -np.inf]}
    state["self"] = state
    loaded = snapshot.loads(snapshot.dumps(state))
    first, second = loaded[1, b""]
    assert loaded["self"] is loaded
    assert first is second and first.flags.f_contiguous and first.flags.writeable
    assert repr(loaded["scalars"]) == repr(state["scalars"])
    assert loaded["rng"].random() == rng.random()
    assert loaded["rng"].spawn(1)[0].random() == rng.spawn(1)[0].random()


def test_an_unlisted_error_of_sqlite_is_quoted_and_not_called_damage(opt, monkeypatch):
    def too_large(self, event):
        self._database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 10)
        append(self, event)

    append = JournalFile.append
    monkeypatch.setattr(JournalFile, "append", too_large)
    with pytest.raises(op.JournalError, match="SQLite says: string or blob too big") as caught:
        opt.ask(1)
    assert "damaged" not in str(caught.value)


def test_a_windows_share_gives_a_uri_that_sqlite_takes(tmp_path):
    assert uri_of(PureWindowsPath(r"C:\a b\j")) == "file:///C:/a%20b/j"
    server, *rest = tmp_path.parts[1:]
    uri = uri_of(PureWindowsPath(rf"\\{server}\{rest[0]}", *rest[1:], "j"))
    assert uri.startswith(f"file:////{server}/")
    sqlite3.connect(f"{uri}?mode=rwc", uri=True).close()  # POSIX reads //a/b as /a/b
    assert (tmp_path / "j").exists()


def test_a_commit_asks_for_a_full_sync(opt, path):
    with connect(path) as file, file.writing():
        assert file._execute("PRAGMA fullfsync") == [(1,)]

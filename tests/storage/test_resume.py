import copy
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import optplugins as op
from optplugins._storage.journal import events, snapshot
from optplugins._storage.journal.header import DescribedPath

MIXED = {
    "a": (-2, 2),
    "b": op.Real(0.1, 10, log=True),
    "n": op.Integer(0, 9),
    "c": op.Choice(["steel", (1, 2), None, {"k": [1.5]}]),
}
SQUARE = [(-2, 2)] * 2


def sphere(x):
    return float(x @ x)


def eventful_step(opt, step):
    """Every kind of change, with trials left pending. Returns what was asked."""
    batch = opt.ask(3 if step % 2 else None)
    for trial in opt.pending[1:]:
        if trial.id % 11 == 3:
            opt.cancel(trial)
        elif trial.id % 11 == 5:
            opt.reject(trial, 0.5)
        elif trial.id % 11 == 7:
            opt.fail(trial)
        elif trial.id % 11 == 9:
            opt.tell(trial, 3.0, [np.inf], [0.0], x=trial.x * [0.5, 1, 1, 1])
        else:
            opt.tell(trial, sphere(trial.x), [0.5 - trial.x[0]], [1e-5 * trial.x[1]])
    if step % 4 == 3:
        opt.add([step / 50, 1, 1, 0], 2.0, [-1.0], [0.0])
        opt.fail(opt.pending)
        opt.max_evals += 1
    return batch.ids.tolist(), batch.x.tolist()


def assert_same(opt, expected):
    np.testing.assert_array_equal(opt.pending.ids, expected.pending.ids)
    assert [t.params for t in opt.pending] == [t.params for t in expected.pending]
    got, wanted = opt.result(), expected.result()
    for name in ("params", "n_evals", "n_failed", "n_rejected", "status"):
        assert getattr(got, name) == getattr(wanted, name)
    for column in ("ids", "x", "f", "g", "h", "failed"):
        np.testing.assert_array_equal(getattr(got.history, column), getattr(wanted.history, column))


@pytest.mark.parametrize("method", op.METHODS)
def test_the_log_alone_continues_exactly(method, path, monkeypatch):
    monkeypatch.setattr("optplugins._storage.journal.store._REPLAY_SECONDS", np.inf)
    options = {"seed": 1, "max_evals": 900, "x0": [1, 1, 1, 1]}
    plain, opt = (
        op.create(method, MIXED, **options),
        op.create(method, MIXED, journal=path, **options),
    )
    for step in range(10):
        assert eventful_step(opt, step) == eventful_step(plain, step)
        opt = op.load(path) if step == 6 else opt
    assert type(opt) is type(plain)
    assert_same(opt, plain)


@pytest.mark.parametrize("preset", ["tuned", "paper"])
@pytest.mark.parametrize("method", op.METHODS)
def test_a_snapshot_alone_continues_exactly(method, preset, path, always_snapshot, monkeypatch):
    monkeypatch.setattr(events, "replay", lambda study, tail: not tail)
    options = {"seed": 1, "max_evals": 900, "preset": preset, "max_history": 20}
    plain = op.create(method, MIXED, **options)
    opt = op.create(method, MIXED, journal=path, **options)
    for step in range(10):
        with monkeypatch.context() as patch:  # one snapshot per step is enough
            patch.setattr("optplugins._storage.journal.store._REPLAY_SECONDS", np.inf)
            assert eventful_step(opt, step) == eventful_step(plain, step)
        opt.max_evals = plain.max_evals = plain.max_evals + 1
        opt = op.load(path)
    assert_same(opt, plain)


@pytest.mark.parametrize("method", op.METHODS)
def test_every_phase_of_a_search_fits_in_a_snapshot(method):
    problem = op.problems.get("spring")
    budget = 60 if method == "rbf" else 250
    opt = op.create(method, problem.bounds, max_evals=budget, seed=1)
    plain = op.run(copy.deepcopy(opt), problem.evaluate)

    def through_a_snapshot(result):
        if result.n_evals % 13 == 0:
            opt._store._study = snapshot.loads(snapshot.dumps(opt._store.read()))

    restored = op.run(opt, problem.evaluate, callback=through_a_snapshot)
    np.testing.assert_array_equal(restored.history.x, plain.history.x)


def test_load_raises_the_budget_for_good(path):
    op.run(op.DE(SQUARE, max_evals=10, journal=path), sphere)
    assert op.load(path).done
    assert op.run(op.load(path, max_evals=25), sphere).n_evals == 25
    with pytest.raises(ValueError, match="max_evals=24 is below"):
        op.load(path, max_evals=24)
    assert op.load(path).max_evals == 25


def test_running_a_script_again_resumes_with_its_stopping_rules(path):
    first = op.run(op.DE(SQUARE, max_evals=30, target=100, journal=path), sphere)
    assert op.DE(SQUARE, max_time=0, journal=path).result().status == "max_time"
    second = op.run(op.DE(SQUARE, max_evals=40, journal=str(path)), sphere)
    assert (first.n_evals, second.n_evals) == (1, 40)
    assert second.history.f[0] == first.fun
    assert op.load(path).result().status == "max_evals"


def test_a_description_is_kept_and_compared(path):
    op.DE(SQUARE, journal=DescribedPath(path, {"stress": (0, 250)}))
    op.DE(SQUARE, journal=DescribedPath(path, {"stress": (0, 250)}))
    assert op.load(path)._store.header.description == {"stress": [0, 250]}
    with pytest.raises(op.JournalError, match=r"stress is \[0, 250\] there, but \[0, 300\] here"):
        op.DE(SQUARE, journal=DescribedPath(path, {"stress": (0, 300)}))


def test_notes_are_kept_in_order_and_change_nothing(path):
    opt = op.DE(SQUARE, seed=1, journal=path)
    notes = [{"x": "not a design"}, {"outputs": [0.1, None]}]
    for note in notes:
        opt._store.note(note)
    assert op.load(path)._store.notes() == notes
    np.testing.assert_array_equal(op.load(path).ask().x, op.DE(SQUARE, seed=1).ask().x)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda opt: pickle.loads(pickle.dumps(opt))])
def test_a_copy_continues_exactly_and_leaves_the_journal_alone(path, duplicate):
    opt = op.DE(SQUARE, max_evals=30, journal=path)
    opt.ask(2)
    twin, before = duplicate(opt), path.read_bytes()
    op.run(twin, sphere)
    assert path.read_bytes() == before
    op.run(opt, sphere)
    assert_same(twin, opt)


def test_looking_and_polling_write_nothing(path):
    opt = op.DE(SQUARE, max_evals=3, journal=path)
    opt.ask(3), opt.ask()
    before = path.read_bytes()
    assert not opt.ask()
    assert op.load(path).result().n_evals == 0
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_change_of_directory_does_not_lose_the_journal(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    opt = op.DE(SQUARE, max_evals=3, journal=path.name)
    monkeypatch.chdir("/")
    op.run(opt, sphere)
    assert op.load(path).n_evals == 3


@pytest.mark.parametrize("method", op.METHODS)
def test_a_changed_algorithm_goes_on_from_all_results(method, path, monkeypatch, always_snapshot):
    old = op.create(method, MIXED, seed=1, max_evals=900, x0=[1, 1, 1, 1], journal=path)
    for step in range(6):
        eventful_step(old, step)
    expected, propose = copy.deepcopy(old), type(old)._method.propose

    def changed(algorithm, wanted):
        proposal = propose(algorithm, wanted)
        return proposal._replace(u=0.999 * proposal.u)

    monkeypatch.setattr(type(old)._method, "propose", changed)
    monkeypatch.setattr(snapshot, "fingerprint", lambda: "a later release")
    opt = op.load(path)
    assert_same(opt, expected)
    for step in range(6, 9):
        twin = copy.deepcopy(opt)
        opt = op.load(path)
        assert eventful_step(opt, step) == eventful_step(twin, step)
    assert opt.n_evals > expected.n_evals


def test_new_code_with_the_same_behaviour_continues_exactly(path, monkeypatch, always_snapshot):
    old = op.DE(MIXED, journal=path)
    eventful_step(old, 0)
    twin = copy.deepcopy(old)
    monkeypatch.setattr(snapshot, "fingerprint", lambda: "a later release")
    monkeypatch.setattr(snapshot, "loads", pytest.fail)
    assert eventful_step(op.load(path), 1) == eventful_step(twin, 1)


def take_turns(opt):
    while batch := opt.ask(1):
        opt.tell(batch, batch.x[:, 0])
        assert opt.result().n_evals > 0


def assert_each_told_once(path, count):
    history = op.load(path).result().history
    assert sorted(history.ids) == list(range(count))
    assert len(np.unique(history.x, axis=0)) == count
    np.testing.assert_array_equal(history.f, history.x[:, 0])


def test_threads_share_an_optimizer_or_a_file(path):
    shared = op.DE(SQUARE, max_evals=100, journal=path)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(take_turns, [shared, shared, op.load(path), op.load(path)]))
    assert_each_told_once(path, 100)


def test_processes_start_and_share_one_journal(path):
    code = """
import sys, time, optplugins as op
print(flush=True), input()
opt = op.DE([(-2, 2)] * 2, max_evals=90, journal=sys.argv[1])
op.run(opt, lambda x: time.sleep(0.002) or x[0])
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    processes = [subprocess.Popen([sys.executable, "-c", code, path], **pipes) for _ in range(2)]
    for process in processes:
        process.stdout.readline()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda process: process.communicate(b"\n"), processes))
    assert [process.returncode for process in processes] == [0, 0]
    assert_each_told_once(path, 90)


def test_each_result_of_a_run_is_in_the_file_before_the_next_starts(path):
    def simulate(x):
        return op.load(shutil.copy(path, path.with_name("copy"))).n_evals

    history = op.run(op.DE(SQUARE, max_evals=12, journal=path), simulate).history
    assert history.f.tolist() == list(range(12))

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import cloudpickle
import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster, get_worker

import optplugins as op

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses sleep and process groups")

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import a test module

ORIGIN = [0.0, 0.0]


def de(max_evals, **options):
    return op.create("de", [(-1, 1)] * 2, max_evals=max_evals, seed=1, x0=ORIGIN, **options)


def note(folder, pid):
    (folder / str(pid)).touch()


def noted(folder):
    return [int(path.name) for path in folder.iterdir() if path.name.isdigit()]


def hang(folder):
    solver = subprocess.Popen(["sleep", "600"])
    note(folder, solver.pid)
    solver.wait()


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return bool(condition())


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def all_gone(folder):
    return noted(folder) and eventually(lambda: not any(map(is_alive, noted(folder))))


def assert_matched(result, max_evals, failed=()):
    """Every result belongs to its own design: the simulators here return x[0]."""
    history = result.history
    assert len(np.unique(history.x, axis=0)) == result.n_evals == max_evals
    assert sorted(history.x[history.failed].tolist()) == list(failed)
    np.testing.assert_array_equal(history.f[~history.failed], history.x[~history.failed, 0])


def test_a_pool_takes_a_lambda_and_leaves_no_process(tmp_path):
    result = op.run(de(30), lambda x: note(tmp_path, os.getpid()) or x[0], workers=2)
    assert_matched(result, 30)
    assert os.getpid() not in noted(tmp_path)
    assert not any(map(psutil.pid_exists, noted(tmp_path)))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_hung_worker_is_ended_with_its_solver(tmp_path, workers):
    result = op.run(
        de(8), lambda x: x[0] if x.any() else hang(tmp_path), workers=workers, timeout=1
    )
    assert_matched(result, 8, failed=[ORIGIN])
    assert all_gone(tmp_path)


def test_one_worker_with_a_time_out_searches_like_a_serial_run():
    limited = op.run(de(40, pop_size=8), lambda x: x[0], timeout=60)
    serial = op.run(de(40, pop_size=8), lambda x: x[0])
    np.testing.assert_array_equal(limited.history.x, serial.history.x)


def test_a_dead_worker_costs_nothing_and_disturbs_no_other(tmp_path):
    def simulate(x):
        with (tmp_path / "calls").open("a") as calls:
            print(x[0], file=calls)
        if not x.any() and not noted(tmp_path):
            note(tmp_path, subprocess.Popen(["sleep", "600"]).pid)
            os._exit(1)
        time.sleep(0.05)
        return x[0]

    assert_matched(op.run(de(10), simulate, workers=2), 10)
    assert len((tmp_path / "calls").read_text().split()) == 11
    assert all_gone(tmp_path)


def test_a_design_that_always_kills_its_worker_fails_after_three_attempts(tmp_path):
    def simulate(x):
        return x[0] if x.any() else note(tmp_path, os.getpid()) or os._exit(1)

    assert_matched(op.run(de(6), simulate, workers=2), 6, failed=[ORIGIN])
    assert len(noted(tmp_path)) == 3


def test_an_error_ends_the_other_jobs_and_keeps_what_finished(tmp_path):
    class TwoPartError(Exception):  # pickle cannot rebuild it
        def __init__(self, part, reason):
            super().__init__(f"{part} {reason}")

    calls = itertools.count()

    def simulate(x):
        if not x.any():
            hang(tmp_path)
        if next(calls) == 3 and eventually(lambda: noted(tmp_path)):
            raise TwoPartError("mesh", "folded")
        return x[0]

    opt = de(10)
    with pytest.raises(RuntimeError, match=r"(?s)TwoPartError: mesh folded.*in simulate"):
        op.run(opt, simulate, workers=2)
    assert (opt.n_evals, len(opt.pending)) == (3, 2)
    assert all_gone(tmp_path)
    assert_matched(op.run(opt, lambda x: x[0]), 10)


def test_a_simulator_that_cannot_be_sent_is_no_failed_point():
    lock, opt = threading.Lock(), de(5)
    with pytest.raises(TypeError, match="cannot be sent"):
        op.run(opt, lambda x: lock.locked(), workers=2, on_error="fail")
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as pool, pytest.raises(Exception, match=r"pickle|local"):
        op.run(opt, lambda x: 0.0, workers=pool, on_error="fail")
    assert opt.n_evals == 0


SCRIPT = """
import os, pathlib, subprocess, optplugins as op
opt = op.DE([(0, 1)], max_evals=9, x0=[[0.1], [0.2], [0.3], [0.4], [0.5]], journal="journal")
def simulate(x):
    if x[0] > 0.35:
        solver = subprocess.Popen(["sleep", "600"])
        for pid in (solver.pid, os.getpid()):
            pathlib.Path(str(pid)).touch()
        solver.wait()
    return x[0]
op.run(opt, simulate, workers=2, on_error="fail")
"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_an_interrupted_or_killed_run(tmp_path, how):
    command = [sys.executable, "-c", SCRIPT]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as process:
        hanging = eventually(lambda: len(noted(tmp_path)) == 4)
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    assert hanging
    assert process.returncode == -how
    assert all_gone(tmp_path)
    opt = op.load(tmp_path / "journal")
    assert sorted(opt.result().history.f) == [0.1, 0.2, 0.3]
    assert opt.pending.x.tolist() == [[0.4], [0.5]]


@pytest.mark.parametrize("method", op.METHODS)
def test_a_slow_job_holds_up_no_other_worker(method):
    finished, others_done = itertools.count(1), threading.Event()

    def simulate(x):
        if not x.any():
            assert others_done.wait(60)
        elif next(finished) == 29:
            others_done.set()
        return x[0]

    opt = op.create(method, [(-1, 1)] * 2, max_evals=30, seed=1, x0=ORIGIN)
    with ThreadPoolExecutor(3) as pool:
        assert_matched(op.run(opt, simulate, workers=pool), 30)


def test_an_executor_is_filled_whatever_the_number_of_cores():
    everyone = threading.Barrier(12, timeout=30)
    with ThreadPoolExecutor(12) as pool:
        assert_matched(op.run(de(24), lambda x: x[0] + 0 * everyone.wait(), workers=pool), 24)
        assert pool.submit(int).result() == 0


def test_a_time_out_frees_an_executors_thread_and_ends_its_solver(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        result = op.run(
            de(5), lambda x: x[0] if x.any() else hang(tmp_path), workers=pool, timeout=1
        )
    assert_matched(result, 5, failed=[ORIGIN])
    assert all_gone(tmp_path)


def test_a_vectorized_batch_is_shared_out():
    sizes = []
    with ThreadPoolExecutor(4) as pool:
        result = op.run(
            de(40, pop_size=20),
            lambda x: sizes.append(len(x)) or x[:, 0],
            workers=pool,
            vectorized=True,
        )
    assert_matched(result, 40)
    assert sizes[:4] == [5] * 4


def test_jobs_under_way_at_a_stop_are_kept():
    calls, opt = [], de(100)
    with ThreadPoolExecutor(4) as pool:
        result = op.run(opt, lambda x: calls.append(x) or x[0], workers=pool, callback=bool)
    assert (result.status, result.n_evals, len(calls), len(opt.pending)) == ("stopped", 4, 4, 0)


def test_an_executor_that_cannot_recover_says_so():
    opt = de(5)
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), os._exit, (1,))
    with pool, pytest.raises(BrokenExecutor, match="new executor"):
        op.run(opt, sum, workers=pool, on_error="fail")
    assert opt.n_evals == 0


@contextmanager
def dask_client(patience="10 minutes", **shape):
    scheduler = {"dashboard": False, "allowed_failures": 0}  # every retry is then up to run
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": patience}),
        LocalCluster(**shape, **addresses, scheduler_kwargs=scheduler) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_dask_blames_only_the_design_that_kills_a_shared_worker():
    def simulate(x):
        time.sleep(0.6 if x.any() else 0.2)
        return x[0] if x.any() else os._exit(1)

    with dask_client(n_workers=1, threads_per_worker=2) as client:
        assert_matched(op.run(de(2), simulate, workers=client), 2, failed=[ORIGIN])


def test_a_local_cluster_that_gives_up_its_last_worker_gets_it_back(tmp_path):
    def simulate(x):
        return x[0] if noted(tmp_path) else note(tmp_path, os.getpid()) or os._exit(1)

    with dask_client(patience="10 ms", n_workers=1, threads_per_worker=1) as client:
        assert_matched(op.run(de(2), simulate, workers=client), 2)


def test_a_dask_cluster_that_will_get_no_worker_is_an_error(monkeypatch):
    monkeypatch.setattr("optplugins._running.cluster._DESERTED_SECONDS", 0)
    opt = de(2)
    with dask_client(n_workers=0) as client, pytest.raises(RuntimeError, match="no workers"):
        op.run(opt, sum, workers=client, on_error="fail")
    assert opt.n_evals == 0


def test_dask_with_errors_a_hang_and_a_dying_worker(tmp_path):
    def simulate(x):
        if x[0] == 0.1 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        if x[0] == 0.2:
            hang(tmp_path)
        if x[0] == 0.3:
            raise OSError("mesh")
        return x[0]

    opt = op.create("de", [(0, 1)], max_evals=20, seed=1, x0=[[0.1], [0.2], [0.3]])
    with dask_client(n_workers=2, threads_per_worker=1) as client:
        result = op.run(opt, simulate, workers=client, timeout=1, on_error="fail")
        assert all_gone(tmp_path)
    assert (tmp_path / "died").exists()
    assert_matched(result, 20, failed=[[0.2], [0.3]])
    with pytest.raises(ValueError, match="open"):
        op.run(de(5), simulate, workers=client)


def leave(x, how=sys.exit):
    return x[0] if x.any() else how()


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("how", "words"), [(sys.exit, r"called sys.exit\(None\)"), (interrupt, "KeyboardInterrupt")]
)
@pytest.mark.parametrize("timeout", [None, 60])
def test_on_error_applies_to_whatever_a_thread_raises(how, words, timeout):
    with ThreadPoolExecutor(2) as threads:
        settings = {"simulate": lambda x: leave(x, how), "workers": threads, "timeout": timeout}
        assert_matched(op.run(de(4), **settings, on_error="fail"), 4, failed=[ORIGIN])
        with pytest.raises(RuntimeError, match=words):
            op.run(de(4), **settings)


def failures_within_a_time_limit(results):
    results.put(op.run(de(4), leave, timeout=60, on_error="fail").n_failed)


def test_a_daemon_process_may_use_a_time_out_and_its_worker_may_exit():
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    daemon = context.Process(target=failures_within_a_time_limit, args=(results,), daemon=True)
    daemon.start()
    daemon.join(60)
    assert (daemon.exitcode, results.get() if daemon.exitcode == 0 else None) == (0, 1)


def test_an_error_is_made_portable_wherever_the_job_was_pickled():
    class PicklingThreads(ThreadPoolExecutor):  # the same pid, as in two containers
        def submit(self, *call):
            function, *arguments = cloudpickle.loads(cloudpickle.dumps(call))
            return super().submit(
                lambda: cloudpickle.loads(cloudpickle.dumps(function(*arguments)))
            )

    def simulate(x):
        raise ValueError(threading.Lock())

    with PicklingThreads(1) as threads:
        assert op.run(de(2), simulate, workers=threads, on_error="fail").n_failed == 2


def test_a_worker_with_a_large_model_is_not_taken_for_leaking():
    def simulate(x):
        from loky import process_executor

        return float(process_executor._MAX_MEMORY_LEAK_SIZE)

    assert op.run(de(1), simulate, timeout=60).fun > 1e15


def test_an_adaptive_cluster_grows_and_each_thread_still_has_one_job():
    def simulate(x):
        get_worker()  # under a time-out too
        time.sleep(0.15)
        return x[0]

    def note_size(_):
        sizes.append((len(client.nthreads()), len(opt.pending)))
        return sizes[-1][0] == 3

    opt, sizes = de(200, pop_size=4), []
    with dask_client(n_workers=0, threads_per_worker=1, processes=False, protocol="tcp") as client:
        client.cluster.adapt(minimum=0, maximum=3, interval="50ms", target_duration="100ms")
        result = op.run(opt, simulate, workers=client, timeout=60, callback=note_size)
    assert (result.status, result.n_failed) == ("stopped", 0)
    assert max(pending for _, pending in sizes) <= 4

"""Kills at random moments, how busy workers are kept, and how quickly a journal answers.

python -m benchmarks.resilience [--parts kills busy reopen] [--methods de auto]
"""

import argparse
import itertools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import optplugins as op

PROBLEM = op.problems.get("spring")
KILLS = 20
WORKERS = 8
STUDY = """\
max_evals = 600
seed = 1
minimize = "weight"
[variables]
wire = { low = 0.05, high = 2.0 }
coil = { low = 0.25, high = 1.3 }
turns = { low = 2.0, high = 15.0 }
[constraints]
deflection = { max = 0 }
stress = { max = 0 }
surge = { max = 0 }
diameter = { max = 0 }
"""


def create(method, max_evals, journal=None):
    return op.create(method, PROBLEM.bounds, max_evals=max_evals, seed=1, journal=journal)


def lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []


def run_logged(method: str, workers: int, folder: Path, life: int) -> None:
    """Note each design as its simulation starts, and each result once its tell has returned."""
    evaluate = PROBLEM.evaluate

    def simulate(x):
        with (folder / f"started{life}").open("a") as log:
            log.write(f"{x.tolist()}\n")
        time.sleep(0.02 * workers)
        return evaluate(x)

    def note(result):
        with (folder / "told").open("a") as log:
            log.write(f"{result.history.x[-1].tolist()}\n")

    opt = create(method, 600, folder / "journal")
    op.run(opt, simulate, workers=workers, callback=note, progress=False)


def survive_kills(method: str, workers: int, folder: Path) -> str:
    rng, stored = np.random.default_rng(1), set()
    killed = lost = rerun = 0
    for life in range(KILLS + 1):
        started = folder / f"started{life}"
        process = multiprocessing.get_context("spawn").Process(
            target=run_logged, args=(method, workers, folder, life)
        )
        process.start()
        while not started.exists() and process.is_alive():
            time.sleep(0.005)
        process.join(rng.uniform(0, 0.5) if life < KILLS else None)
        killed += process.is_alive()
        process.kill()
        process.join()
        rerun += len(stored & set(lines(started)))
        history = op.load(folder / "journal").result().history
        stored = set(map(str, history.x.tolist()))
        lost += len(set(lines(folder / "told")) - stored)
    report = f"{killed} kills, {len(history)} results, {lost} lost, {rerun} rerun"
    if workers > 1:
        return report
    whole = op.run(create(method, 600), PROBLEM.evaluate, progress=False).history
    return f"{report}, same designs as an uninterrupted run: {np.array_equal(history.x, whole.x)}"


def kills(method: str, folder: Path) -> Iterator[str]:
    for workers in (1, 2):
        (place := folder / str(workers)).mkdir()
        yield f"workers={workers}: {survive_kills(method, workers, place)}"


def busy(method: str, folder: Path) -> Iterator[str]:
    log = folder / "jobs"

    def sleeping(evaluate):
        def simulate(x):
            start = time.time()
            time.sleep(np.random.default_rng(list(x.tobytes())).uniform(0.2, 1.8))
            with log.open("a") as file:
                file.write(f"{start} {time.time()}\n")
            return evaluate(x)

        return simulate

    # Each worker imports optplugins and SciPy for the spring, but only NumPy for the formula.
    functions = {"formula": lambda x: (x.sum(), [1 - x.prod()]), "spring": PROBLEM.evaluate}
    for name, journaled in itertools.product(functions, (False, True)):
        log.unlink(missing_ok=True)
        opt = create(method, 400, folder / name if journaled else None)
        began = time.time()
        op.run(opt, sleeping(functions[name]), workers=WORKERS, progress=False)
        seconds = time.time() - began
        starts, ends = np.loadtxt(log).T
        share = (ends - starts).sum() / WORKERS
        yield (
            f"{name}, journal={journaled}: {share / seconds:.1%} of the whole {seconds:.0f} s, "
            f"{share / (ends.max() - starts.min()):.1%} from the first job to the last"
        )


def reopen(method: str, folder: Path) -> Iterator[str]:
    study = folder / "spring.toml"
    study.write_text(f'method = "{method}"\n{STUDY}')
    ask = [sys.executable, "-m", "optplugins", "ask", study]
    subprocess.run(ask, check=True, capture_output=True)  # creates the journal
    opt = op.load(study.with_suffix(".journal"))
    opt.cancel(opt.pending)
    op.run(opt, PROBLEM.evaluate, callback=lambda result: result.n_evals >= 500, progress=False)
    seconds, cpu_before = [], sum(os.times()[2:4])
    for _ in range(5):
        began = time.perf_counter()
        assert subprocess.run(ask, check=True, capture_output=True).stdout
        seconds.append(time.perf_counter() - began)
    cpu = (sum(os.times()[2:4]) - cpu_before) / len(seconds)
    yield f"ask after {opt.n_evals} results: slowest {max(seconds):.2f} s, mean CPU {cpu:.2f} s"


def main() -> None:
    parts = {part.__name__: part for part in (kills, busy, reopen)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--methods", nargs="+", choices=op.METHODS, default=["de", "auto"])
    arguments = parser.parse_args()
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"  # it reports cleaning up after a kill
    print(f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    for part in arguments.parts:
        for method in arguments.methods:
            with tempfile.TemporaryDirectory() as folder:
                for line in parts[part](method, Path(folder)):
                    print(f"{part}, {method}, {line}", flush=True)


if __name__ == "__main__":
    main()

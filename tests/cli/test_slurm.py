"""Against the one-node Slurm of scripts/slurm, and never against any other."""

import os
import random
import re
import shutil
import subprocess
import time
from itertools import pairwise
from types import SimpleNamespace

import pytest

from optplugins._cli.jobs import slurm, slurm_commands

CONFIGURATION = os.environ.get("OPTPLUGINS_TEST_SLURM")
pytestmark = pytest.mark.skipif(not CONFIGURATION, reason="OPTPLUGINS_TEST_SLURM is not set")

HOLD = "while trial in HELD and not os.path.exists('../../go'): time.sleep(0.05)"


class Cluster:
    def __init__(self, study, name):
        self._study, self._name = study, name

    def jobs(self, states="all"):
        """The trial of each of this study's jobs, by job id."""
        query = ["squeue", "-h", f"--states={states}", f"--name={self._name}", "-o", "%i %Z"]
        lines = subprocess.check_output(query, text=True).splitlines()
        return {line.split()[0]: int(line[-4:]) for line in lines}

    def job_of(self, trial):
        return next(id_ for id_, own in self.jobs().items() if own == trial)

    def wrap(self, program, script):
        """Puts a script before one of Slurm's programs. "$real" is the program."""
        path = self._study.folder.parent / "bin" / program
        path.write_text(f"#!/bin/sh\nreal={shutil.which(program)}\ncd {path.parent}\n{script}\n")
        path.chmod(0o755)


@pytest.fixture
def cluster(study, monkeypatch, tmp_path):
    name = f"test-{os.getpid()}-{time.monotonic_ns()}"
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("SLURM_CONF", CONFIGURATION)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setattr(slurm, "SHORTEST_PAUSE", 0.2)
    study.folder = study.folder.rename(tmp_path / "100%j $(touch x) 'study'")
    study.path = study.folder / "study.toml"
    study.write(f'workers = 3\n{study.path.read_text()}[slurm]\ntime = 5\njob_name = "{name}"\n')
    yield Cluster(study, name)
    subprocess.run(["scancel", f"--name={name}"], check=True)


def test_a_study_survives_ten_kills_a_cancelled_job_and_a_time_limit(
    study, cluster, start, wait_until
):
    study.edit("max_evals = 8", "max_evals = 16")
    study.edit("workers = 3", "workers = 4")
    # Trials 0 and 1 answer Slurm's signal as a solver with checkpoints does: with exit code 0.
    study.solver(
        "import signal\nsignal.signal(15, lambda *_: sys.exit(print('mass = 0, stress = 0')))\n"
        "time.sleep(300 if trial < 2 else 0.3)\n" + HOLD.replace("HELD", "[16]")
    )
    # Some submissions kill the run, before or after Slurm has taken the job.
    cluster.wrap(
        "sbatch",
        "echo >> count; case $(wc -l < count) in\n3) kill -9 $PPID; exit 1;;\n"
        '5) "$real" "$@" > /dev/null; kill -9 $PPID; exit 1;;\n'
        '7) kill -9 $PPID; sleep 1;;\nesac\nexec "$real" "$@"',
    )
    assert [start().wait(60) for _ in range(3)] == [-9] * 3
    wait_until(lambda: {0, 1} <= set(study.calls()))
    subprocess.run(["scontrol", "update", f"job={cluster.job_of(0)}", "EndTime=now"], check=True)
    subprocess.run(["scancel", cluster.job_of(1)], check=True)
    rng = random.Random(1)
    for _ in range(7):
        process = start()
        time.sleep(rng.uniform(0.8, 2.2))
        assert len(cluster.jobs("PENDING,RUNNING")) <= 4
        process.kill()
        assert process.wait() == -9
    (study.folder / "go").touch()
    study.ok("run")
    rows = {int(row["id"]): row for row in study.rows()}
    assert sorted(study.calls()) == sorted(cluster.jobs().values()) == list(range(17))
    assert sorted(rows) == [0, *range(2, 17)]
    assert rows.pop(0)["reason"].startswith("over Slurm's time limit")
    assert all(float(row["mass"]) == float(row["d"]) * int(row["coils"]) for row in rows.values())


def test_jobs_outlive_the_run_and_are_collected_after_slurm_forgets_them(
    study, cluster, start, wait_until
):
    study.edit("max_evals = 8", "max_evals = 3")
    study.solver(HOLD.replace("HELD", "(0, 1, 2)") + "\nif trial == 2: sys.exit('no mesh')")
    process = start()
    wait_until(lambda: len(study.calls()) == 3)
    process.terminate()
    assert "3 Slurm job(s) go on" in process.communicate()[1]
    text = study.path.read_text()
    study.write(text.partition("[slurm]")[0])
    assert "trial 0, 1, 2 went to Slurm" in study.call("run").err
    study.write(text)
    subprocess.run(["scancel", cluster.job_of(1)], check=True)
    wait_until(lambda: len(cluster.jobs("RUNNING,COMPLETING")) == 2)
    (study.folder / "go").touch()
    wait_until(lambda: not cluster.jobs("RUNNING,COMPLETING"))
    forgotten = "|".join(cluster.jobs())
    cluster.wrap("squeue", f'"$real" "$@" | grep -Ev "^@job.({forgotten})[|]"; true')
    assert re.search("Trial 1 is lost.* CANCELLED", study.call("run").err)
    assert sorted(study.calls()) == [0, 1, 2, 3]
    reasons = {row["id"]: row["reason"] for row in study.rows()}
    assert reasons == {"0": "", "2": "exit code 1: no mesh", "3": ""}


def test_a_controller_that_does_not_answer_loses_and_repeats_nothing(study, cluster):
    study.edit("max_evals = 8", "max_evals = 3")
    fail = "echo Socket timed out on send/recv operation >&2; exit 1"
    cluster.wrap(
        "sbatch",
        f'echo >> a; case $(wc -l < a) in 1) "$real" "$@" >/dev/null; {fail};; 2) {fail};; esac\n'
        'exec "$real" "$@"',
    )
    cluster.wrap("squeue", f'echo >> b; case $(wc -l < b) in 1|4) {fail};; esac; exec "$real" "$@"')
    code, _, err = study.call("run")
    assert (code, "lost" in err, "Socket timed out" in err) == (0, False, True)
    assert sorted(study.calls()) == sorted(cluster.jobs().values()) == [0, 1, 2]


def test_a_refused_option_is_named_and_costs_nothing(study, cluster):
    study.edit("time = 5", 'partition = "none; touch x"')
    assert "invalid partition" in study.error("run")
    assert (study.status()["n_evals"], cluster.jobs()) == (0, {})
    study.edit('partition = "none; touch x"', "time = 00:05:00\noversubscribe = true")
    study.edit("command = ", 'command = ["sh", "-c", "echo mass=$SLURM_JOB_ID stress={d}"] #')
    assert int(re.search(r"mass=(\d+)", study.ok("check", "d=1"))[1]) > 0


def test_slurm_is_asked_ever_more_rarely(monkeypatch):
    monkeypatch.setenv("SLURM_CONF", CONFIGURATION)
    clock, asked = [0.0], []
    fast = SimpleNamespace(
        monotonic=lambda: clock[0], sleep=lambda s: clock.append(clock.pop() + s)
    )
    monkeypatch.setattr(slurm, "time", fast)
    queue = slurm_commands.SlurmCommands.queue
    monkeypatch.setattr(
        slurm_commands.SlurmCommands, "queue", lambda self: asked.append(clock[0]) or queue(self)
    )
    launcher = slurm.SlurmLauncher({}, "idle")
    while clock[0] < 900:
        assert not list(launcher.ended(0.5))
    pauses = [later - earlier for earlier, later in pairwise(asked)]
    assert (min(pauses), max(pauses), len(asked) < 30) == (2, 60, True)

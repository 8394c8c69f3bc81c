import shutil
import signal
from pathlib import Path

import psutil
import pytest

import optplugins as op

# Two trials hang, each with a child.
HANG = """\
if trial in (3, 4):
    child = os.fork()
    if child:
        with open("../../pids", "a") as pids:
            pids.write(f"{os.getpid()} {child} ")
    time.sleep(300)
"""


def pids(study):
    log = study.folder / "pids"
    return [int(pid) for pid in log.read_text().split()] if log.exists() else []


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_run_resume_and_raise_the_budget(study, monkeypatch):
    monkeypatch.chdir(study.folder.parent)
    study.path = study.path.relative_to(study.folder.parent)
    assert "8 of 8 evaluations" in study.ok("run", "--workers", 3)
    study.ok("run")
    study.edit("max_evals = 8", "max_evals = 10")
    study.ok("run")
    assert sorted(study.calls()) == list(range(10))
    assert len(list((study.folder / "study.trials").iterdir())) == 10
    for row in study.rows():
        assert float(row["mass"]) == float(row["d"]) * int(row["coils"])
        assert float(row["stress"]) == 100 / float(row["d"])


def test_workers_run_at_once(study):
    study.set("workers = 3\ntimeout = 30")
    study.solver("while len(open('../../calls').read().split()) < 3: time.sleep(0.01)")
    study.ok("run")
    assert study.status()["n_failed"] == 0


def test_template_output_file_and_program_beside_the_file(study):
    study.write(
        'max_evals = 2\nminimize = "mass"\noutput = "out.json"\n'
        'command = ["solve", "in/deck", "out.json", "{metal}", "{print $1}", "{{d}}"]\n'
        'template = { "in/deck" = "deck.tpl" }\n[variables]\nd = { low = 0.5, high = 0.5 }\n'
        "metal = { values = ['a b; $(touch x)', '{d}'] }"
    )
    (study.folder / "deck.tpl").write_bytes(b'\xb5\r\n{"mass":{d},"n":{"d":{d:.2e}}} {R*2} ${HOME}')
    (study.folder / "out.json").write_text('{"mass": 9}')
    (study.folder / "solve").write_text('#!/bin/sh\ncp "$1" "$2"; shift 2; printf "%s|" "$@"')
    assert "must be executable" in study.error("run")
    (study.folder / "solve").chmod(0o755)
    study.ok("run")
    assert [row["mass"] for row in study.rows()] == ["0.5", "0.5"]
    for row in study.rows():
        folder = study.folder / "study.trials" / row["id"].zfill(4)
        deck = b'\xb5\r\n{"mass":0.5,"n":{"d":5.00e-01}} {R*2} ${HOME}'
        assert (folder / "in/deck").read_bytes() == deck
        assert (folder / "stdout.log").read_text() == row["metal"] + "|{print $1}|{d}|"


def test_failed_trials_keep_their_logs(study):
    study.solver(
        "if trial == 1: print('mass = 0, stress = 0'); sys.exit('mesh error')\n"
        "if trial == 2: print('mass = 0'); sys.exit()\n"
        "if trial == 3: print('mass = NaN, stress = 0'); sys.exit()\n"
        "if trial == 4: os.kill(os.getpid(), 9)"
    )
    study.ok("run")
    assert [row["reason"].split(" (")[0] for row in study.rows() if row["status"] == "failed"] == [
        "exit code 1: mesh error",
        "stdout.log: output 'stress' is missing; last words: mass = 0",
        "output 'mass' is nan in \"mass = NaN, stress = 0\"",
        "ended by signal 9",
    ]
    assert (study.folder / "study.trials/0001/stderr.log").read_text() == "mesh error\n"


@pytest.mark.parametrize(("budget", "calls"), [(100, 5), (2, 2)])
def test_a_broken_solver_stops_the_run(study, budget, calls):
    study.edit("max_evals = 8", f"max_evals = {budget}")
    study.solver("sys.exit('no licence\\x1b[2J')")
    code, _, err = study.call("run")
    assert (code, len(study.calls())) == (1, calls)
    assert "trial 0: exit code 1" in err
    assert "no licence?[2J" in err


def test_quick_failures_do_not_stop_a_slow_success(study):
    study.solver(
        "if trial: sys.exit(1)\nwhile len(open('../../calls').read().split()) < 8: time.sleep(0.01)"
    )
    study.ok("run", "--workers", 2)
    assert study.status()["best"]["id"] == 0


def test_a_time_out_ends_the_whole_group(study, wait_until):
    deaf = """['sh', '-c', 'trap "" TERM; sleep 300 & echo $$ $! > ../../pids; wait']"""
    study.edit("command = ", f"command = {deaf} #")
    study.edit("max_evals = 8", "max_evals = 1\ntimeout = 1")
    assert "timed out after 1 s" in study.call("run").err
    assert len(pids(study)) == 2
    wait_until(lambda: not any(map(is_alive, pids(study))))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_the_solvers_and_the_run_resumes(study, start, wait_until, number):
    study.solver(HANG)
    process = start("--workers", "2")
    wait_until(lambda: len(pids(study)) == 4)
    assert "another run" in study.error("run")
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (-9 if number == signal.SIGKILL else 128 + number)
    wait_until(lambda: not any(map(is_alive, pids(study))))
    status = study.status()
    assert (status["n_evals"], status["n_failed"], status["pending"]) == (3, 0, [3, 4])
    study.solver()
    study.ok("run")
    assert sorted(study.calls()) == [0, 1, 2, 3, 3, 4, 4, 5, 6, 7]
    assert (study.folder / "study.trials/0003/earlier-attempt/stdout.log").exists()


def test_an_old_output_file_is_not_taken_for_a_result(study):
    study.set('output = "result"')
    study.edit("max_evals = 8", "max_evals = 1")
    (job,) = study.ask()
    Path(job["folder"], "result").write_text("mass = 1\nstress = 1")
    assert "result: No such file" in study.call("run").err


def test_trials_from_ask_are_left_to_the_queue_until_the_end(study):
    study.ask(2)
    study.ok("run", "--leave-asked")
    assert (study.calls(), study.status()["pending"]) == (list(range(2, 8)), [0, 1])
    study.ok("tell", 0, "mass=1", "stress=1")
    study.edit("max_evals = 8", "max_evals = 9")
    study.ok("run")
    assert study.calls()[6:] == [8, 1]
    assert study.status()["done"]


def killed_after_trial_0_has_ended(study, start, wait_until):
    study.solver("while not os.path.exists('../../go'): time.sleep(0.01)")
    process = start()
    wait_until(study.calls)
    process.send_signal(signal.SIGSTOP)
    assert "has not finished" in study.error("tell", 0)
    (study.folder / "go").touch()
    wait_until((study.folder / "study.trials/0000/.ended.json").exists)
    process.kill()
    process.wait()


def test_a_solver_that_finished_before_a_kill_is_not_run_again(study, start, wait_until):
    killed_after_trial_0_has_ended(study, start, wait_until)
    cut = shutil.copytree(study.folder, study.folder.with_name("power cut"))
    study.ok("run")
    assert study.calls() == list(range(8))
    study.folder, study.path = cut, cut / "study.toml"
    (cut / "study.trials/0000/stdout.log").write_text("mass = 1\nstress = 1")
    study.ok("run")
    assert study.calls() == [0, *range(8)]


def test_the_folders_of_an_earlier_study_are_not_collected(study):
    study.ok("run")
    study.path.with_suffix(".journal").unlink()
    assert "this is a new study" in study.call("ask").err
    op.load(study.path.with_suffix(".journal")).ask(7)  # the same designs, with their folders
    study.ok("run")
    assert sorted(study.calls()[8:]) == list(range(8))


def test_a_job_whose_supervisor_is_killed_is_lost(study, wait_until):
    study.solver(
        "if trial == 1:\n    open('../../pids', 'w').write(str(os.getpid())); time.sleep(0.1)\n"
        "    os.kill(os.getppid(), 9); time.sleep(300)"
    )
    assert "Trial 1 is lost and refunded" in study.call("run").err
    assert [row["reason"] for row in study.rows()] == [""] * 8
    wait_until(lambda: not any(map(is_alive, pids(study))))


def test_a_noisy_study_repeats_designs_and_reports_estimates(study):
    study.set("noisy = true")
    study.edit("max_evals = 8", "max_evals = 24")
    study.solver("import random; random.seed(trial); coils *= random.gauss(1, 0.05)")
    study.ok("run")
    best, rows = study.status()["best"], study.rows()
    d, coils = best["params"].values()
    own = [row for row in rows if float(row["d"]) == d and int(row["coils"]) == coils]
    assert len(rows) == 24
    assert len(own) > 1
    assert best["id"] == int(own[0]["id"])
    assert best["objective"] == best["outputs"]["mass"]
    assert best["objective"] not in [float(row["mass"]) for row in rows]
    assert abs(best["objective"] - d * coils) < 4 * best["objective_error"] < 0.5 * d * coils
    assert "(minimize, standard error " in study.ok("status")

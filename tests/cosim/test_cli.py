import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import cosim
from cosim.cli import main


def test_run_prints_the_answer_and_warns_apart_from_it(capsys):
    settings = ["--set", "real_time.controller=none", "--set", "time.step_minutes=60"]
    assert main(["run", "case33", "--days", "1", "--out", "out", *settings]) == 0
    out, err = capsys.readouterr()
    assert "Fairness (Jain)    1.000" in out
    assert "Curtailed          0.0%" in out
    assert err.startswith("warning: In ")
    assert err.count("\n") == 1  # No progress bar off a terminal.


def test_plan_as_json_and_as_text(capsys):
    assert main(["plan", "case33", "--json", "--set", "time.start=2017-09-01"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert (plan["status"], plan["gap"], len(plan["open_lines"])) == ("optimal", 0, 5)
    assert plan["seconds"] > 0
    assert main(["plan", "case33", "--set", 'time.start = "2017-09-01"']) == 0
    assert f"{plan['objective_mwh']:.4f} MWh" in capsys.readouterr().out


def test_list_leaves_out_a_solver_that_cannot_be_used(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    assert main(["list"]) == 0
    out, err = capsys.readouterr()
    names = {line.split()[0] for line in out.splitlines() if line.startswith("  ")}
    assert {
        "case33",
        "case33-deterministic",
        "fixed",
        "sensitivity-lp",
        "inverse",
        "highs",
    } <= names
    assert "scip" not in names
    assert "pip install pyscipopt" in err


def test_bad_input_exits_with_2_and_writes_nothing(capsys, tmp_path):
    assert main(["run", "case33", "--set", "time.dayz=3", "--set", "fairness.policy=7"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.splitlines()[0]) == ("", "error: 2 problems")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("out", ["file", "file/out", "x" * 300])
def test_an_output_folder_that_cannot_be_made_is_bad_input(capsys, write, out):
    write("file", "")
    assert main(["run", "case33", "--out", out]) == 2
    assert "Choose another output folder" in capsys.readouterr().err


def test_plan_passes_on_what_the_inputs_warn_of(capsys):
    assert main(["plan", "case33", "--set", "time.start=2017-08-05"]) == 0
    assert "PV from 2 of 14 days" in capsys.readouterr().err


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_finished_days():
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with subprocess.Popen(
        [sys.executable, "-m", "cosim", "run", "case33", "--out", "out"],
        stderr=terminal,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b" 1/30" not in shown:
            shown += os.read(screen, 1024)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # How Linux says that the terminal has closed.
            while more := os.read(screen, 1024):
                shown += more
    os.close(screen)
    assert process.returncode == 1
    assert b"error: interrupted." in shown
    assert b"Traceback" not in shown
    results = cosim.load_results("out")
    assert 96 <= len(results.steps) == 96 * results.summary["days"] < 2880

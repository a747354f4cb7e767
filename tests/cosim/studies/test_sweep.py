import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import cosim
from cosim.cli import main
from cosim.studies import pool

MARKING = '''
import os, pathlib, time
class Marking:
    """Holds the first run that meets it in the midst of its days, and says in which process."""
    def weights(self, request):
        marker = os.environ.get("MARKER")
        if marker and not os.path.exists(marker):
            pathlib.Path(marker).write_text(str(os.getpid()))
            time.sleep(600)
        return 1 / request.ledger.share
'''


def test_a_failed_run_is_recorded_and_stops_no_other(ring, capsys):
    cosim.run(ring, "base", days=1, report=False)
    flags = ["--vary", "pv.scale=0.1,-1,1", "--seeds", "2", "--workers", "1", "--out", "out"]
    assert main(["sweep", "base/scenario.toml", *flags]) == 1
    table = pd.read_csv("out/table.csv")
    assert table[["pv.scale", "forecast.seed"]].to_numpy().tolist() == [
        [scale, seed] for scale in (0.1, -1, 1) for seed in (0, 1)
    ]
    assert table.error.notna().tolist() == table.jfi.isna().tolist() == [0, 0, 1, 1, 0, 0]
    assert table.curtailed_share[0] == 0 < table.curtailed_share[5]
    assert cosim.load_results(Path("out", table.folder[5])).scenario["forecast"]["seed"] == 1
    assert "2 of 6 runs failed" in capsys.readouterr().err
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"pv.scal": [1, 2]}, "Did you mean 'pv.scale'"),
        ({"pv.scale": 2}, "is one value"),
        ({"pv.scale": []}, "there are no values"),
        ({}, "nothing to vary"),
        ({"pv.scale": range(1000), "load.scale": range(1000)}, "the limit is 100,000"),
    ],
)
def test_a_mistake_in_the_request_is_refused_before_any_run(ring, vary, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.sweep(ring, vary)
    assert not Path("results").exists()


SCRIPT = """
import cosim
print("started")
class Off:
    def control(self, request):
        return cosim.Setpoints(0 * request.weights, 0 * request.weights)
keys = {"time.step_minutes": 60, "day_ahead.controller": "fixed"}
vary = {"real_time.controller": [Off(), "none"]}
print(*cosim.sweep("case33", vary, days=1, overrides=keys, workers=2).table.curtailed_share)
"""


def test_a_script_without_a_main_guard_can_sweep_its_own_class(write):
    done = subprocess.run([sys.executable, write("s.py", SCRIPT)], capture_output=True, text=True)
    assert (done.stderr, done.stdout) == ("", "started\n1.0 0.0\n")


@pytest.mark.skipif(sys.platform == "win32", reason="it kills with a POSIX signal")
def test_a_real_cluster_that_loses_a_worker_gives_the_table_of_a_serial_run(ring, write, tmp_path):
    write("mine.py", MARKING)
    ring["fairness"], marker = {"policy": "mine.py:Marking"}, tmp_path / "marker"
    vary = {"pv.scale": [0.5, 1, 1.5], "load.profile": [1.0, "missing.csv"]}
    serial = cosim.sweep(ring, vary, "serial", workers=1)

    def kill_the_marked_worker():
        while not (marker.exists() and marker.read_text()):
            time.sleep(0.05)
        for name in ("grid.json", "pv.csv", "mine.py"):  # Workers must not need our disk.
            Path(name).unlink()
        os.kill(int(marker.read_text()), signal.SIGKILL)

    with ExitStack() as stack:
        options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
        address = stack.enter_context(
            LocalCluster(n_workers=0, protocol="tcp", **options)
        ).scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
        workers = []
        for name in ("a", "b"):
            Path(name).mkdir()
            environment = os.environ | {"MARKER": str(marker)}
            workers.append(
                subprocess.Popen(command, cwd=name, env=environment, stderr=subprocess.DEVNULL)
            )
            stack.enter_context(workers[-1])
            stack.callback(workers[-1].kill)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        threading.Thread(target=kill_the_marked_worker, daemon=True).start()
        spread = cosim.sweep(ring, vary, "spread", scheduler=address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}

    pd.testing.assert_frame_equal(spread.table, serial.table, check_exact=True)
    assert (len(spread.runs), len(spread.failures)) == (3, 3)
    for label, results in spread.runs.items():
        assert results.scenario == serial.runs[label].scenario
        pd.testing.assert_frame_equal(results.buses, serial.runs[label].buses)


def test_a_scheduler_that_does_not_answer(ring, monkeypatch):
    monkeypatch.setattr(pool, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(cosim.InputError, match="no Dask scheduler answers"):
            cosim.sweep(ring, {"pv.scale": [1]}, scheduler=address)

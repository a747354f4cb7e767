"""Runs the `cosim` command in a process of its own, and measures that process."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Finished:
    failed: bool
    output: bytes
    seconds: float
    memory_mb: float


def run_cosim(*arguments: str, quiet: bool = False) -> Finished:
    command = [sys.executable, "-m", "cosim", *arguments]
    started = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL if quiet else None
    )
    assert process.stdout is not None
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    memory_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Finished(status != 0, output, time.perf_counter() - started, memory_mb)

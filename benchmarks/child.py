"""Runs the `cosim` command in a process of its own, and measures that process."""

import subprocess
import sys
import time
from dataclasses import dataclass

# A child's peak memory starts at its parent's, so a small process stands between.
_GO_BETWEEN = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


@dataclass(frozen=True)
class Finished:
    failed: bool
    output: bytes
    seconds: float
    memory_mb: float


def run_cosim(*arguments: str, quiet: bool = False) -> Finished:
    command = [sys.executable, "-c", _GO_BETWEEN, sys.executable, "-m", "cosim", *arguments]
    errors, started = subprocess.DEVNULL if quiet else None, time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=errors, check=False)
    seconds = time.perf_counter() - started
    output, _, peak = done.stdout.rstrip().rpartition(b"\n")
    memory_mb = int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
    return Finished(done.returncode != 0, output, seconds, memory_mb)

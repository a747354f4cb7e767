"""`python -m cosim.simulators NAME HOST:PORT` runs one simulator as a process of its own."""

import sys
from importlib import import_module

import mosaik_api_v3
from threadpoolctl import threadpool_limits

from cosim.errors import suggestion
from cosim.world.catalogue import CLASSES


def main() -> None:
    name = sys.argv.pop(1) if len(sys.argv) > 1 else ""
    if name not in CLASSES:
        sys.exit(f"error: there is no simulator '{name}'. {suggestion(name, CLASSES)}")
    module, _, kind = CLASSES[name].partition(":")
    simulator = getattr(import_module(module), kind)()
    with threadpool_limits(1, user_api="blas"):
        sys.exit(mosaik_api_v3.start_simulation(simulator, configure_logging=False))


if __name__ == "__main__":
    main()

"""Co-simulation of fair PV curtailment, feeder reconfiguration and voltage control.

The names in `__init__.pyi` are the public interface.
"""

from pathlib import Path

import lazy_loader

# In a checkout, `controllers`, `scenarios` and `simulators` lie beside this folder, not in it.
if not (Path(__file__).parent / "simulators").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

# Imported on first use: `cosim --help` should not wait for pandapower.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

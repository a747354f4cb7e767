"""From a plug-in's name, or `file.py:Class`, to its class."""

import hashlib
import sys
import traceback
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from cosim.errors import InputError, closest, suggestion

Role = Literal["day_ahead", "real_time", "fairness"]
"""A scenario section, and the entry-point group `cosim.<role>`."""

KEY_OF: dict[Role, str] = {
    "day_ahead": "controller",
    "real_time": "controller",
    "fairness": "policy",
}
METHOD_OF: dict[Role, str] = {"day_ahead": "plan", "real_time": "control", "fairness": "weights"}
OBJECT_PREFIX = "object:"
"""How a stored scenario names a plug-in that was given as a Python object."""
HELPER_FILES = "__cosim_helper_files__"
"""In a plug-in file's module: the files beside it that it imported."""
_helpers: list[str] = []


def names(role: Role) -> list[str]:
    return sorted(_installed(role).names)


def descriptions(role: Role) -> dict[str, str]:
    """Each plug-in's name, with the first line of its docstring."""

    def first_line(name: str) -> str:
        try:
            return (find(role, name).__doc__ or "").strip().partition("\n")[0]
        except InputError as error:
            return f"Broken: {str(error).splitlines()[-1]}"

    return {name: first_line(name) for name in names(role)}


def split_file(reference: str) -> tuple[str, str] | None:
    """The file and the class of `file.py:Class`. None for any other name."""
    file, _, name = reference.rpartition(":")
    return (file, name) if file.endswith(".py") else None


def find(role: Role, reference: str) -> Any:
    if reference.startswith(OBJECT_PREFIX):
        raise InputError(f"'{reference}' was a Python object. Pass it again in `overrides`.")
    if parts := split_file(reference):
        return _from_file(Path(parts[0]), parts[1])
    if reference.endswith(".py"):
        raise InputError(f"name the class too, as in '{Path(reference).name}:MyClass'.")
    if reference not in _installed(role).names:
        _installed.cache_clear()  # It may have been installed since.
    installed = _installed(role)
    if not installed:
        raise InputError("fair-cosim is not installed. Run `pip install .` in its folder.")
    if reference not in installed.names:
        raise InputError(f"there is no '{reference}'. {suggestion(reference, names(role))}")
    try:
        return installed[reference].load()
    except Exception as error:
        raise InputError(
            f"'{reference}' cannot be imported. Reinstall its package.\n{own_traceback(error)}"
        ) from None


@cache
def _installed(role: Role) -> EntryPoints:
    return entry_points(group=f"cosim.{role}")


def own_traceback(error: BaseException) -> str:
    """Without the frames that led into the plug-in."""
    frames, here = error.__traceback__, str(Path(__file__).parent)
    while frames and frames.tb_frame.f_code.co_filename.startswith(here):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def _from_file(path: Path, name: str) -> Any:
    try:
        source = path.read_bytes()
    except OSError as error:
        match = closest(path.name, (other.name for other in path.parent.glob("*.py")))
        cure = f"Did you mean '{match}'?" if match and match != path.name else "Check the path."
        raise InputError(f"{path} cannot be read ({error.strerror}). {cure}") from None
    module = _executed(path, source)
    classes = {n: v for n, v in vars(module).items() if isinstance(v, type)}
    if name not in classes:
        own = [n for n, value in classes.items() if value.__module__ == module.__name__]
        raise InputError(f"{path} has no class '{name}'. {suggestion(name, own) if own else ''}")
    return classes[name]


def _executed(path: Path, source: bytes) -> ModuleType:
    """Anew each time, as are the modules beside it: another folder may have some of their names."""
    for helper in _helpers:
        sys.modules.pop(helper, None)
    module = ModuleType(f"cosim_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    sys.modules[module.__name__], module.__file__, folder = module, str(path), str(path.parent)
    before = set(sys.modules)
    sys.path.insert(0, folder)
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} fails to load.\n{own_traceback(error)}") from None
    finally:
        sys.path.remove(folder)
        files = {
            name: getattr(sys.modules[name], "__file__", None)
            for name in sys.modules.keys() - before
        }
        _helpers[:] = sorted(
            name for name, file in files.items() if _lies_in(path.parent, name, file)
        )
    if folder not in sys.path:
        sys.path.append(folder)  # For imports within its methods. Last, so that it shadows nothing.
    setattr(module, HELPER_FILES, [files[name] for name in _helpers])
    return module


def _lies_in(folder: Path, module: str, file: str | None) -> bool:
    """As a module of that folder, and not of an environment inside it."""
    top = folder / module.partition(".")[0]
    return file is not None and (Path(file) == top.with_suffix(".py") or top in Path(file).parents)

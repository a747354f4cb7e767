"""Puts a finished report or figure on disk."""

from pathlib import Path

from cosim.errors import InputError, RunError
from cosim.results.folder import replacing


def save(path: Path, content: bytes) -> Path:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        with replacing(path) as partial:
            partial.write_bytes(content)
    except OSError as error:
        raise RunError(
            f"cannot write {path} ({error.strerror or error}). "
            "Free some space, or choose another file."
        ) from None
    return path

"""The one place where files become bytes, and bytes text."""

import codecs
import unicodedata
from pathlib import Path

from cosim.errors import InputError, closest
from cosim.limits import MAX_FILE_MB

# UTF-32's mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
LEGACY_ENCODING = "cp1252"


def read_text(path: Path) -> str:
    """Unicode in any form, or else Windows-1252. Every line ends in a line feed."""
    raw = read_bytes(path)
    return decode(path, raw, encoding_of(raw))


def fold(name: str) -> str:
    """The form in which names are compared: in lower case, and however they were typed."""
    return unicodedata.normalize("NFKC", name).casefold().strip()


def read_bytes(path: Path) -> bytes:
    try:
        require_size(path, path.stat().st_size, "holds")
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is not a regular file. Save its content to one.")
        return path.read_bytes()
    except FileNotFoundError:
        match = closest(path.name, (other.name for other in path.parent.glob("*")))
        cure = f"Did you mean '{match}'?" if match else "Check the path."
        raise InputError(f"{path} does not exist. {cure}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None


def require_size(path: Path, size_bytes: int, verb: str) -> None:
    if size_bytes > MAX_FILE_MB * 1e6:
        raise InputError(
            f"{path} {verb} {size_bytes / 1e6:,.0f} MB, and the limit is {MAX_FILE_MB} MB. "
            "Keep only what the run needs."
        )


def encoding_of(raw: bytes, declared: str | None = None) -> str:
    """A byte-order mark counts for more than what the user `declared`."""
    if known := next((name for mark, name in _MARKS if raw.startswith(mark)), declared):
        return known
    for name, high_bytes in (("utf-16-le", raw[1:16:2]), ("utf-16-be", raw[:16:2])):
        if high_bytes.count(0) > 4:
            return name
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"


def decode(path: Path, raw: bytes, encoding: str, cure: str = "Save the file as UTF-8.") -> str:
    try:
        text = raw.decode(encoding)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. {cure}") from None
    if "\0" in text:
        raise InputError(f"{path}: not UTF-8 text. {cure}")
    return text.replace("\r\n", "\n").replace("\r", "\n")

"""Where the rebuilding scripts read and write."""

from importlib.metadata import distribution
from pathlib import Path

DATA = Path(__file__).parent.parent / "data"


def packaged_file(package: str, path: str) -> Path:
    return Path(str(distribution(package).locate_file(path)))

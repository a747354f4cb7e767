from pathlib import Path

import pandapower as pp
import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def pytest_collection_modifyitems(items):
    """The months go first, so that no core waits for one at the end."""
    items.sort(key=lambda item: item.path.name != "test_paper_day.py")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write(tmp_path):
    def write_file(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode(encoding))
        return path

    return write_file


@pytest.fixture
def scenario_on(tmp_path):
    """A quick scenario on a given net: one day of hourly steps, in constant sun."""

    def scenario(net, **sections):
        pp.to_json(net, tmp_path / "grid.json")
        keys = {
            "time": {"start": "2024-06-01", "days": 1, "step_minutes": 60},
            "grid": {"source": tmp_path / "grid.json"},
            "pv": {"profile": 1.0},
        }
        return {name: keys.get(name, {}) | sections.get(name, {}) for name in keys | sections}

    return scenario


@pytest.fixture
def daily(write):
    """Writes a daily profile with one value per hour. The last holds until midnight."""

    def profile(name, values):
        return write(name, "time,x\n" + "".join(f"{h}:00,{v}\n" for h, v in enumerate(values)))

    return profile

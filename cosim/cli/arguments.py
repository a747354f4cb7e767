"""The commands and their flags."""

import argparse
import re
import tomllib
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from . import commands


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="cosim",
        description="How much PV must be curtailed, who bears it, and what do switching and "
        "control change?",
    )
    top.add_argument("--version", action="version", version=f"fair-cosim {version('fair-cosim')}")
    group = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(command: Any, text: str, *shared: Callable[[Any], None]) -> Callable[..., Any]:
        name = command.__name__.rstrip("_").replace("_", "-")
        sub = group.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(command=command)
        for declare in shared:
            declare(sub.add_argument)
        return sub.add_argument

    flag = add(commands.run, "simulate a scenario and write a results folder", _scenario, _output)
    flag("--overwrite", action="store_true", help="replace an earlier run in DIR")
    flag("--resume", action="store_true", help="go on with the unfinished run in DIR")
    flag("--no-report", action="store_true", help="write no report.html")
    add(commands.plan, "solve the first day's day-ahead problem alone", _scenario, _json)
    add(commands.check, "read every input, and say what was understood", _scenario, _json)
    add(commands.list_, "show the scenarios, controllers, policies and solvers")
    flag = add(commands.init, "write a commented scenario that runs as it is")
    flag("folder", metavar="DIR")
    flag("--grid", metavar="FILE", help="your grid: a file, or a SimBench code")
    flag = add(commands.report, "write one HTML report of a run, or of several side by side")
    flag("folders", nargs="+", metavar="DIR", help="a results folder, or a study's folder")
    flag("--out", metavar="FILE", help="the report (default: report.html)")

    study = _scenario, _output, _cluster
    flag = add(commands.compare, "compare switching, weights and the rival schemes", *study)
    flag("--schemes", type=_words, metavar="A,B", help="run only these beside the four cells")
    flag = add(commands.reproduce, "run the paper's study again", _overrides, _output, _cluster)
    flag("parts", nargs="*", metavar="PART", help="table2 to table4, fig4 to fig13 (default: all)")
    flag("--format", choices=("png", "svg", "pdf"), default="png", help="of the figures")
    flag = add(commands.frontier, "trace the least curtailment against fairness", *study)
    flag("--levels", type=_numbers, metavar="J,J", help="the values of Jain's index to trace")
    flag("--policies", type=_words, metavar="A,B", help="the policies to run and place on it")
    flag("--snapshots", type=int, metavar="N", help="pool the steps with PV into N (default: 48)")
    flag = add(commands.place_switches, "rank new switches and ties by what they gain", *study)
    flag("--lines", type=_words, metavar="A-B,C-D", help="candidate lines (default: all on a loop)")
    flag("--tie", type=_tie, metavar="A-B:R,X", help="a candidate tie, in ohms" + _MANY, **_LIST)
    flag("--budget", type=int, metavar="N", help="at most N switches and ties (default: 1)")
    flag("--target-jfi", type=float, metavar="J", help="the fairness to reach")
    flag("--confirm", type=int, metavar="N", help="run the best N in the AC loop (default: 3)")
    flag = add(commands.sweep, "run every combination of some scenario keys", *study)
    flag("--vary", type=_axis, metavar="KEY=A,B", help="a key and its values" + _MANY, **_LIST)
    flag("--seeds", type=int, metavar="N", help="repeat with forecast.seed from 0 to N - 1")
    return top


_MANY = " (repeatable)"
_LIST: dict[str, Any] = {"action": "append", "default": []}


def _scenario(flag: Callable[..., Any]) -> None:
    flag("scenario", metavar="SCENARIO", help="a built-in name or a TOML file")
    _overrides(flag)


def _overrides(flag: Callable[..., Any]) -> None:
    text = "replace a scenario key, as in --set fairness.policy=none" + _MANY
    flag("--set", type=_override, metavar="KEY=VALUE", help=text, **_LIST)


def _output(flag: Callable[..., Any]) -> None:
    flag("--out", metavar="DIR", help="the folder to write (default: one in results/)")
    flag("--days", type=int, metavar="N", help="simulate N days")


def _json(flag: Callable[..., Any]) -> None:
    flag("--json", action="store_true", help="print JSON")


def _cluster(flag: Callable[..., Any]) -> None:
    flag("--workers", type=int, metavar="N", help="local processes (default: one per core)")
    flag("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")


def _value(text: str) -> Any:
    """TOML, or else a bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' has no value. Write it as {text}=VALUE.")
    return key.strip(), value


def _override(text: str) -> tuple[str, Any]:
    key, value = _pair(text)
    return key, _value(value)


def _axis(text: str) -> tuple[str, list[Any]]:
    """A TOML array, or values between commas."""
    key, values = _pair(text)
    whole = _value(values)
    return key, whole if isinstance(whole, list) else list(map(_value, _words(values)))


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _numbers(text: str) -> list[float]:
    try:
        return list(map(float, _words(text)))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write '{text}' as numbers, such as 0.9,0.95.") from None


def _tie(text: str) -> dict[str, Any]:
    match = re.fullmatch(r"(\d+)-(\d+):([^,]+,[^,]+(,[^,]+)?)", text.replace(" ", ""))
    if not match:
        raise argparse.ArgumentTypeError(
            f"write '{text}' as its buses, resistance and reactance, such as 18-22:0.5,0.4. "
            "A rating in kA may follow."
        )
    sizes = zip(("r_ohm", "x_ohm", "max_i_ka"), _numbers(match[3]), strict=False)
    return {"from_bus": int(match[1]), "to_bus": int(match[2]), **dict(sizes)}

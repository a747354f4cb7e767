"""The `cosim` command: results on standard output, everything else on standard error."""

import argparse
import json
import sys
import tomllib
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import cosim

from . import builtin
from .errors import InputError, RunError
from .plugins.finding import descriptions
from .solvers import SOLVERS, why_unusable


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 for bad input, and 1 for a run that could not finish."""
    args = _parser().parse_args(argv)
    try:
        args.command(args)
    except (InputError, RunError, KeyboardInterrupt) as error:
        message = "interrupted." if isinstance(error, KeyboardInterrupt) else error
        print(f"error: {message}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def _run(args: argparse.Namespace) -> None:
    results = cosim.run(
        args.scenario, args.out, days=args.days, overrides=dict(args.set), overwrite=args.overwrite
    )
    print(results)
    print(f"Results are in {results.path}")
    for warning in results.summary["warnings"]:
        _warn(warning)


def _plan(args: argparse.Namespace) -> None:
    plan = cosim.plan(args.scenario, overrides=dict(args.set))
    print(json.dumps(asdict(plan), indent=2) if args.json else plan)
    for warning in plan.warnings:
        _warn(warning)


def _list(args: argparse.Namespace) -> None:
    # A built-in scenario opens with a comment that says what it is.
    scenarios = {
        name: path.read_text("utf-8").partition("\n")[0].removeprefix("# ")
        for name, path in builtin.scenarios().items()
    }
    unusable = {name: reason for name in SOLVERS if (reason := why_unusable(name))}
    sections = {
        "Scenarios": scenarios,
        "Day-ahead controllers (day_ahead.controller)": descriptions("day_ahead"),
        "Real-time controllers (real_time.controller)": descriptions("real_time"),
        "Weight policies (fairness.policy)": descriptions("fairness"),
        "Solvers (day_ahead.solver)": {n: text for n, text in SOLVERS.items() if n not in unusable},
    }
    for title, entries in sections.items():
        print(title, *(f"  {name:<22}{text}" for name, text in entries.items()), sep="\n")
    for name, reason in unusable.items():
        print(f"note: {name} is {reason}.", file=sys.stderr)


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' has no value. Write it as {text}=VALUE.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cosim",
        description="How much PV must be curtailed, who bears it, and what do switching and "
        "control change?",
    )
    parser.add_argument(
        "--version", action="version", version=f"fair-cosim {version('fair-cosim')}"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, command: Any, text: str, scenario: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(command=command)
        if scenario:
            sub.add_argument("scenario", metavar="SCENARIO", help="a built-in name or a TOML file")
            sub.add_argument(
                "--set",
                action="append",
                default=[],
                type=_override,
                metavar="KEY=VALUE",
                help="replace a scenario key, as in --set fairness.policy=none (repeatable)",
            )
        return sub

    run = add("run", _run, "simulate a scenario, write a results folder and print the summary")
    run.add_argument("--out", metavar="DIR", help="the results folder (default: new, in results/)")
    run.add_argument("--days", type=int, metavar="N", help="simulate N days")
    run.add_argument("--overwrite", action="store_true", help="replace an earlier run in DIR")
    plan = add("plan", _plan, "solve the first day's day-ahead problem alone")
    plan.add_argument("--json", action="store_true", help="print the plan as JSON")
    add("list", _list, "show the scenarios, controllers, policies and solvers", scenario=False)
    return parser

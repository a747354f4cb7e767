"""Each command calls the library function of its name, and prints what comes back."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cosim
from cosim import builtin
from cosim.errors import RunError
from cosim.plugins.finding import descriptions
from cosim.solvers import SOLVERS, why_unusable


def run(args: Namespace) -> None:
    scenario = _scenario(args)
    options = {"overwrite": args.overwrite, "resume": args.resume, "report": not args.no_report}
    results = cosim.run(scenario, args.out, days=args.days, **options)
    print(results, f"Results are in {results.path}", sep="\n")
    _warn(results.summary["warnings"])


def plan(args: Namespace) -> None:
    scenario = _scenario(args)
    _show(cosim.plan(scenario), args.json)


def check(args: Namespace) -> None:
    scenario = _scenario(args)
    _show(cosim.check(scenario), args.json)


def list_(args: Namespace) -> None:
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
        print(title, *(f"  {name:<21} {text}" for name, text in entries.items()), sep="\n")
    for name, reason in unusable.items():
        print(f"note: {name} is {reason}.", file=sys.stderr)


def init(args: Namespace) -> None:
    path = cosim.init(args.folder, grid=args.grid)
    print(f"Wrote {path}. Its comments say what to replace. Then:")
    print(f"  cosim check {path}", f"  cosim run {path}", sep="\n")


def report(args: Namespace) -> None:
    from cosim.results.folder import runs_of_study

    runs = runs_of_study(Path(args.folders[0])) if len(args.folders) == 1 else None
    print(f"The report is {cosim.write_report(runs or args.folders, args.out)}")


def compare(args: Namespace) -> None:
    scenario = _scenario(args)
    _conclude(cosim.compare(scenario, **_given(args, "schemes")))


def reproduce(args: Namespace) -> None:
    options = {"overrides": dict(args.set), "image_format": args.format}
    _conclude(cosim.reproduce(args.parts, **options, **_given(args)))


def frontier(args: Namespace) -> None:
    scenario = _scenario(args)
    _conclude(cosim.frontier(scenario, **_given(args, "levels", "policies", "snapshots")))


def place_switches(args: Namespace) -> None:
    # The flag may supply what the target policy lacks, so the keys are checked later.
    options = _given(args, "lines", "budget", "target_jfi", "confirm")
    _conclude(
        cosim.place_switches(args.scenario, overrides=dict(args.set), ties=args.tie, **options)
    )


def sweep(args: Namespace) -> None:
    seeds = None if args.seeds is None else range(args.seeds)
    vary: dict[str, list[Any]] = {}
    for key, values in args.vary:
        vary.setdefault(key, []).extend(values)
    keys = dict(args.set)
    _conclude(cosim.sweep(args.scenario, vary, seeds=seeds, overrides=keys, **_given(args)))


def _scenario(args: Namespace) -> Any:
    from cosim.scenario.first_look import first_look

    return first_look(args.scenario, dict(args.set))


def _given(args: Namespace, *names: str) -> dict[str, Any]:
    """A study's flags, without those left out, so that the library's defaults hold."""
    values = {name: getattr(args, name) for name in ("out", "days", "workers", "scheduler", *names)}
    return {name: value for name, value in values.items() if value is not None}


def _show(answer: Any, as_json: bool) -> None:
    print(json.dumps(asdict(answer), indent=2) if as_json else answer)
    _warn(answer.warnings)


def _conclude(study: "cosim.Study") -> None:
    print(study, f"\nThe study is in {study.path}", sep="\n")
    _warn(study.warnings)
    if failures := study.failures:
        lines = [f"  {label}: {why}" for label, why in list(failures.items())[:10]]
        count = f"{len(failures)} of {len(failures) + len(study.runs)} runs failed."
        raise RunError("\n".join([count, *lines]))


def _warn(warnings: Iterable[str], most: int = 30) -> None:
    warnings = list(warnings)
    for text in warnings[:most]:
        print(f"warning: {text}", file=sys.stderr)
    if len(warnings) > most:
        print(f"warning: {len(warnings) - most} more are in the results.", file=sys.stderr)

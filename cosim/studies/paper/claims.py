"""What the paper concludes, each put as a test of our runs."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from cosim.results.reader import Results

from .published import FEEDERS

Verdict = tuple[bool, str]
_FIXED = ("topology 1", "topology 2", "topology 3")
LITTLE_MORE = 0.02
"""The largest rise in the curtailed share that Table IV shows, and calls minimal."""
CLEARLY = 0.005


def verdicts(runs: Mapping[str, Results]) -> Iterator[tuple[str, str, bool, str]]:
    """Where, what, whether it holds here, and the evidence. For the claims that can be told."""
    for where, claim, needs, test in _CLAIMS:
        spans_days = where.startswith("Fig")
        if all(label in runs and runs[label].summary["days"] > spans_days for label in needs):
            yield where, claim, *test(*(runs[label] for label in needs))


def _jfi(run: Results) -> float:
    return run.summary["jfi"]


def _lost(run: Results) -> float:
    return run.summary["curtailed_share"]


def _fairer(run: Results, *others: Results) -> Verdict:
    best = max(map(_jfi, others))
    return _jfi(run) > best + CLEARLY, f"index {_jfi(run):.3f} against {best:.3f}"


def _curtails_less(run: Results, *others: Results) -> Verdict:
    least = min(map(_lost, others))
    return _lost(run) < least, f"{_lost(run):.1%} against {least:.1%}"


def _both(run: Results, other: Results) -> str:
    return f"{_jfi(run):.3f} at {_lost(run):.1%} against {_jfi(other):.3f} at {_lost(other):.1%}"


def _fairer_and_dearer(run: Results, other: Results, least_jfi: float = 0) -> Verdict:
    holds = _fairer(run, other)[0] and _jfi(run) >= least_jfi and _lost(run) > _lost(other)
    return holds, _both(run, other)


def _fairer_for_little(run: Results, other: Results) -> Verdict:
    return _fairer(run, other)[0] and _lost(run) <= _lost(other) + LITTLE_MORE + 1e-9, _both(
        run, other
    )


def _switches(run: Results) -> Verdict:
    count = run.days["open_lines"].nunique()
    return count > 1, f"{count} used in {len(run.days)} days"


def _beats_each_day(run: Results) -> Verdict:
    later = run.days.iloc[1:]
    above = int((later["jfi_cumulative"] > later["jfi_day"]).sum())
    return 0 < above == len(later), f"on {above} of {len(later)} days after the first"


def _falls_after_day_two(run: Results) -> Verdict:
    lost = run.days["curtailed_cumulative"].to_numpy()
    first, second, last = lost[0], lost[min(1, len(lost) - 1)], lost[-1]
    return bool(first < second > last), f"{first:.1%}, then {second:.1%}, and {last:.1%} at the end"


def _dull_days_are_fairer(run: Results) -> Verdict:
    sunshine = run.plant_days.groupby("date")["available_mwh"].sum().to_numpy()
    dull, jfi = sunshine <= np.median(sunshine), run.days["jfi_day"]
    means = jfi[dull].mean(), jfi[~dull].mean()
    return bool(means[0] > means[1]), "a day's index is {:.3f} against {:.3f}".format(*means)


def _smoother(run: Results, other: Results) -> Verdict:
    jump, others = (r.days["jfi_cumulative"].diff().abs().max() for r in (run, other))
    return bool(jump < others), f"its largest daily move is {jump:.4f} against {others:.4f}"


def _end_alike(*runs: Results) -> Verdict:
    ends = list(map(_jfi, runs))
    return max(ends) - min(ends) <= CLEARLY, ", ".join(f"{end:.3f}" for end in ends)


_CLAIMS: list[tuple[str, str, tuple[str, ...], Callable[..., Verdict]]] = [
    ("Table II", "The scheme is fairer than each fixed topology", ("proposed", *_FIXED), _fairer),
    ("Table II", "It also curtails less", ("proposed", *_FIXED), _curtails_less),
    (
        "Table III",
        "Feedback buys fairness with curtailment",
        ("proposed", "no feedback"),
        _fairer_and_dearer,
    ),
    (
        "Table III",
        "The extra objective is fully fair, and curtails more",
        ("extra objective", "proposed"),
        partial(_fairer_and_dearer, least_jfi=0.995),
    ),
    ("Fig. 5", "The cumulative index lies above each day's", ("proposed",), _beats_each_day),
    ("Fig. 5", "Curtailment rises on day 2, and then falls", ("proposed",), _falls_after_day_two),
    ("Fig. 6", "The scheme moves among topologies", ("proposed",), _switches),
    ("Fig. 9", "Dull days are fairer than sunny ones", ("realistic",), _dull_days_are_fairer),
    ("Fig. 10", "It moves among topologies in real weather", ("realistic",), _switches),
    *(
        ("Fig. 12", f"{p} rises more smoothly", (p, "proposed"), _smoother)
        for p in ("shrinking", "rolling")
    ),
    ("Fig. 12", "All three end equally fair", ("proposed", "shrinking", "rolling"), _end_alike),
    *(
        ("Fig. 13", f"{p} is fairer, and curtails more", (p, "proposed"), _fairer_and_dearer)
        for p in ("log", "difference")
    ),
    *(
        (
            "Table IV",
            f"{name} is fairer for little more curtailment",
            (f"{name} daily", f"{name} fixed"),
            _fairer_for_little,
        )
        for name in FEEDERS
    ),
]

import re
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import cosim
from cosim.studies import runner
from cosim.studies.paper.claims import verdicts
from cosim.studies.paper.published import PARTS, RUNS, TABLES


def test_chosen_parts_show_the_published_figures_and_reuse_their_runs(monkeypatch):
    quick = {"days": 2, "overrides": {"time.step_minutes": 60}, "workers": 1}
    study = cosim.reproduce(["table3", "fig4"], "out", **quick)
    assert study.table.published_jfi.tolist() == [0.79, 1.0, 0.9]
    assert study.table.jfi.idxmax() == 1
    assert {run.scenario["real_time"]["max_rounds"] for run in study.runs.values()} == {1}
    claims = pd.read_csv("out/claims.csv").set_index("claim").holds
    assert claims["Feedback buys fairness with curtailment"]
    assert not claims["The scheme moves among topologies"]
    assert re.search("The scheme moves among topologies +NO +1 used", str(study))

    monkeypatch.delattr(runner, "run")
    assert not cosim.reproduce(
        ["fig5", "fig6", "fig7"], "out", image_format="svg", **quick
    ).failures
    assert sorted(path.name for path in Path("out").glob("fig*")) == [
        "fig4.png",
        "fig5.svg",
        "fig6.svg",
        "fig7.svg",
    ]
    with pytest.raises(cosim.InputError, match="Did you mean 'table3'"):
        cosim.reproduce(["tabl3"])


def test_the_published_tables_themselves_fail_one_claim():
    """Table II's scheme curtails more than every fixed topology, although the text says less."""
    runs = {
        label: SimpleNamespace(summary={"jfi": jfi, "curtailed_share": lost, "days": 1})
        for rows in TABLES.values()
        for label, (jfi, lost) in rows.items()
    }
    of_tables = {claim: holds for where, claim, holds, _ in verdicts(runs) if "Table" in where}
    assert [claim for claim, holds in of_tables.items() if not holds] == ["It also curtails less"]
    assert len(of_tables) == 8
    assert {label for labels in PARTS.values() for label in labels} == set(RUNS)

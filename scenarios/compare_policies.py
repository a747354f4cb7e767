"""What does feedback on fairness buy, and what does it cost? Two days of case33, both ways."""

import cosim

for policy in ("none", "inverse"):
    results = cosim.run("case33", days=2, overrides={"fairness.policy": policy})
    energy = results.plant_days.groupby("bus")[["delivered_mwh", "available_mwh"]].sum()
    lost = 1 - energy["delivered_mwh"] / energy["available_mwh"]
    print(
        f"{policy:8} Jain's index {results.summary['jfi']:.3f}, "
        f"curtailed {results.summary['curtailed_share']:.1%}, "
        f"worst off bus {lost.idxmax()} with {lost.max():.1%}"
    )

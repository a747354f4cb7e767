"""How much PV fits on case33 with at most 5 % curtailed, and what does fairness take off that?"""

import numpy as np

import cosim

LIMIT = 0.05
POLICIES = ["none", "inverse", "extra-objective"]
SCALES = [0.6, 0.75, 0.9]

if __name__ == "__main__":
    # Two sunny days at hourly steps keep this quick. A real study takes a year.
    study = cosim.sweep(
        "case33",
        {"fairness.policy": POLICIES, "pv.scale": SCALES},
        days=2,
        overrides={"time.step_minutes": 60},
    )
    installed_mw = cosim.check("case33").pv_mw
    for policy, runs in study.table.groupby("fairness.policy", sort=False):
        scale = np.interp(LIMIT, runs["curtailed_share"], runs["pv.scale"])
        jfi = np.interp(scale, runs["pv.scale"], runs["jfi"])
        print(f"{policy:16} {scale * installed_mw:.2f} MW at a Jain's index of {jfi:.3f}")

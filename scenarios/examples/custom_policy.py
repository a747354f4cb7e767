"""A weight policy of your own: whoever lost more than most yesterday is protected today."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import cosim


@dataclass
class TakeTurns:
    protection: float = 3.0

    def weights(self, request: cosim.WeightRequest) -> NDArray[np.float64]:
        share = np.nan_to_num(request.days[-1].share, nan=1.0)  # NaN: it had no sun.
        return np.where(share < share.mean(), self.protection, 1.0)


if __name__ == "__main__":
    for policy in ("none", TakeTurns()):
        results = cosim.run("case33", days=2, overrides={"fairness.policy": policy})
        print(f"{policy}: Jain's index {results.summary['jfi']:.3f}")

"""What one quantity may do on one day. Values are [step, element], and samples are stacked."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from cosim.arrays import Floats

FILE_QUANTILE = 0.1
"""Providers give the 10 % and 90 % levels."""
CORRELATION_H = 4.0
"""Quantiles say nothing of how errors persist, so samples assume this time constant."""


class Outlook(Protocol):
    def extremes(self, quantile: float) -> Floats:
        """The low and the high course of the day."""
        ...

    def samples(self, count: int, rng: np.random.Generator) -> Floats: ...


@dataclass(frozen=True)
class Ensemble:
    """Equally likely whole days."""

    members: Floats

    def extremes(self, quantile: float) -> Floats:
        return np.quantile(self.members, [quantile, 1 - quantile], axis=0)

    def samples(self, count: int, rng: np.random.Generator) -> Floats:
        """No member comes twice before all have come once."""
        return self.members[np.resize(rng.permutation(len(self.members)), count)]


@dataclass(frozen=True)
class Band:
    """A provider's median between two quantiles. Each side is read as half a Gaussian."""

    low: Floats
    median: Floats
    high: Floats
    step_h: float

    def extremes(self, quantile: float) -> Floats:
        score = special.ndtri(max(quantile, 1e-3))
        return self._at(np.array([[score], [-score]]))

    def samples(self, count: int, rng: np.random.Generator) -> Floats:
        scores = rng.standard_normal((count, len(self.median)))
        kept = np.exp(-self.step_h / CORRELATION_H)
        for step in range(1, scores.shape[1]):
            scores[:, step] = kept * scores[:, step - 1] + np.sqrt(1 - kept**2) * scores[:, step]
        return self._at(scores)

    def _at(self, scores: Floats) -> Floats:
        reach = scores[..., None] / -special.ndtri(FILE_QUANTILE)
        side = np.where(reach < 0, self.median - self.low, self.high - self.median)
        return self.median + reach * side


@dataclass(frozen=True)
class Gaussian:
    """mean + Σ z·factor, with one standard normal z per factor.

    Held so, the covariance is valid however few days it came from, and is never formed.
    """

    mean: Floats
    factors: Floats
    freedom: int
    """The degrees of freedom of the covariance's estimate."""
    total: Floats
    """Sums the elements to the one quantity that the extremes are extreme in."""

    def extremes(self, quantile: float) -> Floats:
        """At each step, what to expect of the elements when their total is at its quantile.

        Not every bus peaks at once, so each one's own quantile would overstate the band.
        """
        of_total = self.factors @ self.total
        spread = np.linalg.norm(of_total, axis=0)
        along = np.divide(of_total, spread, out=np.zeros_like(of_total), where=spread > 0)
        # Student's quantile widens the band by what a short history leaves unknown.
        score = special.stdtrit(max(self.freedom, 2), 1 - max(quantile, 1e-3))
        reach = score * np.einsum("ft,fte->te", along, self.factors)
        return np.array([self.mean - reach, self.mean + reach])

    def samples(self, count: int, rng: np.random.Generator) -> Floats:
        scores = rng.standard_normal((count, len(self.factors)))
        return self.mean + np.tensordot(scores, self.factors, axes=1)

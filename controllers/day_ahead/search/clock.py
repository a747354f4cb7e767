"""The search's only view of time."""

import time


class Clock:
    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        self.has_cut_in = False
        """If not, the search went as it would on any machine."""

    def reserve(self, seconds: float) -> None:
        self._deadline -= seconds

    def is_up(self) -> bool:
        self.has_cut_in = self.has_cut_in or time.monotonic() > self._deadline
        return self.has_cut_in

from datetime import date

import pytest

from cosim import InputError
from cosim.timeline import Timeline


@pytest.mark.parametrize(
    ("zone", "eve", "steps"),
    [
        ("Europe/Vienna", date(2024, 3, 30), 92),
        ("Europe/Vienna", date(2024, 10, 26), 100),
        ("America/Santiago", date(2024, 9, 7), 92),  # Midnight is skipped.
        ("America/Havana", date(2024, 11, 2), 100),  # Midnight comes twice.
    ],
)
def test_days_on_which_the_clocks_change(zone, eve, steps):
    timeline = Timeline(eve, 3, 15, zone)
    assert [len(timeline.times(day)) for day in range(3)] == [96, steps, 96]
    assert timeline.locate((96 + steps - 1) * 900) == (1, steps - 1)
    assert timeline.locate((96 + steps) * 900) == (2, 0)


def test_a_day_that_the_steps_cannot_fill_is_refused():
    with pytest.raises(InputError, match=r"2024-10-06 lasts 23\.5 hours"):
        Timeline(date(2024, 10, 6), 1, 60, "Australia/Lord_Howe")


def test_too_many_steps_are_refused():
    with pytest.raises(InputError, match="1,440,000 steps, and the limit is 1,100,000"):
        Timeline(date(2024, 1, 1), 1000, 1, "UTC")

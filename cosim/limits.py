"""Sizes past which input is refused at once, rather than run out of memory later."""

MAX_FILE_MB = 500
MAX_BUSES = 20_000
MAX_STEPS = 1_100_000
"""Over 30 years of 15-minute steps."""
MAX_SCENARIOS = 1000
MAX_SWEEP_RUNS = 100_000

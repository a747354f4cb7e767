"""Sizes past which input is refused at once, rather than run out of memory later."""

MAX_FILE_MB = 500
MAX_BUSES = 20_000
MAX_STEPS = 1_100_000
"""Over 30 years of 15-minute steps."""
MAX_SCENARIOS = 1000
MAX_SWEEP_RUNS = 100_000
MAX_FORECAST_VALUES = 20_000_000
"""Scenarios times a day's steps times buses."""
MAX_COLUMNS = 100_000
MAX_CELLS = MAX_FILE_MB * 10**6 // 8
"""As many numbers as fit into the largest file."""

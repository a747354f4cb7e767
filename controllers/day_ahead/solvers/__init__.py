"""Ways to solve the day-ahead problem. Each takes a `Problem` and gives a `Solution`."""

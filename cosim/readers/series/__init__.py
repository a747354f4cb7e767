"""Weather, forecasts, load and PV over time, from whatever table holds them."""

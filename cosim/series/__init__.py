"""Quantities over time: profiles, PV power, load and forecasts."""

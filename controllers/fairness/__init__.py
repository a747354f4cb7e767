"""Policies that turn past curtailment into weights."""

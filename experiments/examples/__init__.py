"""Configs that `homqec run --example NAME` runs."""

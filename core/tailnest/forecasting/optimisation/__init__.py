"""Choosing weights or hedges on a model's scenarios."""

"""Reproduces docs/validation.md: `python -m benchmarks.validation [PART...]`."""

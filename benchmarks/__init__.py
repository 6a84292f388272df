"""Commands that reproduce the figures in docs/validation.md and docs/performance.md."""

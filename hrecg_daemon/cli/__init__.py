"""The `hrecg` command."""

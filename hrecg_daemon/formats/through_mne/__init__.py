"""Recordings that MNE holds or opens for us: its `Raw`, and BrainVision and FIF files."""

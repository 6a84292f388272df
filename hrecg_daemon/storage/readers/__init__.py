"""Reads recordings of any supported format, in pieces (docs/file-formats.md)."""

from hrecg_daemon.storage.readers.formats import find_recordings
from hrecg_daemon.storage.readers.recording import FileRecording, open_recording

__all__ = ["FileRecording", "find_recordings", "open_recording"]

"""Writes a study in the formats of other programs (docs/file-formats.md)."""

from hrecg_daemon.storage.exports.export import ExportFormat, export_study

__all__ = ["ExportFormat", "export_study"]

"""Settings of the PDF report."""

from typing import Literal

from hrecg_daemon.settings.section import Section


class ReportSettings(Section):
    """The PDF report."""

    paper: Literal["A4", "Letter"] = "A4"
    """Page size."""
    spectra: bool = False
    """Add a page of spectra of the QRS's end. They have no normal values."""
    details: bool = False
    """Add a last page with every figure and warning that the first leaves out."""

"""The result of a study, as `result.json` and the `result` topic hold it (docs/results.md)."""

from typing import TYPE_CHECKING

from pydantic import create_model

from hrecg_daemon.analysis.core import CoreResult
from hrecg_daemon.analysis.registry import ANALYSES

if TYPE_CHECKING:  # A type checker cannot follow the list.
    _Findings = CoreResult
else:
    # Each part is a field, given to pydantic as its type and its default; `...` means required.
    _parts = {
        analysis.name: (analysis.part | None, None) if analysis.optional else (analysis.part, ...)
        for analysis in ANALYSES
    }
    _Findings = create_model("_Findings", __base__=CoreResult, **_parts)


class Result(_Findings):
    """All that was measured on one average, and how it was made.

    Times are in ms from the average's fiducial point. A figure not measured is None.
    """

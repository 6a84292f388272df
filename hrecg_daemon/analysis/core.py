"""The settings and the parts of a result that any analysis may name.

The stop rule and the verdict rest on these. `assembly` adds the rest from the list of analyses.
"""

from typing import Any, TypeVar

from pydantic import model_validator

from hrecg_daemon.analysis.hf_qrs.declaration import HfQrs, HfQrsSettings
from hrecg_daemon.analysis.late_potentials.declaration import (
    CriteriaSettings,
    LatePotentials,
    LatePotentialSettings,
)
from hrecg_daemon.analysis.spectra.declaration import Spectra
from hrecg_daemon.model.blocks import Impedance
from hrecg_daemon.model.result import Course, LeadQuality, Mains
from hrecg_daemon.settings.processing import Stages
from hrecg_daemon.settings.section import with_former_values

ENDS_AT_NEXT_PHASE = "where the next phase begins"
"""In a main result that has no `ended_by`, these words of a warning are the only record of it."""


class CoreSettings(Stages):
    late_potentials: LatePotentialSettings = LatePotentialSettings()
    criteria: CriteriaSettings = CriteriaSettings()
    hf_qrs: HfQrsSettings = HfQrsSettings()


class CoreResult(Course):
    late_potentials: LatePotentials
    hf_qrs: HfQrs | None = None
    spectra: Spectra | None = None
    mains: Mains | None = None
    quality: dict[str, LeadQuality] = {}
    impedance: Impedance | None = None
    """The electrodes' impedance, as last measured before the study."""
    droop_corrected: bool = False
    corrected_corner_hz: float | None = None
    """The board's input low-pass, if the average was corrected for it."""
    standard: bool = True
    """False when a setting departs from the 1991 standard; a warning names it."""
    warnings: list[str] = []
    settings: dict[str, Any]
    software_version: str

    @model_validator(mode="before")
    @classmethod
    def _with_ending(cls, fields: Any) -> Any:
        """Work out why the main average of an earlier release ended."""
        if not isinstance(fields, dict) or "ended_by" in fields:
            return fields
        ended_by = fields.get("stopped")
        if ended_by == "end_of_signal" and ENDS_AT_NEXT_PHASE in str(fields.get("warnings")):
            ended_by = "next_phase"
        elif ended_by == "end_of_signal" and fields.get("to_s") is not None:
            ended_by = "end_of_stretch"
        return {**fields, "ended_by": ended_by}

    def core_settings(self) -> CoreSettings:
        """Give the settings as they were when the result was made."""
        stored = with_former_values(CoreSettings, self.settings)
        return CoreSettings(**{k: v for k, v in stored.items() if k in CoreSettings.model_fields})


AnyResult = TypeVar("AnyResult", bound=CoreResult)

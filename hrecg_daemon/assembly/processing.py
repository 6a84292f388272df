"""Settings of the pipeline and of every analysis (docs/methods.md)."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from pydantic import create_model

from hrecg_daemon.analysis.core import CoreSettings
from hrecg_daemon.analysis.registry import ANALYSES, SERIES
from hrecg_daemon.model.leads import XYZ
from hrecg_daemon.settings.processing import AveragingSettings
from hrecg_daemon.settings.section import with_former_values

if TYPE_CHECKING:  # A type checker cannot follow the list.
    _Analyses = CoreSettings
else:
    # Each section is a field, given to pydantic as its type and its default.
    _sections = {
        name: (section_type, section_type())
        for declared in (*ANALYSES, *SERIES)
        for name, section_type in declared.sections.items()
    }
    _Analyses = create_model("_Analyses", __base__=CoreSettings, **_sections)


class ProcessingSettings(_Analyses):
    """The settings that decide a result, and that the result therefore records."""

    def recorded(self) -> dict[str, object]:
        return self.model_dump(mode="json", include=set(ProcessingSettings.model_fields))


def as_stored(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Complete a stored study's, export's or result's settings: any that is newer is off."""
    return with_former_values(ProcessingSettings, settings)


def suited_to(leads: Collection[str], profile: str) -> dict[str, Any]:
    """Give the settings that lie between a profile and the user's choices, for these leads.

    The 12-lead profile's count of beats is for high-frequency QRS. Measured X, Y and Z have an
    average of their own, which stops as it would without the other leads.
    """
    base: dict[str, Any] = {"profile": profile}
    if set(XYZ) <= set(leads):
        base["averaging"] = {"min_beats": AveragingSettings().min_beats}
    return base

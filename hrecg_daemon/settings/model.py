"""All the settings, as one validated object."""

from typing import Literal

from hrecg_daemon.settings.acquisition import AcquisitionSections
from hrecg_daemon.settings.patient import PatientSettings
from hrecg_daemon.settings.processing import (
    AveragingSettings,
    CriteriaSettings,
    DcSettings,
    HfQrsSettings,
    LatePotentialSettings,
    TriggerSettings,
)
from hrecg_daemon.settings.report import ReportSettings
from hrecg_daemon.settings.section import Section
from hrecg_daemon.settings.service import ServiceSections
from hrecg_daemon.settings.study import StudySections

Profile = Literal["xyz", "12-lead"]


class ProcessingSettings(Section):
    """The settings that decide a result, and that the result therefore records."""

    profile: Profile = "xyz"
    """Which leads are taken, and the defaults that go with them."""
    dc: DcSettings = DcSettings()
    trigger: TriggerSettings = TriggerSettings()
    averaging: AveragingSettings = AveragingSettings()
    late_potentials: LatePotentialSettings = LatePotentialSettings()
    criteria: CriteriaSettings = CriteriaSettings()
    hf_qrs: HfQrsSettings = HfQrsSettings()

    def recorded(self) -> dict[str, object]:
        return self.model_dump(mode="json", include=set(ProcessingSettings.model_fields))


class Settings(ServiceSections, StudySections, AcquisitionSections, ProcessingSettings):
    """Make these with `load_settings`, which applies the profile and the board preset."""

    report: ReportSettings = ReportSettings()
    patient: PatientSettings = PatientSettings()

"""All the settings, as one validated object."""

from typing import Any

from hrecg_daemon.assembly.processing import ProcessingSettings, suited_to
from hrecg_daemon.model.electrodes import lead_sums
from hrecg_daemon.settings.acquisition import AcquisitionSections
from hrecg_daemon.settings.patient import PatientSettings
from hrecg_daemon.settings.report import ReportSettings
from hrecg_daemon.settings.service import ServiceSections
from hrecg_daemon.settings.study import StudySections


class Settings(ServiceSections, StudySections, AcquisitionSections, ProcessingSettings):
    """Every setting.

    Make these with `load_settings`, which applies the profile and board preset.
    """

    report: ReportSettings = ReportSettings()
    patient: PatientSettings = PatientSettings()

    def suited_to_board(self) -> dict[str, Any]:
        """Give the base for loading the settings again, as for a file with the board's leads."""
        return suited_to(lead_sums(self.chip.channels, srb1=self.chip.srb1), self.profile)

"""All the settings, as one validated object."""

from hrecg_daemon.assembly.processing import ProcessingSettings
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

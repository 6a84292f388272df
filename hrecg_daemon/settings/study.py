"""Settings of studies and their recording."""

from hrecg_daemon.settings.section import Section


class StudySettings(Section):
    """Studies."""

    autostart: bool = True
    """`hrecg run` begins a study at its first frame."""


class StudySections(Section):
    study: StudySettings = StudySettings()

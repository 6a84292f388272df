"""BrainVision and FIF as formats."""

from hrecg_daemon.formats.protocol import Format
from hrecg_daemon.formats.through_mne.brainvision import is_header
from hrecg_daemon.formats.through_mne.reader import is_fif, open_brainvision, open_fif

BRAINVISION = Format(
    "BrainVision",
    suffixes=(".vhdr",),
    recognises=lambda _, start: is_header(start),
    open=lambda path, _: open_brainvision(path),
)
FIF = Format("MNE FIF", suffixes=(".fif",), recognises=is_fif, open=lambda path, _: open_fif(path))

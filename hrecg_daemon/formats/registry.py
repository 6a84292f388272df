"""The formats. A file is read by the first that recognises it, so text comes last."""

from hrecg_daemon.formats.acq.declaration import ACQ
from hrecg_daemon.formats.cardiolab.declaration import CARDIOLAB
from hrecg_daemon.formats.dicom.declaration import DICOM
from hrecg_daemon.formats.edf.declaration import EDF
from hrecg_daemon.formats.ishne.declaration import ISHNE
from hrecg_daemon.formats.study.declaration import STUDY
from hrecg_daemon.formats.text.declaration import TEXT
from hrecg_daemon.formats.through_mne.declaration import BRAINVISION, FIF
from hrecg_daemon.formats.wfdb.declaration import WFDB

FORMATS = (STUDY, WFDB, EDF, DICOM, ISHNE, ACQ, CARDIOLAB, BRAINVISION, FIF, TEXT)
WRITERS = tuple(writer for format_ in FORMATS for writer in format_.writers)

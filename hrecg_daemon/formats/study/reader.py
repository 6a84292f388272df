"""Reads a study's folder as a recording, whatever a crash has left of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hrecg_daemon.disk.files import sha256
from hrecg_daemon.formats.reading.signal_file import Channel, FormatError, Piece, SignalFile
from hrecg_daemon.formats.wfdb.record import open_wfdb
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.studies import raw
from hrecg_daemon.studies.event_log import ANCHOR_S, EVENTS, read_entries
from hrecg_daemon.studies.study import INTERRUPTED, DamagedManifestError, Study


def open_study(folder: Path) -> SignalFile:
    study = Study(folder)
    if not (folder / raw.DATA).is_file():
        raise FormatError(f"its samples, {raw.DATA}, are missing. Restore the file.")
    try:
        provenance = study.provenance()
    except DamagedManifestError:
        record = open_wfdb(folder / raw.HEADER)
        lack = "The study's settings and log are damaged, so only its samples are used."
        return replace(
            record, warnings=[lack, *filter(None, [study.alteration_warning()]), *record.warnings]
        )
    info, frames = provenance.info, study.frames

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        for samples in raw.read_samples(folder, info, frames, first):
            values = samples.take(picked, axis=1)
            yield values, values == raw.LOST

    channels = [
        Channel(lead, info.rate_hz, "uV", uv, bits=24)
        for lead, uv in zip(info.leads, info.uv_per_count, strict=True)
    ]
    return SignalFile(
        channels,
        frames / info.rate_hz,
        read,
        provenance=provenance,
        notes=lambda: (SourceNote(note.time_s, note.text) for note in study.notes()),
        phases=study.phases,
        damage=lambda: _damage(study),
    )


def _damage(study: Study) -> Iterator[str]:
    """Each reason why the study may not give its live result again."""
    if alteration := study.alteration_warning():
        yield alteration
    ending, checksums, log = study.ending(), study.checksums(), study.folder / EVENTS
    if ending and study.frames < ending["index"]:
        yield f"{raw.DATA} is short: it holds {study.frames} of {ending['index']} frames."
    dropped = sum(entry["frames"] for entry in read_entries(study.folder, ["dropped"]))
    cut = not log.is_file() or bool(checksums and sha256(log) != checksums[EVENTS])
    if not ending or ending["reason"] == INTERRUPTED:
        # Clock anchors come at a steady pace, so a log that stops before the samples shows it.
        logged = max((entry["index"] for entry in read_entries(study.folder, ["clock"])), default=0)
        cut |= study.frames - dropped - logged > 1.2 * ANCHOR_S * study.manifest.stream.rate_hz
    if cut:
        yield f"{EVENTS} is damaged, so a lead-off or the measured rate may be missing."
    if dropped:
        yield f"The disk was too slow to store {dropped} frames, which count as lost here."

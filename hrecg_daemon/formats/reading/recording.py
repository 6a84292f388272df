"""Turns a file of any format into a `Recording`: chosen leads, in counts of known size."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import get_args

import numpy as np

from hrecg_daemon.assembly.processing import as_stored
from hrecg_daemon.formats.reading import channels as choosing
from hrecg_daemon.formats.reading import evidence, scaling
from hrecg_daemon.formats.reading.bad_stretches import with_bad_as_missing
from hrecg_daemon.formats.reading.differences import with_differences
from hrecg_daemon.formats.reading.finding import format_of, locate, name_of
from hrecg_daemon.formats.reading.opened import FileRecording
from hrecg_daemon.formats.reading.signal_file import (
    MAX_NOTES,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    FormatError,
    SignalFile,
    check_limits,
)
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.formats.reading.wiring import Wiring, wire
from hrecg_daemon.model.blocks import (
    Block,
    Origin,
    SourceFile,
    SourceNote,
    StreamInfo,
)
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings.explain import refusal
from hrecg_daemon.settings.processing import Profile
from hrecg_daemon.studies.event_log import with_changes
from hrecg_daemon.studies.provenance import Provenance


@dataclass(frozen=True)
class InMemory:
    """Another library's recording, in place of a path."""

    name: str
    format: str
    file: SignalFile


def open_recording(
    path: Path | str,
    *,
    profile: str | None = None,
    leads: Sequence[str] | str | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
) -> FileRecording:
    """A study folder, or a local file of any format that we read.

    `leads` picks channels, in place of the profile. `rate_hz` and `unit` describe a file that
    does not say. Whatever is wrong is an `InputError` that names the cause and the cure.
    """
    return OpenFile(path, profile, leads, rate_hz, unit).recording()


class OpenFile:
    """A file whose channels are known. Whether it can be analysed is for `recording` to find."""

    def __init__(
        self,
        path: Path | str | InMemory,
        profile: str | None,
        leads: Sequence[str] | str | None,
        rate_hz: float | None,
        unit: str | None,
    ) -> None:
        if profile is not None and profile not in get_args(Profile):
            raise InputError(refusal("profile", profile, get_args(Profile)))
        if unit is not None and not microvolts(unit):
            raise InputError(refusal("--unit", unit, scaling.UNITS))
        if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise InputError(f"--rate must be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not {rate_hz:g}.")
        self._profile, self._rate_hz, self._unit = profile, rate_hz, unit
        self._leads = leads.split(",") if isinstance(leads, str) and leads else leads
        if isinstance(path, InMemory):
            self.file, self.name, self.format = path.file, path.name, path.format
            self._path = f"The {path.format}"
        else:
            with _blaming(path):
                found = locate(Path(path))
                format_ = format_of(found)
                self.file = format_.open(found, rate_hz)
            self._path, self.name = str(path), name_of(found)
            self.format = self.file.dialect or format_.name
        self._leads = self._leads or self.file.leads
        # An export that another program has altered is still of a simulation, if it was.
        self.origin = self.file.provenance.info.origin if self.file.provenance else Origin.FILE

    @cached_property
    def notes(self) -> tuple[SourceNote, ...]:
        """The first of those that have words, and lie within the recording."""
        end_s = math.inf if self.file.estimated else self.file.duration_s
        with _blaming(self._path):
            good = (n for n in self.file.notes() if 0 <= n.time_s < end_s and n.text.strip())
            return tuple(islice(good, MAX_NOTES))

    def recording(self, *, only_samples: bool = False) -> FileRecording:
        """`only_samples` spares the search for notes, bad stretches and damage, which is slow."""
        file, notes = self.file, () if only_samples else self.notes
        wiring = None
        with _blaming(self._path):
            if not only_samples:
                file.warnings[:0] = file.damage()
                file = with_bad_as_missing(file)
            if provenance := _trusted_provenance(file):
                choice = self._choose_ours(provenance)
                info = self._our_stream(choice, provenance)
            else:
                # Leads are chosen from the signal as it is, whatever is marked in it.
                wiring = wire(self.file, leads=self._leads, profile=self._profile, unit=self._unit)
                choice = wiring.choice
                info = self._their_stream(wiring, notes)
        if self._rate_hz and not math.isclose(self._rate_hz, info.rate_hz, rel_tol=1e-3):
            file.warnings.append(f"--rate is not used: the file states {info.rate_hz:g} Hz.")
        picked = list(choice.values())

        def blocks(first: int) -> Iterator[Block]:
            with _blaming(self._path):
                if wiring:
                    yield from _their_blocks(file, wiring, info, first)
                elif provenance:
                    yield from _our_blocks(file, picked, provenance, info, first)

        def limb_misfits(first: int) -> tuple[str, ...]:
            with _blaming(self._path):
                return evidence.limb_misfits(wiring.file, choice, first) if wiring else ()

        stored = as_stored(provenance.settings) if provenance and provenance.settings else None
        whole_study = stored is not None and len(picked) == len(file.channels)
        return FileRecording(
            name=self.name,
            info=replace(info, limb_misfits=limb_misfits(0)),
            frames=round(file.duration_s * info.rate_hz),
            warnings=file.warnings,
            profile=self._profile
            or (stored.get("profile") if stored and whole_study else None)
            or choosing.profile_for(info.leads),
            stored_settings=stored,
            inputs=wiring.inputs if wiring else [(index,) for index in picked],
            _blocks=blocks,
            _limb_misfits=limb_misfits,
            markers=provenance.markers if provenance else {},
            phases=file.phases,
            notes=notes,
            stated=file.stated,
            estimated=file.estimated,
        )

    def _choose_ours(self, provenance: Provenance) -> choosing.Choice:
        """Choose among the leads of a study or its export, which are taken at their word."""
        file = self.file
        if self._leads:
            if with_differences(file, self._leads) is not file:
                raise FormatError(
                    "it holds a study's leads, which cannot be subtracted from one another. "
                    "Name whole leads in --leads."
                )
            choice = choosing.choose_named(file.channels, self._leads, file.warnings)
        elif self._profile in (None, (provenance.settings or {}).get("profile")):
            choice = {lead: index for index, lead in enumerate(provenance.info.leads)}
        else:
            choice = choosing.choose(file.channels, self._profile, file.warnings)
        check_limits(file, min(choice.values()))
        return choice

    def _our_stream(self, choice: choosing.Choice, provenance: Provenance) -> StreamInfo:
        """Describe the stream of a study or its export, for the chosen leads.

        Our own files need no second opinion, and must add no warning to their live result.
        """
        picked = list(choice.values())
        self.file.warnings[:0] = provenance.warnings
        self.file.read(picked, 0)  # It finds what is missing before any sample is asked for.
        steps = tuple(provenance.info.uv_per_count[index] for index in picked)
        return replace(provenance.info, leads=tuple(choice), uv_per_count=steps)

    def _their_stream(self, wiring: Wiring, notes: tuple[SourceNote, ...]) -> StreamInfo:
        steps, _ = scaling.scale(wiring.calibrated)
        return StreamInfo(
            wiring.rate_hz,
            wiring.leads,
            steps,
            wiring.lead_system,
            prefiltering=wiring.prefiltering,
            origin=self.origin,
            file=SourceFile(self.format, wiring.sources, notes),
        )


def _our_blocks(
    file: SignalFile, picked: Sequence[int], provenance: Provenance, info: StreamInfo, first: int
) -> Iterator[Block]:
    """The blocks of a study or its export, with the changes that it logged."""
    factor = None if file.channels[picked[0]].bits else 1 / np.array(info.uv_per_count)
    to_counts = scaling.Scaling(factor, np.zeros(1))
    plain = scaling.blocks(file.read(picked, first), first, info, to_counts)
    recorded = tuple(provenance.info.leads[index] for index in picked)
    # A rate or a lead-off lasts, but a request is of its own moment.
    changes = [
        change
        for change in provenance.changes
        if change["index"] >= first or change["kind"] != "template"
    ]
    yield from with_changes(plain, changes, recorded)


def _their_blocks(
    file: SignalFile, wiring: Wiring, info: StreamInfo, first: int
) -> Iterator[Block]:
    """The blocks of another program's file. A lead is off while a channel of it is railed."""
    if not any(channel.difference_of for channel in wiring.calibrated):
        _, to_counts = scaling.scale(wiring.calibrated)
        pieces = file.read(list(wiring.choice.values()), first)
        yield from scaling.blocks(pieces, first, info, to_counts)
        return
    mixer = wiring.mixer(file.warnings)
    to_counts = scaling.Scaling(1 / np.array(info.uv_per_count), np.zeros(1))
    for values, missing in file.read(wiring.picked, first):
        mixed = mixer.microvolts(values, missing)
        for block in scaling.blocks([(mixed.values, mixed.missing)], first, info, to_counts):
            off = mixed.railed if block.lead_off is None else mixed.railed | block.lead_off
            yield replace(block, lead_off=off if off.any() else None)
        first += len(values)


@contextmanager
def _blaming(path: Path | str) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror}.") from None


def _trusted_provenance(file: SignalFile) -> Provenance | None:
    """Give our own description of a file, or None if another program has changed its channels."""
    if file.provenance is None or len(file.provenance.info.leads) != len(file.channels):
        return None
    info = file.provenance.info
    for channel, lead, uv in zip(file.channels, info.leads, info.uv_per_count, strict=True):
        stated = channel.scale * (microvolts(channel.unit) or 0)
        same_scale = math.isclose(stated, uv if channel.bits else 1, rel_tol=1e-4)
        same_lead = channel.label in (lead, lead[:16], f"ECG {lead}"[:16])
        if not (same_lead and same_scale and math.isclose(channel.rate_hz, info.rate_hz)):
            return None
    return file.provenance

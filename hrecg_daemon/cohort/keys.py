"""Which of the sheet's columns name the recording, the subject and the visit.

A heading alone may not tell. REDCap's `record_id` is a person, while another sheet's "Record ID" is
a file. So each candidate is tried against the results, and two that contradict each other are
refused.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product, starmap
from pathlib import Path, PureWindowsPath

from hrecg_daemon.cohort.entry import Entry
from hrecg_daemon.cohort.headings import KEYS, columns_for, is_event, is_record_id
from hrecg_daemon.cohort.sheet import Line
from hrecg_daemon.model.errors import InputError


class Names:
    """Finds the results that a cell names."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        self._exact: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        self._any_case: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        for entry in entries:
            names = {(key, _composed(name)) for key, name in _names_of(entry)}
            for key, name in names:
                self._exact[key, name].append(entry)
            for key, name in {(key, name.casefold()) for key, name in names}:
                self._any_case[key, name].append(entry)

    def find(self, key: str, cell: str) -> list[Entry]:
        """The results that have this name as their `key`: as written, or else in any case."""
        names = [cell]
        if key != "subject" and cell:
            path = re.sub(r"^(\.\.?/)+", "", PureWindowsPath(cell).as_posix())
            names = [path, re.sub(r"(?i)\.(hea|dat|xyz|eeg)$", "", path)]  # A record's other files.
        for name in names:
            if entries := self._exact.get((key, name)) or self._any_case.get(
                (key, name.casefold())
            ):
                return entries
        return []


def same(stored: object, given: object) -> bool:
    """Whether a stored detail is the sheet's. REDCap's event `month_6_arm_1` is visit `Month 6`."""
    if stored is None:
        return False
    ours, theirs = (_composed(str(detail)).casefold() for detail in (stored, given))
    event = re.fullmatch(r"(.+?)(?:_arm_\d+| \(arm \d+:.*\))", theirs)
    return ours == theirs or bool(event and ours.replace("_", " ") == event[1].replace("_", " "))


def with_keys(path: Path, lines: Sequence[Line], names: Names, notes: list[str]) -> list[Line]:
    """The lines, each with its keys and visit taken from the columns that suit these results."""
    chosen = _key_columns(path, lines, names)
    settled = set(KEYS)
    event = next(filter(is_event, lines[0].identifiers), None)
    if event and all(line.known.get("visit", "") == line.identifiers[event] for line in lines):
        settled.add("visit")
        visits = {entry.row["visit"] for entry in names.entries} - {None}
        events = {line.identifiers[event] for line in lines}
        if not visits or any(starmap(same, product(visits, events))):
            chosen["visit"] = event
        else:
            notes.append(
                f"No stored visit is among those in the column {event} of {path}, so it is not "
                "taken as `visit`. To match by it, give the visits the same names."
            )
    for name, heading in chosen.items():
        if heading.casefold() != name:
            notes.append(f"The column {heading} of {path} is taken as `{name}`.")

    def known(line: Line) -> dict[str, str]:
        cells = {name: cell for name, cell in line.known.items() if name not in settled}
        cells |= {name: line.identifiers[heading] for name, heading in chosen.items()}
        return {name: cell for name, cell in cells.items() if cell}

    return [replace(line, known=known(line)) for line in lines]


def _key_columns(path: Path, lines: Sequence[Line], names: Names) -> dict[str, str]:
    """The heading of the column to use for each key that the sheet has."""
    headings = list(lines[0].identifiers)
    candidates = {key: [headings[at] for at in columns_for(key, headings)] for key in KEYS}

    def serves(key: str, heading: str) -> bool:
        return any(names.find(key, line.identifiers[heading]) for line in lines)

    record_id = next(filter(is_record_id, headings), None)
    if record_id and not candidates["subject"] and serves("subject", record_id):
        candidates["subject"].append(record_id)
    if record_id and (
        record_id in candidates["subject"] or "recording" in map(str.lower, headings)
    ):
        candidates["recording"].remove(record_id)
    serving = [(key, one) for key in KEYS for one in candidates[key] if serves(key, one)]
    for rival in serving[1:]:
        _refuse_if_at_odds(path, lines, names, serving[0], rival)

    chosen = {}
    for key, own in candidates.items():
        useful = [heading for heading in own if (key, heading) in serving]
        if own and own[0].casefold() == key:
            chosen[key] = own[0]
        # Subjects may be new. But a "File" that names no result is a column of other files.
        elif useful or (own and (key == "subject" or not serving)):
            chosen[key] = (useful or own)[0]
    has_subjects = any(entry.row["subject"] for entry in names.entries)
    if record_id and record_id not in chosen.values() and not has_subjects:
        chosen.setdefault("subject", record_id)
    return chosen


def _refuse_if_at_odds(
    path: Path, lines: Sequence[Line], names: Names, first: tuple[str, str], rival: tuple[str, str]
) -> None:
    """Refuse two columns, each given as (key, heading), that name different recordings in a row."""
    is_sure = first[1].casefold() == "subject" or not (
        first[0] == "subject" or is_record_id(first[1])
    )
    if rival[0] == "subject" and is_sure:
        return  # A subject is then checked row by row, against the stored one.
    if (
        rival[0] == "study"
        and len({line.identifiers[rival[1]] for line in lines}) <= len(lines) / 2
    ):
        return  # It holds the name of the trial.
    for line in lines:
        cells = [line.identifiers[heading] for _, heading in (first, rival)]
        ours, theirs = names.find(first[0], cells[0]), names.find(rival[0], cells[1])
        shared = {entry.recording for entry in ours} & {entry.recording for entry in theirs}
        if ours and theirs and not shared:
            raise InputError(
                f"The columns {first[1]} and {rival[1]} of {path} could both say whose each row "
                f"is, and they disagree: in row {line.number}, {cells[0]} is {ours[0].folder} but "
                f"{cells[1]} is {theirs[0].folder}. Rename one. A column of people's IDs, such as "
                "REDCap's record_id, should be called `subject`."
            )


def _names_of(entry: Entry) -> Iterator[tuple[str, str]]:
    """All that a result may be called, by key. A path may have any number of its folders."""
    row = entry.row
    if row["subject"]:
        yield "subject", row["subject"]
    paths = [PureWindowsPath(entry.folder.absolute())]  # It takes either kind of slash.
    if (file := PureWindowsPath(row["recording"] or "")).name:
        paths += [file, file.parent / file.stem]
    tails = (PureWindowsPath(*p.parts[at:]).as_posix() for p in paths for at in range(len(p.parts)))
    yield from product(("recording", "study"), (row["study"], *tails))


def _composed(name: str) -> str:
    """Spell a name as the sheet's cells are spelt. macOS stores an é as an e and an accent."""
    return " ".join(unicodedata.normalize("NFC", name).split())

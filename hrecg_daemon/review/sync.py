"""Copies a unit's finished studies, whole, into a folder (docs/studies.md).

A study is gathered in a hidden folder, checked against its checksums, and only then given its
name. Whatever a broken-off copy had gathered is used by the next. Of a study that is already
here only the journal is added to, so nothing that was done at the desk is ever overwritten.
"""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hrecg_daemon.disk.files import replacing, sha256, sync_path
from hrecg_daemon.disk.locks import Lock
from hrecg_daemon.disk.system import move
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.net.client import AccessError, Client, CommandError, UnreachableError
from hrecg_daemon.net.commands import MAX_READ_BYTES, Holding
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.review.printing import ensure_report, keep_report
from hrecg_daemon.studies import journal
from hrecg_daemon.studies.catalog import find_results
from hrecg_daemon.studies.data_dir import is_plain_name
from hrecg_daemon.studies.names import CHECKSUMS, REPORT
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study

GATHERING = ".sync-"
"""Begins the name of the hidden folder in which a study is gathered."""
_ADVICE_ON_DAMAGE = (
    "It is left as it is. Move it out of the data folder to have the study copied again, and then "
    "put back any journal.jsonl and markers.json that it has."
)
Progress = Callable[[str, int, int], None]
"""Is told the file that is being copied, the bytes that it has so far, and its size."""


@dataclass(frozen=True)
class Synced:
    """What a sync did with one study."""

    id: str
    state: Literal["copied", "updated", "unchanged", "clash", "unfinished", "failed"]
    problem: str | None = None


def holdings(unit: Client) -> list[Holding]:
    """Ask a unit for the list of its studies, which comes a page at a time."""
    inventory: list[Holding] = []
    last_id = ""
    while page := unit.request("inventory", after=last_id)["studies"]:
        if inventory and page[-1]["id"] <= last_id:
            raise HrecgError("The unit's list of studies is out of order. Check the address.")
        inventory += map(Holding.model_validate, page)
        last_id = inventory[-1].id
    return inventory


def sync(
    unit: Client, held: list[Holding], folder: Path, progress: Progress = lambda *_: None
) -> Iterator[Synced]:
    """Copy each of the `held` studies, or bring every copy of it under `folder` up to date.

    One study's failure does not stop the others. The loss of the unit does.
    """
    # A seal is the digest of a study's checksums. It identifies a copy, whatever its name.
    by_seal: dict[str | None, list[Path]] = {}
    for place in find_results(folder):
        with suppress(OSError):
            by_seal.setdefault(sha256(place / CHECKSUMS), []).append(place)
    for holding in held:
        try:
            copies = by_seal.get(holding.seal, [])
            yield _StudySync(unit, holding, folder, progress).bring_up_to_date(copies)
        except (AccessError, UnreachableError):
            raise
        except HrecgError as error:
            yield Synced(holding.id, "failed", str(error))
        except OSError as error:
            yield Synced(holding.id, "failed", f"{error.filename or folder}: {error.strerror}.")


@dataclass
class _StudySync:
    """Copies or updates one of the unit's studies."""

    unit: Client
    holding: Holding
    data_dir: Path
    progress: Progress

    def bring_up_to_date(self, copies: list[Path]) -> Synced:
        """Copy the study, or update its `copies`: the folders here that have its checksums."""
        name = self.holding.id
        if self.holding.problem:
            raise HrecgError(self.holding.problem)
        if not is_plain_name(name) or not name.isprintable():
            raise HrecgError("Its name will not do for a folder.")
        if self.holding.seal is None:
            return Synced(name, "unfinished")
        usual = self.data_dir / name
        if os.path.lexists(usual) and usual not in copies:
            copies = [usual, *copies]
        if not copies:
            self._copy(usual)
            return Synced(name, "copied")
        # A damaged copy must not keep a void from the others.
        faults = {folder: self._fault_in(folder) for folder in copies}
        updated = [self._update(folder) for folder in copies if not faults[folder]]
        if any(faults.values()):
            raise HrecgError(" ".join([*filter(None, faults.values()), _ADVICE_ON_DAMAGE]))
        if clashes := [clash for folder in copies for clash in ResultFolder(folder).clashes]:
            return Synced(name, "clash", " ".join(dict.fromkeys(clashes)))
        return Synced(name, "updated" if any(updated) else "unchanged")

    def _fault_in(self, folder: Path) -> str | None:
        """Say why a folder is not an intact copy of the study, or give None if it is one."""
        study = Study(folder)
        if not study.checksums() or sha256(folder / CHECKSUMS) != self.holding.seal:
            return f"{folder} is damaged, or is not the unit's study."
        if altered := study.altered():
            return f"{folder} fails its checksums: {', '.join(altered)}."
        return None

    def _copy(self, folder: Path) -> None:
        """Fetch the whole study, and make it appear as `folder` once it is complete."""
        # One level down, where no script that looks for studies will come upon it.
        gathering = folder.with_name(GATHERING + folder.name)
        gathering.mkdir(0o700, exist_ok=True)
        with Lock(gathering):
            if not folder.exists():  # Another sync may have had its turn first.
                partial_copy = gathering / folder.name
                partial_copy.mkdir(0o700, exist_ok=True)
                self._fetch_file(partial_copy, CHECKSUMS, self.holding.seal)
                checksums = Study(partial_copy).checksums()
                if not checksums or not all(map(is_plain_name, checksums)):
                    raise InputError(f"Its {CHECKSUMS} is damaged on the unit.")
                for name, digest in checksums.items():
                    self._fetch_file(partial_copy, name, digest)
                self._update(partial_copy)
                sync_path(partial_copy)
                move(partial_copy, folder)
                sync_path(folder.parent)
        shutil.rmtree(gathering, ignore_errors=True)

    def _fetch_file(self, folder: Path, name: str, digest: str | None) -> None:
        """Fetch one file, going on from what is there. If that was spoilt, begin again."""
        path = folder / name
        path.touch(0o600)
        fetched_bytes = path.stat().st_size
        starts = [fetched_bytes, 0] if fetched_bytes else [0]
        for start in starts:
            with path.open("ab") as file:
                file.truncate(start)
                file.writelines(self._pieces(name, start))
                file.flush()
                os.fsync(file.fileno())
            if sha256(path) == digest:
                return
        raise InputError(
            f"{name} fails its checksum, so the study was not copied. Check it on the unit with "
            f"`hrecg study show {folder.name}`."
        )

    def _pieces(self, name: str, offset: int) -> Iterator[bytes]:
        """Read one of the study's files from the unit, from `offset` to its end."""
        while True:
            reply = self.unit.request(
                "read", study=self.holding.id, name=name, offset=offset, count=MAX_READ_BYTES
            )
            offset += len(reply["data"])
            self.progress(f"{self.holding.id}/{name}", offset, reply["size"])
            yield reply["data"]
            if offset >= reply["size"] or not reply["data"]:
                return

    def _update(self, folder: Path) -> bool:
        """Take the unit's new changes, and its report if that matches. True if any were new."""
        last_id = self.holding.last_change
        known = journal.read(folder)
        new = []
        if last_id is not None and all(change.id != last_id for change in known.changes):
            sent = self.unit.request("journal", study=self.holding.id)["journal"]
            new = known.unseen(journal.parse(sent, f"The journal sent for {self.holding.id}"))
            Editor(folder).merge(new)
        if not (folder / REPORT).exists() and all(change.copied for change in known.changes):
            with suppress(CommandError, UnreachableError):  # The desk can draw one itself.
                self._take_report(folder, unchanged=not known.changes and not new)
        if new:
            ensure_report(folder)
        return bool(new)

    def _take_report(self, folder: Path, *, unchanged: bool) -> None:
        """Take the unit's report. That of an `unchanged` study is right, whoever drew it."""
        if unchanged:
            with suppress(CommandError):  # It is still being drawn.
                if pdf := b"".join(self._pieces(REPORT, 0)):
                    with replacing(folder / REPORT) as path:
                        path.write_bytes(pdf)
                    return
        keep_report(folder, self.unit.report(self.holding.id))

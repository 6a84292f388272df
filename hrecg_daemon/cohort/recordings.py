"""Makes the folders of one recording agree on its void and its subject, and picks one to count."""

from collections.abc import Iterable, Sequence

from hrecg_daemon.cohort.entry import Entry, grouped, list_of
from hrecg_daemon.cohort.standing import Account, account_of, standing_values, standing_voids
from hrecg_daemon.cohort.table import review_cells
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.text import folded
from hrecg_daemon.studies.journal import Review
from hrecg_daemon.studies.result_folder import ResultFolder


def share_voids_and_subjects(entries: Sequence[Entry], notes: list[str]) -> None:
    """Give each row its recording's void, subject and visit, from whichever folder has them.

    The folders that a result was made from have their say too, though they are not in the table.
    """
    out_of_reach: dict[str, None] = {}
    for folders in grouped(entries, lambda entry: entry.recording).values():
        accounts, missing = _accounts(folders)
        out_of_reach |= dict.fromkeys(missing)
        _share_void(folders, accounts)
        _share_detail(folders, accounts, "subject")
        for key, of_stretch in grouped(folders, lambda entry: entry.stretch_key).items():
            _share_detail(
                of_stretch, [each for each in accounts if each.stretch_key == key], "visit"
            )
    if out_of_reach:
        notes.append(
            "Some results were made from folders that are no longer there, so a void or a "
            "correction made in those since is seen only if you name their new place too: "
            f"{list_of(list(out_of_reach))}."
        )


def share_subjects_of_sheet(entries: Iterable[Entry]) -> None:
    """Extend a subject that the sheet gave to one folder to the recording's other folders."""
    for folders in grouped(entries, lambda entry: entry.recording).values():
        subjects = {entry.person: entry.row["subject"] for entry in folders if entry.row["subject"]}
        for entry in folders:
            if len(subjects) == 1:
                entry.row["subject"] = entry.row["subject"] or next(iter(subjects.values()))
            elif subjects and not entry.in_doubt:
                entry.add_problem(
                    f"The sheet gives its recording to {' and '.join(subjects.values())}."
                )


def choose_among_copies(entries: Iterable[Entry], notes: list[str]) -> None:
    """Let one folder stand in for all those of the same recording and stretch."""
    for copies in grouped(entries, lambda entry: entry.stretch_key).values():
        best = max(copies, key=lambda entry: _rank(entry, copies))
        for other in copies:
            if other is best:
                continue
            other.stand_in = best
            if not other.is_void:
                other.add_remark(f"{best.folder} holds the same study, and counts in its place.")
            elif not other.row["problem"]:
                other.add_remark(f"{best.folder} holds the same study.")
            counted, uncounted = _verdicts(best), _verdicts(other)
            if counted and uncounted and counted != uncounted and not best.is_void:
                notes.append(
                    f"Two folders of one recording differ: {best.folder}, which counts, is "
                    f"{counted}, but {other.folder} is {uncounted}."
                )


def _accounts(folders: Sequence[Entry]) -> tuple[list[Account], list[str]]:
    """Gather what these folders and their ancestors say, and list the ancestors that are gone."""
    accounts = {entry.folder.resolve(): entry.account for entry in folders if entry.account}
    missing: list[str] = []
    for entry in folders:
        if not entry.account:
            continue
        missing += entry.account.ancestry.missing
        for ancestor in entry.account.ancestry.folders:
            if ancestor not in accounts:
                try:
                    accounts[ancestor] = account_of(ResultFolder(ancestor))
                except (InputError, OSError) as error:
                    entry.add_problem(f"It was made from a folder that may hold a void: {error}")
    return list(accounts.values()), missing


def _share_void(folders: Iterable[Entry], accounts: Sequence[Account]) -> None:
    """Make every row void if a void is in force anywhere, or doubtful if one was overruled."""
    voids = standing_voids(accounts)
    in_force = [
        (account, void) for account, void in voids if account.journal.in_force["review"] is void
    ]
    for entry in folders:
        if in_force and not entry.is_void:
            account, void = in_force[0]
            review = Review(decision="void", by=void.by, at=void.at, comment=void.comment)
            entry.row |= review_cells(review)
            entry.add_remark(f"{account.folder} holds the same study, as void.")
        elif voids and not in_force and not entry.in_doubt:
            account, _ = voids[0]
            entry.add_problem(
                f"A void from another copy clashes with the review in {account.folder}. "
                "Review it there again, either way, to settle that."
            )


def _share_detail(folders: Iterable[Entry], accounts: Sequence[Account], detail: str) -> None:
    """Give every row the value of a detail that stands, or a problem if the folders disagree."""
    values = standing_values(accounts, detail)
    disputed = len(set(map(folded, values))) > 1
    for entry in folders:
        if disputed:
            where = " but ".join(f"{value} in {own.folder}" for value, own in values.items())
            entry.add_problem(
                f"Its recording's {detail} is {where}. Correct that with `hrecg study edit`."
            )
        elif entry.row[detail] not in values:
            entry.row[detail] = next(iter(values), None)


def _rank(entry: Entry, copies: Iterable[Entry]) -> tuple[object, ...]:
    """Rank a copy. One that another has overtaken, by holding all its changes and more, is low."""
    overtaken = any(_change_ids(entry) < _change_ids(other) for other in copies)
    is_in_sheet = entry.sheet_row_number > 0
    return not entry.is_void, not entry.in_doubt, not overtaken, is_in_sheet, entry.preference


def _change_ids(entry: Entry) -> set[str]:
    """Give the IDs of the changes to a folder's markers and review."""
    changes = entry.account.journal.changes if entry.account else ()
    return {change.id for change in changes if change.kind in ("markers", "review")}


def _verdicts(entry: Entry) -> str | None:
    verdicts: str | None = entry.row["phase_verdicts"] or entry.row["verdict"]
    return verdicts

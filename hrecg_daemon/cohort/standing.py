"""What stands of a recording's void and its details, when several folders have a say.

A study, its copies, its exports and the results made from them each keep a journal of their own,
and a change keeps its ID wherever it is copied. So a change stands until some journal shows that
it was replaced by someone who had seen it. No clock is trusted, and the folders' order and names
play no part.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies.journal import Change, Journal
from hrecg_daemon.studies.lineage import Ancestry, original_id
from hrecg_daemon.studies.result_folder import ResultFolder


@dataclass(frozen=True)
class Account:
    """What one folder says of its recording."""

    folder: Path
    recording: str
    """A key shared by a study, its copies, its exports, and every result made from them."""
    stretch_key: str
    """Like `recording`, but different for each stretch of it."""
    first_details: Details
    """The details as they were before any change in `journal`."""
    journal: Journal
    ancestry: Ancestry


def account_of(stored: ResultFolder) -> Account:
    source = stored.first_source
    return Account(
        stored.folder,
        source.recording,
        source.recording_key,
        source.details,
        stored.journal,
        stored.ancestry,
    )


def standing_voids(accounts: Sequence[Account]) -> list[tuple[Account, Change]]:
    """List the voids that nobody has taken back, each with an account that holds it."""
    standing = _standing(accounts, "review")
    return [(account, change) for account, change in standing if change.review == "void"]


def standing_values(accounts: Sequence[Account], detail: str) -> dict[Any, Account]:
    """Give each value of a detail that nobody has corrected, with an account that holds it.

    More than one means that the folders disagree. None is never among them.
    """
    values = {change.new_values[detail]: account for account, change in _standing(accounts, detail)}
    # A detail that was given at the start, or that came in an export, is no change and has no ID.
    # It is out of date if any folder once had that value and has been changed since.
    former = set()
    for account in accounts:
        if detail in account.journal.in_force:
            former.add(getattr(account.first_details, detail))
            former |= {change.new_values[detail] for change in _replaced(account.journal, detail)}
    for account in accounts:
        first = getattr(account.first_details, detail)
        if first not in former:
            values.setdefault(first, account)
    values.pop(None, None)
    return values


def _standing(accounts: Sequence[Account], field: str) -> Iterator[tuple[Account, Change]]:
    """Yield the changes to a field that nobody has knowingly replaced, each with its account.

    They are sought among each folder's change in force, and any that this overruled unseen.
    """
    replaced = {
        original_id(change, field)
        for account in accounts
        for change in _replaced(account.journal, field)
    }
    for account in accounts:
        journal = account.journal
        for change in (journal.in_force.get(field), journal.overruled().get(field)):
            if change and original_id(change, field) not in replaced:
                yield account, change


def _replaced(journal: Journal, field: str) -> Iterator[Change]:
    """Yield the changes to a field that were followed by one made in knowledge of them.

    A change made in this folder was made knowing all before it. One that was copied from a unit
    knew only the unit's. One that was inherited may come from a parent that never saw the others.
    """
    changed_here = changed_on_unit = False
    for change in reversed(journal.changes):
        if field in change.new_values:
            if changed_here or (changed_on_unit and change.copied):
                yield change
            changed_here |= not change.copied
            changed_on_unit |= change.copied and not change.inherited

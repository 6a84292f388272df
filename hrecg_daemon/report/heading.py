"""Whose recording a report is of, and who has read it."""

from dataclasses import dataclass
from datetime import datetime

from hrecg_daemon.analysis.phases.declaration import PHASES
from hrecg_daemon.report.wording import REVIEWS, UNSURE_DATE, elapsed
from hrecg_daemon.studies.journal import OWN, Change, Review
from hrecg_daemon.studies.result_folder import ResultFolder


@dataclass(frozen=True)
class Heading:
    """What stands at the head of every page, with any corrections made."""

    name: str
    """The study's ID, or the recording's name."""
    subject: str | None = None
    started: datetime | None = None
    date_unsure: bool = False
    """The unit's clock had not been set when the study began."""
    visit: str | None = None
    age: float | None = None
    sex: str | None = None
    operator: str | None = None
    review: str | None = None
    """`accepted`, `flagged` or `void`; None unless such a review stands."""
    signature: str = REVIEWS[None]
    comment: str | None = None
    notes: tuple[str, ...] = ()
    """The operator's notes, each with its time."""
    recorded: str | None = None
    """The date that an imported file states, in ISO 8601, by the file's own clock."""
    row: str | None = None
    """Which average of a series the report is of, if it is not of the whole study."""

    def when(self) -> str:
        if self.started is None:
            return self.recorded.replace("T", " ") if self.recorded else "not known"
        time = f"{self.started:%Y-%m-%d %H:%M:%S %Z}"
        return f"{time} {UNSURE_DATE}" if self.date_unsure else time

    def details(self) -> str:
        """The visit, age, sex and operator in a line, as far as they were given."""
        age = None if self.age is None else f"{self.age:g}"
        named = {"visit": self.visit, "age": age, "sex": self.sex, "operator": self.operator}
        return "; ".join(f"{name} {value}" for name, value in named.items() if value)


def _signer(name: str) -> str:
    """Give a journal's name for someone, with an earlier release's wording brought up to date."""
    return name.replace("a client without a key", "a local operator")


def review_words(review: Review, *, dated: bool = False) -> str:
    """Say who decided what. A lapsed review does not begin with its old decision."""
    if review.given == "unreviewed":
        return REVIEWS[None]
    signed = f" by {_signer(review.by)}" if review.by else ""
    if dated and review.at:
        signed += f", {review.at:%Y-%m-%d %H:%M %Z}"
    if review.decision == "unreviewed":
        return f"{REVIEWS[None]}: changed since its review{signed}"
    return REVIEWS[review.decision] + signed


def change_words(change: Change) -> str:
    """A line of a study's history."""
    match change.kind.removeprefix(OWN):
        case "review":
            what = REVIEWS.get(change.review, "Review taken back")
            if change.comment:
                what += f": {change.comment}"
        case "markers":
            # The key "p_wave@drug" reads as "p wave, phase drug".
            whose = (change.analysis or "").replace("_", " ", 1).replace("@", ", phase ", 1)
            now = f"set to {change.markers}" if change.markers else "made automatic"
            what = f"Markers ({whose}) {now}"
        case "details":
            edits = [
                f"{field} {'cleared' if value is None else value}"
                for field, value in change.new_values.items()
            ]
            what = f"Details: {', '.join(edits)}"
        case "started" if change.started:
            what = f"Start corrected to {change.started:%Y-%m-%d %H:%M %Z}"
        case "analysed":
            what = "Analysed again"
        case other:
            what = other
    where = ""
    if change.inherited:
        where = ", in the earlier result"
    elif change.copied:
        where = ", in another copy"
    if change.kind.startswith(OWN):
        where += ", reading independently"
    return f"{_signer(change.by or 'Someone unknown')}{where}. {what}"


def heading_of(folder: ResultFolder, *, anonymize: bool = False) -> Heading:
    """Read a folder's heading.

    Anonymized, it still has the review's decision: a void result must not pass for a good one.
    """
    review = folder.review
    decision = None if review.decision == "unreviewed" else review.decision
    row = None
    if folder.row and folder.of_series != PHASES.name:
        row = f"Average {folder.row} of the trend, not the study's own result"
    elif folder.row and anonymize:
        row = f"Phase {folder.row}"
    if anonymize:
        return Heading(
            name="anonymized",
            subject="anonymized",
            review=decision,
            signature=REVIEWS[decision],
            row=row,
        )
    return Heading(
        name=folder.name,
        started=folder.started,
        date_unsure=folder.clock == "unsure",
        review=decision,
        signature=review_words(review, dated=True),
        comment=review.comment,
        notes=tuple(f"At {elapsed(note.time_s)}: {note.text}" for note in folder.notes),
        recorded=folder.source.recorded,
        row=row,
        **folder.details.to_dict(),
    )

"""Options and output that the commands share."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from hrecg_daemon.model.text import harmless

ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A TOML file of settings.")
]
ProfileOption = Annotated[
    str | None, typer.Option("--profile", metavar="xyz|12-lead", help="Which leads to take.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting; may be repeated."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
DetailsOption = Annotated[
    bool, typer.Option("--details", help="Give every figure and warning, not only the answer.")
]
LeadsOption = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,C",
        help="The channels to take. X=EX1-EX2 makes a lead of the difference of two.",
    ),
]
RateOption = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sample rate, if the file does not say.")
]
UnitOption = Annotated[
    str | None,
    typer.Option(metavar="uV|mV|V", help="The unit, if the file or stream does not say."),
]

# The options that say whose study it is.
SubjectOption = Annotated[str | None, typer.Option("--subject", metavar="ID", help="Subject ID.")]
VisitOption = Annotated[
    str | None, typer.Option("--visit", metavar="NAME", help="Which visit, as in 1 or baseline.")
]
AgeOption = Annotated[str | None, typer.Option("--age", metavar="YEARS", help="The subject's age.")]
SexOption = Annotated[
    str | None, typer.Option("--sex", metavar="female|male|other", help="The subject's sex.")
]
OperatorOption = Annotated[
    str | None, typer.Option("--operator", metavar="NAME", help="Who made the recording.")
]


def given_details(**options: str | None) -> dict[str, str]:
    """The options that were typed. One typed as empty text is kept, since it clears a detail."""
    return {name: text for name, text in options.items() if text is not None}


def example(*commands: str) -> str:
    """The epilog of a command's help. (`\\b` stops the lines from being re-wrapped.)"""
    return "\b\nExample:\n" + "\n".join(f"  {command}" for command in commands)


def with_details(overrides: list[str] | None, details: bool) -> list[str]:
    """The `--set` options, and what `--details` means for any report that the command draws."""
    return [*(overrides or ()), "report.details=true"] if details else list(overrides or ())


def print_json(document: object) -> None:
    """Print one JSON document on one line of standard output."""
    print(json.dumps(document, allow_nan=False), flush=True)


def say(*lines: object, err: bool = False) -> None:
    """Print plain lines, safely even if they hold someone's own words, or a file's name."""
    text = "\n".join(map(str, lines))
    print(harmless(text), file=sys.stderr if err else sys.stdout, flush=True)


def complain(message: object) -> None:
    """Tell of an expected failure, on standard error."""
    say(f"hrecg: {message}", err=True)

"""The options that say whose study it is."""

from typing import Annotated

import typer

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

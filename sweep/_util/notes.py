"""A sentence for the user that also keeps its facts, so that no code has to read the sentence."""

from typing import Any, Self


class Note(str):
    """A note or a caveat. It is text wherever text is wanted, as in JSON.

    Attributes:
        kind: What it is about, such as "in-sample".
        statement: The sentence without its advice, for readers who cannot change the study.
        fields: The facts in it, such as `year`.
    """

    kind: str
    statement: str
    fields: dict[str, Any]

    def __new__(cls, kind: str, statement: str, advice: str = "", **fields: Any) -> Self:
        note = super().__new__(cls, f"{statement} {advice}" if advice else statement)
        note.kind, note.statement, note.fields = kind, statement, fields
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.kind, str(self)


def kind_of(sentence: str) -> str | None:
    """None for plain text, such as a note that came back from a file."""
    return sentence.kind if isinstance(sentence, Note) else None

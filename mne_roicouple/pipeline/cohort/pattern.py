"""Read subject, session, task and run from file names, by a pattern."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import PurePath

from ..._utils.wording import option
from ..inputs.formats import split_name

ENTITIES = {"subject": "sub", "session": "ses", "task": "task", "run": "run"}
_TOKENS = re.compile(r"(\{[^{}]*\}|\*)")
_EXAMPLE = "S{subject}R{run}.edf"

FoundLabels = dict[str, str | None]


@dataclass(frozen=True)
class NamePattern:
    """A pattern such as ``S{subject}R{run}.edf``, which may have folders and ``*``."""

    text: str

    def __post_init__(self) -> None:
        def refuse(cause: str) -> ValueError:
            return ValueError(
                f"{option('pattern', self.text)} {cause}. Write it like {_EXAMPLE}, "
                "with any of {subject}, {session}, {task}, {run} and *."
            )

        if not isinstance(self.text, str):
            raise TypeError(f"pattern must be a text such as {_EXAMPLE!r}.")
        literals = self._parts[::2]
        labels = [token for token in self._parts[1::2] if token != "*"]
        if unknown := [token for token in labels if token[1:-1] not in ENTITIES]:
            raise refuse(f"has the unknown label {unknown[0]}")
        if any(set(literal) & set("{}") for literal in literals):
            raise refuse("has a brace without its partner")
        if "{subject}" not in labels:
            raise refuse("does not say where the subject stands")
        if "" in literals[1:-1]:
            raise refuse("has nothing between two labels to tell where the first ends")

    @property
    def _parts(self) -> list[str]:
        """Fixed texts and placeholders, in turn."""
        text = unicodedata.normalize("NFC", self.text).replace("\\", "/")
        return _TOKENS.split(text.removeprefix("./"))

    @property
    def subject_prefix(self) -> str:
        """What stands before the subject in a name, and perhaps in a table too."""
        before = self._parts[self._parts.index("{subject}") - 1]
        return re.findall(r"[^\W_]*[-_ ]?$", before)[0]

    def _expression(self, shortest: bool) -> str:
        lazy = "?" if shortest else ""
        pieces = []
        for position, part in enumerate(self._parts):
            if position % 2 == 0:
                pieces.append(re.escape(part))
            elif part == "*":
                pieces.append("[^/]*?")
            elif part in self._parts[:position]:
                pieces.append(f"(?P={part[1:-1]})")
            else:
                pieces.append(f"(?P<{part[1:-1]}>[^/]+{lazy})")
        return "(?:.*/)?" + "".join(pieces)

    def labels(self, path: PurePath, shortest: bool = True) -> FoundLabels | None:
        """Return the labels in a path within the data set, or None if it does not fit.

        Where it fits in several ways, the earlier labels are the ``shortest`` or else
        the longest. The exact case is tried first, and the ending may be left out.
        """
        whole = unicodedata.normalize("NFC", path.as_posix())
        without_ending = whole[: len(whole) - len(split_name(path)[1])]
        expression = self._expression(shortest)
        for flags in (re.NOFLAG, re.IGNORECASE):
            for text in (without_ending, whole):
                if found := re.fullmatch(expression, text, flags):
                    return {name: found.groupdict().get(name) for name in ENTITIES}
        return None

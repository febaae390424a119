"""The grammar of names. It knows nothing of what they mean.

choices := name ("|" name)*
name    := word ("[" word "=" choices ("," word "=" choices)* "]")? ("+" name)?

An option's value may also be in quotes, within which a quote is doubled.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from pivotlab.errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 16
_MOST_JOINS = 200
EVERY = "*"

_WORD = re.compile(r"[A-Za-z0-9_.+-]+|\*")
_QUOTED = re.compile(r"""(?:"[^"]*")+|(?:'[^']*')+""")
_TOKEN = re.compile(rf"{_WORD.pattern}|{_QUOTED.pattern}|\S")


@dataclass(frozen=True)
class Name:
    """A word, and for each key in its brackets the alternatives given."""

    word: str
    settings: tuple[tuple[str, tuple[Name, ...]], ...] = ()
    rest: Name | None = None  # what follows a + after the brackets
    text: str = field(default="", compare=False)  # the word in its own case, with no quotes

    @property
    def is_quoted(self) -> bool:
        return self.word.startswith(('"', "'"))


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def split(name: Name) -> list[Name]:
    """Return the items of a list such as `a+b[x=1]+c`. A + is part of a word, for `1e+5`."""
    *plain, last = name.word.split("+")
    items = [*(Name(word) for word in plain if word), Name(last, name.settings)]
    return items + (split(name.rest) if name.rest else [])


def parse(text: str) -> tuple[Name, ...]:
    """Return the top-level alternatives in a name or a grid."""
    if not isinstance(text, str):
        raise InputError(f"A name must be a string, not {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"A name may have at most {MAX_LENGTH} characters; this has {len(text)}.")
    parser = _Parser(text)
    names = parser.choices(depth=0)
    if not parser.take(""):
        raise parser.error("the end of the name")
    return names


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [(found[0], found.start()) for found in _TOKEN.finditer(text)]
        self.tokens.append(("", len(text)))
        self.position = self.joins = 0

    def take(self, token: str) -> bool:
        found = self.tokens[self.position][0] == token
        self.position += found
        return found

    def error(self, expected: str) -> InputError:
        token, column = self.tokens[self.position]
        found = repr(token) if token else "nothing"
        return InputError(
            f"Cannot read the name {self.text[:200]!r}: expected {expected} at character "
            f"{column + 1}, but found {found}."
            + ' Put a path in quotes, as in weights="models/w.npy".'
            * (token in ("/", "\\", "~"))
        )

    def word(self, expected: str) -> str:
        token = self.tokens[self.position][0]
        if not _WORD.fullmatch(token):
            raise self.error(expected)
        self.position += 1
        return token.lower()

    def choices(self, depth: int) -> tuple[Name, ...]:
        if depth > MAX_DEPTH:
            raise InputError(f"A name may nest at most {MAX_DEPTH} levels of brackets.")
        names = [self.name(depth)]
        while self.take("|"):
            names.append(self.name(depth))
        return tuple(names)

    def name(self, depth: int) -> Name:
        text = self.tokens[self.position][0]
        if depth and _QUOTED.fullmatch(text):
            self.position += 1
            return Name(text, text=text[1:-1].replace(2 * text[0], text[0]))
        word = self.word("a name or a value")
        settings: dict[str, tuple[Name, ...]] = {}
        if self.take("[") and not self.take("]"):
            while True:
                key = self.word("an option or a role").replace("-", "_")
                if key in settings:
                    raise InputError(f"{key} is given twice in {word}[...].")
                if not self.take("="):
                    raise self.error("'='")
                settings[key] = self.choices(depth + 1)
                if self.take("]"):
                    break
                if not self.take(","):
                    raise self.error("',' or ']'")
        rest = self.after_plus(depth)
        return Name(word, tuple(settings.items()), rest, text)

    def after_plus(self, depth: int) -> Name | None:
        if not self.tokens[self.position][0].startswith("+"):
            return None
        self.joins += 1
        if self.joins > _MOST_JOINS:
            raise self.error("fewer items in lists")
        self.take("+")
        return self.name(depth)

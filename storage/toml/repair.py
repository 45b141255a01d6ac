"""Turning what people type into TOML, where it can mean only one thing."""

import re
import tomllib

from .advice import Mistake

_TOKEN = re.compile(
    r"""
      (?P<comment> \#[^\n]* )
    | (?P<block> "{3} (?:\\.|[^\\])*? "{3}(?!") | '{3} .*? '{3}(?!') )
    | (?P<text> " (?:\\[^\n]|[^"\\\n])* " | ' [^'\n]* ' )
    | (?P<curly> ["“”„] [^"“”„\n]* ["“”] | ['‘’‚] [^'‘’‚\n]* ['‘’] | « [^"«»\n]* » )
    | (?P<mark> [\[\]{}=,\n] )
    | (?P<bare> [^\[\]{}=,\n\#"“”„'‘’‚«]+ )
    | (?P<stray> [^\n]+ )
    """,
    re.VERBOSE | re.DOTALL,
)
_FENCED = re.compile(r"(\s*)```\w*[ \t]*(\n.*\n)[ \t]*```\s*", re.DOTALL)
_ODD_SPACE = re.compile(r"[^\S\n\t ]")
_UNSEEN = re.compile("[\u200b-\u200f\u2060\ufeff]")
_PATH = re.compile(
    r"^[A-Za-z]:\\|^[.~]\.?\\|\\\*+$"
    r"|\.(?:csv|tsv|txt|dat|dly|gz|zip|xls[xm]?|ods|parquet|json|toml|py:\w+|\*)$",
    re.IGNORECASE,
)
_ESCAPE = re.compile(r'\\(u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|")|\\\\?')
_NUMBERS = re.compile(r"[-+\d.,\s]+")


def mend(text: str, legacy: bool) -> str:
    """The text as TOML, line for line. Raise `Mistake` where its meaning is in doubt.

    Mended are a code fence, curly quotes, odd spaces, backslashes in paths, True and False, numbers
    like .5, one word without quotes, and the case and hyphens of the file's own keys. In a `legacy`
    code page, only ASCII is certain.
    """
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    mender = _Mender(text, legacy)
    mended = "".join(map(mender.token, _TOKEN.finditer(text)))
    mender.require_closed()
    return mended


class _Mender:
    """Knows, token by token, whether a key, a table's name or a value is due."""

    def __init__(self, text: str, legacy: bool) -> None:
        self._text, self._legacy = text, legacy
        self._open: list[re.Match[str]] = []
        self._due = "key"
        # Names under a [table] may be a plug-in's, so only those at the top or in a [[list]] fold.
        self._folding = True
        self._stray = False

    def token(self, token: re.Match[str]) -> str:
        kind, written = token.lastgroup, token[0]
        if kind == "mark":
            self._follow(token)
        if kind in ("mark", "comment"):
            return written
        self._stray |= kind == "stray"
        if kind == "curly":
            quote = "'" if written[0] in "'‘’‚" else '"'
            written = quote + written[1:-1].strip(" \xa0\u202f" * (written[0] == "«")) + quote
        if kind == "bare":
            written = _ODD_SPACE.sub(" ", _UNSEEN.sub("", written))
        if self._legacy and not written.isascii():
            raise self._mistake(
                token,
                "The file is in a legacy code page, so its letters are in doubt. Save it as UTF-8.",
            )
        if kind in ("text", "curly"):
            return _with_slashes(written)
        if kind == "bare" and (word := written.strip()):
            mended = self._value(word, token) if self._due == "value" else self._name(word)
            return written.replace(word, mended, 1)
        return written

    def require_closed(self) -> None:
        # A quote left open swallows the bracket, and is the better thing to name.
        if self._open and not self._stray:
            bracket = self._open[-1]
            closing = "]" if bracket[0] == "[" else "}"
            raise self._mistake(bracket, f"Close the {bracket[0]} with {closing}.")

    def _follow(self, token: re.Match[str]) -> None:
        mark, inside = token[0], self._open[-1][0] if self._open else ""
        if mark == "\n" and not inside:
            self._due = "key"
        elif mark == "[" and self._due != "value":
            self._due, self._folding = "table", self._due == "table"
        elif mark in "[{":
            self._open.append(token)
            self._due = "value" if mark == "[" else "key"
        elif mark in "]}" and inside:
            self._check_commas(self._open.pop(), token)
            self._due = "value"
        elif mark == "=":
            if inside == "[":
                self.require_closed()
            self._due = "value"
        elif mark == "," and inside == "{":
            self._due = "key"

    def _check_commas(self, opening: re.Match[str], closing: re.Match[str]) -> None:
        """TOML reads [0,5, 0,9] as four numbers, and [500, 1,500] as three."""
        if not (items := _NUMBERS.fullmatch(self._text, opening.end(), closing.start())):
            return
        groups = re.split(r",[ \t]+", items[0].strip())
        pairs = [each for each in groups if re.fullmatch(r"[-+]?\d+,\d+", each)]
        if pairs and len(groups) > 1:
            raise self._mistake(
                opening,
                f"{pairs[0]} may be one number or two. Write decimals with a point, thousands "
                "with no mark, and a space after each comma of a list.",
            )

    def _name(self, word: str) -> str:
        if self._open or not (self._folding or self._due == "table"):
            return word
        first, dot, rest = word.partition(".")
        if not re.fullmatch(r"[A-Za-z][\w -]*", first):
            return word
        return re.sub("[ -]+", "_", first.strip().lower()) + dot + rest

    def _value(self, word: str, token: re.Match[str]) -> str:
        if word.lower() in ("true", "false"):
            return word.lower()
        number = re.sub(r"^([-+]?)\.(?=\d)", r"\g<1>0.", re.sub("^[−–]", "-", word))
        number = re.sub(r"^([-+]?\d+)\.$", r"\1.0", number)
        if _is_value(number):
            return number
        before, after = self._text[token.start() - 1], self._text[token.end() : token.end() + 1]
        if re.fullmatch(r"[-+]?0\d+", word) and before != ",":
            raise self._mistake(token, f'Write {int(word)} for a number, or "{word}" for text.')
        if re.fullmatch(r"0\d+", word) and self._open:
            raise self._mistake(
                token, "Write decimals with a point, thousands with no mark, and no leading zeros."
            )
        whole = after != "#" or token[0][-1].isspace()
        if whole and not re.search(r"\s|;$", word):
            return _with_slashes(f"'{word}'")
        return word

    def _mistake(self, token: re.Match[str], fix: str) -> Mistake:
        return Mistake(self._text.count("\n", 0, token.start()) + 1, fix)


def _is_value(word: str) -> bool:
    try:
        tomllib.loads(f"value = {word}")
    except tomllib.TOMLDecodeError:
        return False
    return True


def _with_slashes(quoted: str) -> str:
    r"""In "data\new.csv", TOML sees a line break. Forward slashes serve on every system."""
    if "\\" not in quoted or not _PATH.search(quoted[1:-1]):
        return quoted
    if quoted[0] == "'":
        return quoted.replace("\\", "/")
    return _ESCAPE.sub(lambda escape: escape[0] if escape[1] else "/", quoted)

"""Repairs for invalid TOML that can mean only one thing, and advice for the rest."""

import re
import tomllib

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
_KEY = r"\s*(?P<key>[\w.-]+)\s*"
_END = r"\s*(?:#.*)?"
_NUMBER = "A number takes a point for decimals, as in 0.25, and no mark for thousands, as in 3000."

# The first pattern that fits the whole line gives the fix.
_FIXES = (
    (r"\s*(?://|;|--|%).*", "Start a comment with #."),
    (r"\s*```.*", "Keep only what is inside one code block."),
    (r"\s*\[.*", "Write a table's name alone on its line, as [settings] or [[contract]]."),
    (rf"{_KEY}(?::=?|==)\s*(?P<value>.*)", "Put = between a key and its value: {key} = {value}"),
    (r"[^=]*", "Write it as key = value, or start it with # to make it a comment."),
    (rf"{_KEY}={_END}", "Give {key} a value, or delete the line."),
    (rf"{_KEY}=\s*(?P<value>.*\S)[,;]{_END}", "Drop the last mark: {key} = {value}"),
    (r'.*\\"[^"]*', "Write a path with forward slashes, and close its quotes."),
    (
        rf"{_KEY}=\s*(?P<value>[-+]?\d[\d.]*(?:,(?!0\d)\d+)+){_END}",
        _NUMBER + " Several numbers take brackets: {key} = [{value}]",
    ),
    (rf"{_KEY}=\s*[-+]?\d[\d.]*(?:,\d+)+{_END}", _NUMBER),
    (r".*=\s*[-+]?\d+,\d.*", "Write decimals with a point, as in 0.25, and thousands as in 3000."),
    (rf"{_KEY}=\s*[-+]?[\d\s.'’]+{_END}", "Write the number with no spaces or marks, as in 3000."),
    (rf"{_KEY}=\s*(?P<value>[a-z]+=[^=,\"#]+?){_END}", 'Text takes quotes: {key} = "{value}"'),
    (r"[^=\[{]*=[^\[{\"']*=.*", "Put each key = value on a line of its own."),
    (rf"{_KEY}=\s*(?P<value>[^\[{{#]*,[^#]*?){_END}", "A list takes brackets: {key} = [{value}]"),
    (r'[^"]*(?:"[^"]*"[^"]*)*"[^"]*', 'Close the text with a straight quote, ".'),
    (rf"{_KEY}=\s*(?P<value>[^\[{{\"#]+?){_END}", 'Text takes quotes: {key} = "{value}"'),
)
_FIXES_BY_REASON = {
    "Cannot overwrite": "This key already has a value. Keep one of the two.",
    "Duplicate inline": "A key stands twice between the braces. Keep one of the two.",
    "Cannot declare": "This table already stands above. Join the two, or if each is an entry of "
    "a list, write double brackets, as in [[contract]].",
    "Unescaped": "Write a path with forward slashes, and any other backslash twice.",
    "Invalid hex": "Write a path with forward slashes, and any other backslash twice.",
    "Unclosed array": "Put a comma between a list's items, and quotes round each text.",
}


class Mistake(Exception):
    """The fix for a line, which counts from 1."""

    def __init__(self, line: int, fix: str) -> None:
        super().__init__(fix)
        self.line = line


def repair(text: str, legacy: bool = False, keys_only: bool = False) -> str:
    """The text as TOML, line for line. Raise `Mistake` where its meaning is in doubt.

    It repairs a code fence, curly quotes, odd spaces, backslashes in paths, True and False, numbers
    like .5, a word without quotes, and the case and hyphens of the file's own keys. In a `legacy`
    code page, only ASCII is certain.
    """
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    repairer = _Repairer(text, legacy, keys_only)
    repaired = "".join(map(repairer.token, _TOKEN.finditer(text)))
    repairer.require_closed()
    return repaired


def folded(key: str) -> str:
    """The key as evoray spells its own: `test_years` for `Test-Years`."""
    plain = re.fullmatch(r"[A-Za-z][\w -]*", key)
    return re.sub("[ -]+", "_", key.strip().lower()) if plain else key


class _Repairer:
    """Knows, token by token, whether to expect a key, a table's name or a value."""

    def __init__(self, text: str, legacy: bool, keys_only: bool) -> None:
        self._text, self._legacy, self._keys_only = text, legacy, keys_only
        self._open: list[re.Match[str]] = []
        self._expected = "key"
        # Keys under a [table] may be a plug-in's, so only the top's and a [[list]]'s are folded.
        self._folding = True
        self._stray = False

    def token(self, token: re.Match[str]) -> str:
        kind, written = token.lastgroup, token[0]
        if kind == "mark":
            self._follow(token)
        is_name = kind == "bare" and self._expected != "value"
        if kind in ("mark", "comment") or (self._keys_only and not is_name):
            return written
        self._stray |= kind == "stray"
        if kind == "curly":
            quote = "'" if written[0] in "'‘’‚" else '"'
            written = (
                quote + written[1:-1].strip(" \xa0\u202f" if written[0] == "«" else "") + quote
            )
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
            repaired = self._value(word, token) if self._expected == "value" else self._name(word)
            return written.replace(word, repaired, 1)
        return written

    def require_closed(self) -> None:
        # An unclosed quote hides the closing bracket, and is the better fault to report.
        if self._open and not self._stray:
            bracket = self._open[-1]
            closing = "]" if bracket[0] == "[" else "}"
            raise self._mistake(bracket, f"Close the {bracket[0]} with {closing}.")

    def _follow(self, token: re.Match[str]) -> None:
        mark, inside = token[0], self._open[-1][0] if self._open else ""
        if mark == "\n" and not inside:
            self._expected = "key"
        elif mark == "[" and self._expected != "value":
            self._expected, self._folding = "table", self._expected == "table"
        elif mark in "[{":
            self._open.append(token)
            self._expected = "value" if mark == "[" else "key"
        elif mark in "]}" and inside:
            self._open.pop()
            self._expected = "value"
        elif mark == "=":
            if inside == "[":
                self.require_closed()
            self._expected = "value"
        elif mark == "," and inside == "{":
            self._expected = "key"

    def _name(self, word: str) -> str:
        if self._open or not (self._folding or self._expected == "table"):
            return word
        first, dot, rest = word.partition(".")
        if dot and self._expected == "table":
            self._folding = False  # as in [[settings.layers]]
        return folded(first) + dot + rest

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
    """A quoted path with forward slashes, because most backslashes are invalid in TOML."""
    if "\\" not in quoted or not _PATH.search(quoted[1:-1]):
        return quoted
    if quoted[0] == "'":
        return quoted.replace("\\", "/")
    return _ESCAPE.sub(lambda escape: escape[0] if escape[1] else "/", quoted)


def advice(line: str, reason: str) -> str:
    """The fix for a line, as it was written, that the parser refused for this reason."""
    for start, fix in _FIXES_BY_REASON.items():
        if reason.startswith(start) and '\\"' not in line:
            return fix
    for pattern, fix in _FIXES if len(line) <= 500 else ():
        if match := re.fullmatch(pattern, line):
            return fix.format(**match.groupdict())
    return f'This is not valid TOML ({reason}). Write key = 1.5, key = "text" or key = [1, 2].'

"""What to tell a user about a line that is not TOML."""

import re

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


def advice(line: str, reason: str) -> str:
    """The fix for a line, as it was written, that the parser refused for this reason."""
    for start, fix in _FIXES_BY_REASON.items():
        if reason.startswith(start) and '\\"' not in line:
            return fix
    for pattern, fix in _FIXES if len(line) <= 500 else ():
        if match := re.fullmatch(pattern, line):
            return fix.format(**match.groupdict())
    return f'This is not valid TOML ({reason}). Write key = 1.5, key = "text" or key = [1, 2].'

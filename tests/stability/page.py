"""The tables of docs/stability.md, which is where the promises are made."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "stability.md").read_text("utf-8")


def section(title):
    return PAGE.partition(f"# {title}\n")[2].partition("\n#")[0]


def rows(title):
    """The cells of a section's table, without its header."""
    lines = [line for line in section(title).splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def public_names():
    """Each module, name, and the page that explains it."""
    module = None
    for first, names, link in rows("Python names"):
        module = first.strip("`") or module
        for name in quoted(names):
            yield module, name, re.search(r"\(([\w.-]+)", link)[1]


def promised_members():
    """By name: its members, and whether its constructor and its fields count."""
    promised = {}
    for owners, text in rows("Members"):
        # After the first "and" or semicolon come remarks.
        listed = re.split(r";|, and ", text)[0]
        entry = quoted(listed), "constructor" in listed.lower(), "fields" in listed.lower()
        promised |= dict.fromkeys(quoted(owners), entry)
    return promised


def source_files():
    packages = [path.parent for path in ROOT.glob("*/__init__.py")]
    return [path for each in packages if each.name != "benchmarks" for path in each.rglob("*.py")]

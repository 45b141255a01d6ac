"""Following a page of the manual as a reader would, in the working folder.

A block is saved if its first line is a comment with a file name, or if the sentence before it ends
with one. Otherwise a `python` block is run, and so is each `evoray` line of an `sh` block. A
`console` block needs a cluster or real data, so its commands are only parsed.
"""

import contextlib
import io
import re
import runpy
import shlex
from dataclasses import dataclass
from pathlib import Path

from tests.cli.commands import invoke

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
_TAKE_WORKERS = ("run", "sweep", "tune", "check", "demo")


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    file_name: str | None

    def commands(self):
        """The arguments of each `evoray` command, without redirections."""
        lines = re.findall(r"^(?:\$ )?evoray ([^>&\n]*)", self.text.replace("\\\n", ""), re.M)
        return [shlex.split(line, comments=True) for line in lines]


def code_blocks(page):
    pattern = r"(?:`(\w+\.csv)`:\n\n)?^```(\w+)\n((?:# (\w+\.\w+)\n)?.*?)^```"
    found = re.findall(pattern, page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [Block(language, text, csv or name or None) for csv, language, text, name in found]


def follow(page, edits):
    """Run a page's examples in this process, and return what each command printed.

    `edits` maps text of the examples to text that makes them cheaper.
    """
    blocks, printed = code_blocks(page), []
    assert [old for old in edits if not any(old in block.text for block in blocks)] == []
    for block in blocks:
        text = block.text
        for old, new in edits.items():
            text = text.replace(old, new)
        if block.file_name:
            Path(block.file_name).write_text(text, "utf-8")
        elif block.language == "python":
            _run_program(text.replace("workers=2", "workers=0"))
        elif block.language == "sh":
            printed += map(_run_command, Block("sh", text, None).commands())
    return printed


def _run_program(code):
    """A comment after `print(...)` is what that line must print."""
    Path("example.py").write_text(code, "utf-8")
    with contextlib.redirect_stdout(io.StringIO()) as output:
        runpy.run_path("example.py")
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert output.getvalue().splitlines()[: len(promised)] == promised


def _run_command(words):
    result = invoke(*words, *(["--workers=0"] if words[0] in _TAKE_WORKERS else []))
    assert result.exit_code == 0, f"evoray {shlex.join(words)}\n{result.output}"
    return result.stdout

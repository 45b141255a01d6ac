"""Outside `cli/`, messages name options through `option`, so each caller reads its own spelling."""

import ast
import re
from pathlib import Path

import pytest
import typer.main

from evoray import cli
from evoray.cli.app import RENAMED_FLAGS, app
from evoray.runtime.options import command_line, option

ROOT = Path(cli.__file__).parents[1]
FOLDERS = (
    *("baselines", "cluster", "engine", "operators", "pricing", "problems"),
    *("results", "runtime", "storage", "studies", "weather"),
)
FLAG = re.compile(r"(?<![\w-])--(?:[a-z][a-z-]*|(?={}))")
# A command for the user to type: in backticks, or on a line of its own, or at the end of a message.
COMMAND = re.compile(r"`(?:evoray|ray|docker|pip) [^`]*`|(?:^|: ) *(?:evoray|ray) .*$", re.M)
NOT_MESSAGES = {
    "runtime/options.py": {"--", "--set"},  # spells the flags
    "results/report/rerun.py": {"--", "--warm-start"},  # builds a report's commands
    "cluster/head/node.py": {"--"},  # builds Ray's arguments
    "studies/plugins/scaffold.py": {"--set", "--data"},  # in the docstrings of a new plug-in
    "weather/period.py": {"--train"},  # the promised default of an argument of `Period.parse`
}


def flags_of(command):
    own = {name for parameter in command.params for name in parameter.opts if name[:2] == "--"}
    return own.union(*map(flags_of, getattr(command, "commands", {}).values()))


def texts(node):
    """The strings below a node with their lines, except docstrings. A field becomes {}."""
    if isinstance(node, ast.JoinedStr):
        parts = (each.value if isinstance(each, ast.Constant) else "{}" for each in node.values)
        yield node.lineno, "".join(map(str, parts))
        for each in node.values:
            yield from texts(each) if isinstance(each, ast.FormattedValue) else ()
    elif isinstance(node, ast.Constant):
        if isinstance(node.value, str):
            yield node.lineno, node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def spelt_flags(tree, ours):
    """Each of our flags outside a complete command. "--" stands for one with a computed name."""
    for line, text in texts(tree):
        for flag in FLAG.findall(COMMAND.sub("", text)):
            if flag in ours or flag == "--":
                yield line, flag


def option_names(tree):
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name("option"), args=[ast.Constant(name), *_]):
                yield node.lineno, str(name)


@pytest.fixture(scope="module")
def modules():
    paths = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    sources = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in paths}
    return {name: ast.parse(s) for name, s in sources.items() if "--" in s or "option(" in s}


@pytest.fixture(scope="module")
def flags():
    return flags_of(typer.main.get_command(app))


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ('error(f"{path} is taken. Choose another --out.")', ["--out"]),
        ('error(f"--{name} is wrong")', ["--"]),
        ('check(value, "--train")', ["--train"]),
        ('error("Give the folder of `evoray run --out`.")', []),
        ('start("--num-cpus=2")', []),
        ('"""A docstring on --out."""', []),
    ],
)
def test_the_search_finds_a_flag_in_a_message_only(flags, source, found):
    assert [flag for _, flag in spelt_flags(ast.parse(source), flags)] == found


def test_no_message_spells_a_flag(modules, flags):
    found = [
        f"{name}:{line} {flag}"
        for name, tree in modules.items()
        for line, flag in spelt_flags(tree, flags)
        if flag not in NOT_MESSAGES.get(name, ())
    ]
    assert modules.keys() >= NOT_MESSAGES.keys() and found == []


def test_each_named_option_is_a_flag_of_some_command(modules, flags):
    with command_line(**RENAMED_FLAGS):
        named = {
            f"{name}:{line} {argument}": option(argument)
            for name, tree in modules.items()
            for line, argument in option_names(tree)
        }
    assert named and [place for place, flag in named.items() if flag not in flags] == []

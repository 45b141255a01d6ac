"""The `evoray` command: parse, call one function, print.

Each command imports its work only when it runs, so that `--help` answers at once.
"""

from .app import main as main

"""The `evoray` command: parse, call one function, print.

`studies` imports a name only when it is used, so `--help` answers at once.
"""

from .app import main as main

"""`python -m evoray.cli`, for where the script is not on the path."""

from .app import main

main()

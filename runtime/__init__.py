"""What every layer needs while it runs: errors, the names of options, progress and signals."""

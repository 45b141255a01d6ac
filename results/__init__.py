"""The stored formats of runs, sweeps and prices, and all that only reads them."""

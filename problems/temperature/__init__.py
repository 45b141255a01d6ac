"""The evolved models of temperature, daily and monthly."""

"""evoray against Operon, gplearn and DEAP with NumPy, on a station's lag matrices and one core.

Each `*_run` module is one contender, and imports only its own library. `runner` starts them in
processes of their own, `scoring` recomputes their errors, and `tables` and `plot` show the result.
"""

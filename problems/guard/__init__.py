"""The guard, which `with_guard` puts around a forecasting problem.

A guarded forecast is a seasonal mean of a long record, plus evolved formulas of the anomaly, times
the weight that they earn in cross-validation. `rain`, `monthly` and `daily` serve one target each.
"""

"""What the `guarded` preset of every weather problem shares.

A forecast is a long-record seasonal mean, plus evolved formulas of the departure from it, times the
weight that they earn on years which they have not seen.
"""

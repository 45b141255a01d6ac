"""What the commands call: runs, sweeps, predictions, prices, comparisons, tuning and checks.

`__init__.pyi` lists the names. Each is imported when it is first used, so that a run does not wait
for all the rest.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

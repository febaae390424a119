"""Compare optimisation algorithms that are assembled from small compiled strategies."""

import lazy_loader

from pivotlab import _moved

_moved.install()

# The public names are listed once, in __init__.pyi, and each is imported at first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Living design reports for adaptive critical-care trials.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

import lazy_loader

__version__ = "0.1.0"

# `__init__.pyi` lists the names. Each is imported on first use, so that `trialcore --help` loads no numba or pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

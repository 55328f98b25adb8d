"""Total-variation reconstruction for tomography on a CPU.

The public names are those of ``__init__.pyi``; they load on first use. Submodules are internal.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Pure mathematics on plain values and arrays. No I/O, no clock.

The names in __init__.pyi are public, and are loaded on first use. The modules behind them are private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

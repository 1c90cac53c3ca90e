"""Statera: mass calibration, from ADC count to certificate.

The names in __init__.pyi are the public jobs, and `statera.metrology` has the mathematics. Each is loaded on
first use, so that the command line starts quickly. All other modules are private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

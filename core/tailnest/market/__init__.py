"""The market table: its rows, their quality, and the choice of those that a model sees."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""The compiled cores: arrays in, arrays out. They never call the user's functions."""

from .core import Core, compile_all
from .interface import Ending, Region, Request, Settings
from .methods import METHODS

__all__ = ["METHODS", "Core", "Ending", "Region", "Request", "Settings", "compile_all"]

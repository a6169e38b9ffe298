"""The methods of five papers, and the patch's own, behind one call. See docs/methods.md.

from host_tools import methods
result = methods.run("wames-paper", microvolts, rate_hz=1000)
result.fetal_s
"""

from host_tools.errors import InputError
from host_tools.methods.interface import FetalEcg, Separation
from host_tools.methods.registry import CANCELLERS, DETECTORS, METHODS
from host_tools.methods.result import Result
from host_tools.methods.running import run

__all__ = [
    "CANCELLERS",
    "DETECTORS",
    "METHODS",
    "FetalEcg",
    "InputError",
    "Result",
    "Separation",
    "run",
]

from rvframe._combine import as_weights, direct, split_places
from rvframe._loops import Loop, holding_uniform, loops
from rvframe._mass import log_mass
from rvframe._thresholds import quadrature

__all__ = [
    "Loop",
    "as_weights",
    "direct",
    "holding_uniform",
    "log_mass",
    "loops",
    "quadrature",
    "split_places",
]

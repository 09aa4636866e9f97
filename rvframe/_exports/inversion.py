from rvframe._cumulative import cdf_of
from rvframe._targets.cdf import Cdf

__all__ = ["Cdf", "cdf_of"]

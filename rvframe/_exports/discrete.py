"""What plugins need for laws on the integers."""

from rvframe._integer_table import IntegerTable
from rvframe._targets.pmf import Pmf, pmf
from rvframe._targets.pmf_weights import Weights

__all__ = ["IntegerTable", "Pmf", "Weights", "pmf"]

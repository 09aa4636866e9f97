from rvframe._targets.moments import Moments, moments
from rvframe._targets.moments_stirling import factorial_to_raw, raw_to_factorial
from rvframe._targets.pgf import GeneratingFunction, generating_function
from rvframe._targets.pgf_terms import Terms

__all__ = [
    "GeneratingFunction",
    "Moments",
    "Terms",
    "factorial_to_raw",
    "generating_function",
    "moments",
    "raw_to_factorial",
]

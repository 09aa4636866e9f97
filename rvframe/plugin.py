"""All that the author of a plugin or of a component needs."""

from rvframe._arguments import as_count, as_support
from rvframe._arrays import Array, Floats, Ints, Mask
from rvframe._cell_tables import BoxTable, TriangleTable
from rvframe._combine import as_weights, direct, split_places, transform
from rvframe._cumulative import cdf_of
from rvframe._dispatch import generator_for
from rvframe._dominators import Dominator
from rvframe._doubles import from_ranks, to_ranks
from rvframe._errors import BudgetError, InputError, PluginError, ViolationError
from rvframe._facts import Facts, Guarantee
from rvframe._hooks import Analysis, Component, Example, Method, Recipe, hookimpl
from rvframe._integer_table import IntegerTable
from rvframe._lazy import LazyModule, compiled
from rvframe._loops import Loop, holding_uniform, loops
from rvframe._mass import log_mass
from rvframe._protocols import (
    Acceptor,
    Candidates,
    HoldingProposal,
    Oracle,
    Proposal,
    Squeezer,
    Table,
    TableBuilder,
)
from rvframe._registry import register, registry, unregister
from rvframe._seeding import as_generator
from rvframe._strip_table import StripTable, log_areas, log_sum
from rvframe._targets.cdf import Cdf
from rvframe._targets.density import Density, Envelope, density
from rvframe._targets.joint import JointDensity, joint_density
from rvframe._targets.moments import Moments, moments
from rvframe._targets.moments_stirling import factorial_to_raw, raw_to_factorial
from rvframe._targets.pgf import GeneratingFunction, generating_function
from rvframe._targets.pgf_terms import Terms
from rvframe._targets.pmf import Pmf, pmf
from rvframe._targets.pmf_weights import Weights
from rvframe._targets.region import Region, region
from rvframe._thresholds import quadrature

__all__ = [
    "Acceptor",
    "Analysis",
    "Array",
    "BoxTable",
    "BudgetError",
    "Candidates",
    "Cdf",
    "Component",
    "Density",
    "Dominator",
    "Envelope",
    "Example",
    "Facts",
    "Floats",
    "GeneratingFunction",
    "Guarantee",
    "HoldingProposal",
    "InputError",
    "IntegerTable",
    "Ints",
    "JointDensity",
    "LazyModule",
    "Loop",
    "Mask",
    "Method",
    "Moments",
    "Oracle",
    "PluginError",
    "Pmf",
    "Proposal",
    "Recipe",
    "Region",
    "Squeezer",
    "StripTable",
    "Table",
    "TableBuilder",
    "Terms",
    "TriangleTable",
    "ViolationError",
    "Weights",
    "as_count",
    "as_generator",
    "as_support",
    "as_weights",
    "cdf_of",
    "compiled",
    "density",
    "direct",
    "factorial_to_raw",
    "from_ranks",
    "generating_function",
    "generator_for",
    "holding_uniform",
    "hookimpl",
    "joint_density",
    "log_areas",
    "log_mass",
    "log_sum",
    "loops",
    "moments",
    "pmf",
    "quadrature",
    "raw_to_factorial",
    "region",
    "register",
    "registry",
    "split_places",
    "to_ranks",
    "transform",
    "unregister",
]

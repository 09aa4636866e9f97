"""All that the author of a plugin or of a component needs."""

from rvframe._arguments import as_count, as_support
from rvframe._arrays import Array, Floats, Ints, Mask
from rvframe._combine import transform
from rvframe._dispatch import generator_for
from rvframe._dominators import Dominator
from rvframe._errors import BudgetError, InputError, PluginError, ViolationError
from rvframe._exports.analysis import *  # noqa: F403
from rvframe._exports.diagnostics import *  # noqa: F403
from rvframe._exports.discrete import *  # noqa: F403
from rvframe._exports.inversion import *  # noqa: F403
from rvframe._exports.opaque import *  # noqa: F403
from rvframe._exports.regions import *  # noqa: F403
from rvframe._exports.rejection import *  # noqa: F403
from rvframe._exports.transforms import *  # noqa: F403
from rvframe._facts import Facts, Guarantee
from rvframe._hooks import Analysis, Component, Example, Method, Recipe, hookimpl
from rvframe._lazy import LazyModule, compiled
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
from rvframe._targets.density import Density, Envelope, density

# ruff: noqa: F401

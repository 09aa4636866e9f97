"""Every method, recipe, dominator and component of every installed plugin, grouped by law."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import peers
import pytest
from scipy import stats

import rvframe as rv
from rvframe.plugin import registry

# Bounded, so that every family dominates it.
CUT_NORMAL = functools.partial(rv.from_pdf, "exp(-x**2/2)", (0, 3))
POISSON = stats.poisson(3)
# A component says only what role it has, so it is tried on each of these until one suits.
HOSTS = [
    (functools.partial(CUT_NORMAL, method="rejection", dominator="uniform"), stats.truncnorm(0, 3)),
    (functools.partial(rv.from_pgf, "exp(3*(s-1))"), POISSON),
    (functools.partial(rv.from_moments, "3**i"), POISSON),
    (functools.partial(rv.from_logpmf, "k*log(3) - gammaln(k+1)"), POISSON),
    (functools.partial(rv.from_cdf, "1/(1+exp(-x))"), stats.logistic()),
    (functools.partial(rv.from_region, "x**2 + y**2 <= 1", bounds=[(-1, 1)] * 2), None),
]


class Entry(NamedTuple):
    label: str
    build: Callable[[], Any]
    law: Any
    quantile: bool = False


def entries():
    known = registry()
    for method in known.methods:
        if example := method.example:
            label, quantile = f"{method.kind}-{method.name}", method.gives == "quantile"
            yield Entry(label + "-ppf" * quantile, example.build, example.law(), quantile)
    for recipe in known.recipes:
        yield Entry(f"recipe-{recipe.name}", recipe.build, recipe.law())
    for family in known.dominators:
        build = functools.partial(CUT_NORMAL, method="rejection", dominator=family.name)
        yield Entry(f"dominator-{family.name}", build, HOSTS[0][1])


def name_of(law):
    """Return the name of a frozen SciPy law, or None for any other."""
    family = getattr(law, "dist", None)
    if family is None or family.name not in vars(stats):
        return None
    values = [f"{v:g}" for v in law.args] + [f"{k}={v:g}" for k, v in sorted(law.kwds.items())]
    return f"{family.name}({', '.join(values)})"


def group_of(law):
    return f"registry: {name_of(law) or 'laws that have no peer'}"


ENTRIES = list(entries())
LAWS = {name_of(law): law for law in [e.law for e in ENTRIES] + [law for _, law in HOSTS]}
LAWS.pop(None, None)


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.label)
def test_entry(time_draws, entry):
    generator, rng = entry.build(), peers.rng()
    draw = (lambda n: generator.ppf(rng.random(n))) if entry.quantile else peers.ours(generator)
    time_draws(draw, group_of(entry.law))


@pytest.mark.parametrize("part", registry().components, ids=lambda c: f"{c.role}-{c.name}")
def test_component(time_draws, part):
    reasons = []
    for build, law in HOSTS:
        host = build()
        parts = {} if part.role in ("proposal", "table") else {"proposal": host.proposal}
        try:
            generator = rv.compose(host.target, **parts, **{part.role: part.name})
            generator.sample(1000, rng=0)
        except (rv.RvframeError, AttributeError, TypeError) as error:
            reasons.append(str(error))
        else:
            return time_draws(peers.ours(generator), group_of(law))
    pytest.skip(f"It suits none of the stock laws: {reasons[0]}")


@pytest.mark.parametrize("name", LAWS)
def test_scipy_rvs(time_draws, name):
    draw = functools.partial(LAWS[name].rvs, random_state=peers.rng())
    time_draws(draw, group_of(LAWS[name]), label="peer-SciPy rvs")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", LAWS)
def test_scipy_table(time_draws, name):
    law = LAWS[name]
    if hasattr(law, "pmf"):
        first, last = law.ppf([1e-15, 1 - 1e-15])
        if not last - first < 1e6:
            pytest.skip("The law is too wide for an alias table.")
        label, draw = "peer-DAU", peers.dau(law.pmf(np.arange(first, last + 1)))
    else:
        label, draw = "peer-PINV", peers.pinv_of(law, law.median())
    time_draws(draw, group_of(law), label=label)

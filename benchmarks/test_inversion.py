"""`from_cdf` and `ppf`, beside SciPy's PINV, which is given the density."""

import math
from types import SimpleNamespace

import peers
import pytest
from scipy.stats import sampling

import laws
import rvframe as rv

N = 10**6
DENSITIES = {
    "t3-by-cdf": SimpleNamespace(pdf=lambda x: (1 + x * x) ** -2),
    "gumbel-by-cdf": SimpleNamespace(pdf=lambda x: math.exp(-x - math.exp(min(-x, 700)))),
}


def sampler(who, name):
    if who == "rvframe":
        return peers.ours(rv.from_cdf(laws.case("continuous", name)["formula"]))
    return peers.pinv_of(DENSITIES[name], 0.0)


def goals(who):
    return {"peer-PINV": 1} if who == "rvframe" else {}


@pytest.mark.parametrize("name", DENSITIES)
@pytest.mark.parametrize("who", ["rvframe", "peer-PINV"])
def test_draws(time_draws, who, name):
    time_draws(sampler(who, name), f"draws from a cdf: {name}", goals=goals(who))


@pytest.mark.parametrize("name", DENSITIES)
@pytest.mark.parametrize("who", ["rvframe", "peer-PINV"])
def test_set_up_and_draws(benchmark, who, name):
    benchmark.group = f"set-up and draws from a cdf: {name}"
    benchmark.extra_info.update(draws=N)
    draws = benchmark.pedantic(lambda: sampler(who, name)(N), rounds=5, warmup_rounds=1)
    assert len(draws) == N


@pytest.mark.parametrize("who", ["rvframe", "peer-PINV"])
def test_ppf(time_draws, who):
    u = peers.rng().random(N)
    if who == "rvframe":
        ppf = rv.from_pdf("exp(-x**2/2)").ppf
    else:
        ppf = sampling.NumericalInversePolynomial(peers.DENSITIES["normal"]).ppf
    time_draws(lambda n: ppf(u[:n]), "ppf of the normal density")

"""Black boxes, beside SciPy's PINV on the same object."""

import numpy as np
import peers
import pytest
from scipy import stats

import rvframe as rv

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
N = 10**6
BLACK_BOXES = {
    "scipy gamma": stats.gamma(2.5),
    "KDE of 200": stats.gaussian_kde(np.random.default_rng(0).normal(2, 1, 200)),
}


class OneAtATime:
    """PINV needs a plain number from a KDE, and a finite range."""

    def __init__(self, law):
        self.law = law

    def pdf(self, x):
        return self.law.pdf(x).item()

    def support(self):
        return -6, 10


def sampler(who, name):
    law = BLACK_BOXES[name]
    if who == "rvframe":
        return peers.ours(rv.from_pdf(law))
    return peers.pinv_of(law if hasattr(law, "support") else OneAtATime(law), 2.0)


@pytest.mark.parametrize("name", BLACK_BOXES)
@pytest.mark.parametrize("who", ["rvframe", "peer-PINV"])
def test_draws(time_draws, who, name):
    time_draws(sampler(who, name), f"draws from a black box: {name}")


@pytest.mark.parametrize("name", BLACK_BOXES)
@pytest.mark.parametrize("who", ["rvframe", "peer-PINV"])
def test_set_up_and_draws(benchmark, who, name):
    benchmark.group = f"set-up and draws from a black box: {name}"
    benchmark.extra_info.update(draws=N)
    draws = benchmark.pedantic(lambda: sampler(who, name)(N), rounds=3, warmup_rounds=1)
    assert len(draws) == N

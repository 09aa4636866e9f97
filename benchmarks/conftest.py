"""What the benchmarks share.

A group holds one task, done by rvframe and by its peers, whose ids start with "peer". summary.py
reads these optional entries of `extra_info`: a `label`; the `draws` in each call; `goals`, the
least speed wanted as a multiple of each named peer's; and `mean_goals`, the same for the geometric
mean over the benchmarks that state it.
"""

import time

import pytest

MOST_DRAWS = 10**6
LONG_CALL = 0.02


@pytest.fixture
def time_draws(benchmark):
    """Benchmark `draw(n)` on 10^6 draws a call, or on fewer if that would be slow."""

    def run(draw, group, **extra_info):
        draw(1)
        n = 100
        while n < MOST_DRAWS:
            start = time.process_time()
            draw(n)
            if time.process_time() - start > LONG_CALL:
                break
            n *= 10
        benchmark.group = group
        benchmark.extra_info.update(draws=n, **extra_info)
        assert len(benchmark(draw, n)) == n

    return run

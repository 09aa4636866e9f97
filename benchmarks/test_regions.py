"""Regions, joint densities and parking, each beside its peer."""

import numpy as np
import peers
import pytest
from scipy.stats import qmc

import rvframe as rv
from rvframe_regions import park_cars, park_discs

shapely = pytest.importorskip("shapely")


def star(vertices):
    angles = np.arange(vertices) * 2 * np.pi / vertices
    radii = np.where(np.arange(vertices) % 2, 0.5, 1.0)
    return shapely.Polygon(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]))


def box_rejection(contains, box):
    """Return the usual hand-written sampler, with batches sized by the acceptance so far."""
    rng, (lows, highs) = peers.rng(), np.array(box).T

    def draw(n):
        parts, kept, tried = [], 0, 0
        while kept < n:
            size = min(int((n - kept) * (tried + 1) / (kept + 1)) + 16, 1 << 16)
            points = lows + (highs - lows) * rng.random((size, len(box)))
            parts.append(points[contains(*points.T)])
            kept, tried = kept + len(parts[-1]), tried + size
        return np.concatenate(parts)[:n]

    return draw


@pytest.mark.parametrize("who", ["rvframe", "peer-contains_xy"])
def test_star_polygon(time_draws, who):
    polygon, group = star(2000), "points in a star of 2,000 vertices"
    if who == "rvframe":
        time_draws(peers.ours(rv.from_region(polygon)), group, goals={"peer-contains_xy": 20})
    else:
        shapely.prepare(polygon)
        draw = box_rejection(lambda x, y: shapely.contains_xy(polygon, x, y), [(-1, 1)] * 2)
        time_draws(draw, group)


PREDICATES = {
    "disc": (lambda x, y: x**2 + y**2 <= 1, 2),
    "thin ring": (lambda x, y: abs(x**2 + y**2 - 0.99) <= 1e-3, 2),
    "ball of 6 dimensions": (lambda *point: sum(v**2 for v in point) <= 1, 6),
}


@pytest.mark.parametrize("name", PREDICATES)
@pytest.mark.parametrize("who", ["rvframe", "peer-rejection"])
def test_predicates(time_draws, who, name):
    contains, axes = PREDICATES[name]
    box = [(-1, 1)] * axes
    ours = who == "rvframe"
    draw = peers.ours(rv.from_region(contains, box)) if ours else box_rejection(contains, box)
    time_draws(draw, f"points in a {name}", label=who)


@pytest.mark.parametrize("who", ["rvframe", "peer-NumPy"])
def test_correlated_normal(time_draws, who):
    group, rng = "a correlated normal in the plane", peers.rng()

    def by_hand(n):
        points = rng.standard_normal((n, 2))
        points[:, 1] = 0.6 * points[:, 0] + 0.8 * points[:, 1]
        return points

    if who == "rvframe":
        generator = rv.from_pdf("exp(-(x**2 - 1.2*x*y + y**2) / 1.28)", [(None, None)] * 2)
        time_draws(peers.ours(generator), group)
    else:
        time_draws(by_hand, group)


@pytest.mark.parametrize("power", [5, 6, 7])
@pytest.mark.parametrize("who", ["rvframe", "peer-tenth"])
def test_cars_take_linear_time(benchmark, who, power):
    """Ten times the length may take 15 times the time: 0.67 of the speed for each car length."""
    length, ours = 10**power, who == "rvframe"
    length //= 1 if ours else 10
    benchmark.group = f"parking cars on a street of 10^{power}, per unit of length"
    benchmark.extra_info.update(draws=length, label=who, goals={"peer-tenth": 0.67} if ours else {})
    cars = benchmark.pedantic(park_cars, (length, peers.rng()), rounds=9, warmup_rounds=1)
    assert len(cars) == pytest.approx(0.7476 * length, rel=0.02)


@pytest.mark.parametrize("who", ["rvframe", "peer-PoissonDisk"])
def test_discs(benchmark, who):
    """SciPy's law differs, and its radius is the distance between centres."""
    radius, square = 0.005, shapely.box(0, 0, 1, 1)

    def fill():
        if who == "rvframe":
            return park_discs(square, radius, rng=0)
        return qmc.PoissonDisk(2, radius=2 * radius, seed=0).fill_space()

    benchmark.group = "filling a square with discs, per disc"
    goals = {"peer-PoissonDisk": 50} if who == "rvframe" else {}
    benchmark.extra_info.update(draws=len(fill()), goals=goals)
    benchmark.pedantic(fill, rounds=15 if who == "rvframe" else 3)

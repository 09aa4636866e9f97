"""The paper's methods for a generating function, each a composition of this plugin's parts."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

import rvframe
from rvframe.plugin import (
    Facts,
    GeneratingFunction,
    Guarantee,
    InputError,
    Oracle,
    as_count,
    generating_function,
)
from rvframe_pgf import _costs
from rvframe_pgf._hats import (
    FallingHat,
    GeometricHat,
    MomentSqueezer,
    finite_hat,
    geometric_hat,
    monotone_hat,
    polynomial_hat,
    top_of,
)
from rvframe_pgf._inversion import inversion_proposal
from rvframe_pgf._oracles import (
    MAX_ORDER,
    DifferenceOracle,
    DynamicTable,
    Steps,
    facts_of,
    inversion_steps,
    oracle_for,
    rejection_steps,
    work,
)
from rvframe_pgf._shared import PROVED, in_range, support_mass, trials_for, within_order
from rvframe_pgf._table import GuideTable, alias_table

# Lemma 3's steps make a difference of order r cost r**2 bits.
_MAX_INVERSION_ORDER = 300

# Each hat, with the options that it takes.
HATS: dict[str, tuple[Callable[..., FallingHat], tuple[str, ...]]] = {
    "geometric": (geometric_hat, ("s",)),
    "polynomial": (polynomial_hat, ("order", "step", "moment")),
    "monotone": (monotone_hat, ("s",)),
    "flat": (finite_hat, ()),
    "harmonic": (lambda k: finite_hat(k, harmonic=True), ()),
}


def _rows(rows: dict[str, float]) -> Facts:
    details = {label: f"at most {bound:.9g}" for label, bound in rows.items()}
    return Facts(guarantee=Guarantee.PROVED, details=details)


def _hat(k: GeneratingFunction, name: str, **options: Any) -> FallingHat:
    if not (isinstance(name, str) and name in HATS):
        raise InputError(f"hat={name!r} is unknown. Choose from: {', '.join(HATS)}.")
    build, allowed = HATS[name]
    given = {option: value for option, value in options.items() if value is not None}
    if unused := [option for option in given if option not in allowed]:
        raise InputError(f"The {name} hat has no use for {unused[0]}=. Leave it out.")
    return build(k, **given)


def _confirm_monotone(k: GeneratingFunction) -> None:
    terms = generating_function(k, (0, k.support[1])).terms()
    low = np.append([0.0] * (terms.first > 0), terms.low)
    high = np.append([terms.before] * (terms.first > 0), terms.high)
    if (rises := low[1:] > high[:-1] * (1 + 1e-12) + 1e-16).any():
        at = terms.last - len(rises) + 1 + int(np.argmax(rises))
        raise InputError(
            f"p[{at}] is above p[{at - 1}] in {k.description}, and the monotone bounds need "
            "probabilities that never rise. Use method='rejection' with the geometric hat."
        )


def _rejection_method(
    default_hat: str, *, remembers: bool = False, falls: bool = False
) -> Callable[..., rvframe.Generator]:
    def rejection(
        k: GeneratingFunction,
        *,
        hat: str = default_hat,
        s: float | None = None,
        order: int | None = None,
        step: float | None = None,
        moment: float | None = None,
        oracle: Oracle | str | None = None,
        epsilon: float = 1.0,
        recursive: bool = False,
        scaled: bool = False,
        dynamic: bool = remembers,
        monotone: bool = falls,
        max_order: int = MAX_ORDER,
    ) -> rvframe.Generator:
        epsilon, recursive = in_range(epsilon, "epsilon", 0, 1), bool(recursive)
        proposal = _hat(k, hat, s=s, order=order, step=step, moment=moment)
        if monotone or hat in ("monotone", "harmonic"):
            _confirm_monotone(k)
        if oracle is None:
            # Past the end of the series only the hat has mass, which is not worth a difference.
            max_order = min(as_count(max_order, "max_order"), k.terms().last)
            # A finite hat says nothing of the probabilities past a cut.
            ceiling = proposal.log_height if scaled and hat not in ("flat", "harmonic") else None
            oracle = DifferenceOracle(
                k,
                steps=rejection_steps(epsilon, recursive),
                recursive=recursive,
                log_ceiling=ceiling,
                monotone=monotone,
                max_order=max_order,
            )
            mass = support_mass(k)[0]
            rows = {"time per draw": _costs.rejection_time(proposal, epsilon, recursive, monotone)}
            if isinstance(proposal, GeometricHat):
                rows["c E[psi], closed form"] = _costs.geometric_time(proposal, recursive)
            facts = within_order(k, max_order).merged(_rows({a: b / mass for a, b in rows.items()}))
        else:
            oracle, facts = oracle_for(k, oracle), PROVED
        return rvframe.compose(
            k,
            proposal=proposal,
            squeezer=MomentSqueezer(k),
            oracle=DynamicTable(oracle) if dynamic else oracle,
            facts=facts,
        )

    return rejection


rejection = _rejection_method("geometric")
polynomial = _rejection_method("polynomial")
dynamic = _rejection_method("geometric", remembers=True)
monotone = _rejection_method("monotone", falls=True)


def inversion(
    k: GeneratingFunction,
    *,
    oracle: Oracle | str | None = None,
    epsilon: float = 0.5,
    recursive: bool = False,
    monotone: bool = False,
    max_order: int = _MAX_INVERSION_ORDER,
) -> rvframe.Generator:
    epsilon, facts = in_range(epsilon, "epsilon", 0, 1), PROVED
    whole = support_mass(k) == (1.0, 1.0)
    if monotone:
        _confirm_monotone(k)
    if oracle is None:
        max_order = as_count(max_order, "max_order")
        steps, facts = inversion_steps(epsilon), within_order(k, max_order)
        oracle = DifferenceOracle(
            k, steps=steps, recursive=recursive, monotone=monotone, max_order=max_order
        )
        if whole:
            bound = _costs.inversion_evaluations(k, epsilon)
            facts = facts.merged(_rows({"evaluations of k, first draw": bound}))
    table = DynamicTable(oracle_for(k, oracle))
    once = Facts(guarantee=Guarantee.PROVED, trials=1)
    return rvframe.compose(
        k, proposal=inversion_proposal(k, table), oracle=table, facts=facts.merged(once)
    )


def table_steps(n: int, epsilon: float | None, delta: float | None, recursive: bool) -> Steps:
    """Return Lemma 5's steps for `epsilon`, or for `delta` those that also bound the time."""
    if delta is None:
        share = Fraction(in_range(0.05 if epsilon is None else epsilon, "epsilon", 0, 1))
        return lambda i: share / (i * (i + 1) * (n + 1))
    if epsilon is not None:
        raise InputError("epsilon= and delta= choose different steps. Pass only one.")
    share = Fraction(in_range(delta, "delta", 0, 1))
    return lambda i: share / (i * (i + 1) * n * work(i, recursive))


def _finite_method(make_table: Callable[..., Any]) -> Callable[..., rvframe.Generator]:
    def finite(
        k: GeneratingFunction,
        *,
        oracle: Oracle | str | None = None,
        epsilon: float | None = None,
        delta: float | None = None,
        recursive: bool = False,
        monotone: bool = False,
        max_order: int = MAX_ORDER,
    ) -> rvframe.Generator:
        n, mass, rows = top_of(k, "A guide or alias table of differences"), support_mass(k)[0], {}
        if monotone:
            _confirm_monotone(k)
        if oracle is None:
            if n > as_count(max_order, "max_order"):
                raise InputError(
                    f"The table needs differences up to order {n:,}, and the limit is "
                    f"{max_order:,}. Pass a shorter support=, or raise max_order=."
                )
            steps = table_steps(n, epsilon, delta, bool(recursive))
            oracle = DifferenceOracle(
                k, steps=steps, recursive=recursive, monotone=monotone, max_order=n
            )
            rows["sum of the table"] = _costs.table_constant(k, steps, n)
            if delta is not None:
                rows["time per draw"] = _costs.table_time(delta, n) / mass
        table = DynamicTable(oracle_for(k, oracle))
        values = np.arange(k.support[0], n + 1)
        trials = trials_for(k, float(table.bracket(values, 0)[1].sum()))
        facts = facts_of(table).merged(Facts(guarantee=Guarantee.PROVED, trials=trials))
        proposal = make_table(k, table, values, facts)
        return rvframe.compose(k, proposal=proposal, oracle=table, facts=PROVED.merged(_rows(rows)))

    return finite


guide = _finite_method(GuideTable.over)
alias = _finite_method(alias_table)

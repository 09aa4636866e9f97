"""Time every method that applies to one law."""

import inspect
import sys
import textwrap
import time
from collections.abc import Callable
from typing import Any

import attrs
import click

from rvframe._cli.inputs import Request
from rvframe._columns import columns
from rvframe._errors import InputError, RvframeError
from rvframe._hooks import Method
from rvframe._registry import registry

_HEADINGS = ("method", "guarantee", "set-up ms", "ns per draw", "trials", "evaluations")
_MOST_DRAWS = 10**6
# Seconds past which a step is neither lengthened nor repeated.
_LONG_DRAW, _LONG_SET_UP = 0.05, 1.0


def _timed(action: Callable[..., Any], *args: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = action(*args)
    return time.perf_counter() - start, result


def _measured(request: Request) -> tuple[float, tuple[str, ...]]:
    """Return a method's seconds per draw, and its row."""
    set_up, generator = _timed(request.build)
    if set_up < _LONG_SET_UP:  # The first time includes imports.
        set_up = min(set_up, _timed(request.build)[0])
    generator.sample(1)
    n = 10
    while (seconds := _timed(generator.sample, n)[0]) < _LONG_DRAW and n < _MOST_DRAWS:
        n *= 10
    each = min(seconds, _timed(generator.sample, n)[0]) / n
    work = generator.count(min(n, 100_000))
    figures = f"{set_up * 1e3:,.1f}", f"{each * 1e9:,.1f}", f"{work.trials:,.4f}"
    return each, (request.method, generator.guarantee, *figures, f"{work.evaluations:,.4f}")


def _for_method(request: Request, method: Method) -> Request:
    """Return the request with those of its options that a method takes."""
    taken = inspect.signature(method.build).parameters
    options = {name: value for name, value in request.options.items() if name in taken}
    return attrs.evolve(request, method=method.name, options=options)


def comparison(request: Request) -> str:
    """Return a table of the methods that apply, fastest first, and why the others do not."""
    default = attrs.evolve(request, options={}).build()
    default.sample(1)
    wanted = (default.target.kind, "generator")
    trials = [_for_method(request, m) for m in registry().methods if (m.kind, m.gives) == wanted]
    if unused := set(request.options).difference(*(trial.options for trial in trials)):
        raise InputError(f"No method for this law takes {', '.join(sorted(unused))}. Leave it out.")
    rows, refusals = [], []
    with click.progressbar(trials, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        for trial in bar:
            try:
                rows.append(_measured(trial))
            except RvframeError as error:
                text = f"{trial.method}: {error}"
                refusals.append(
                    textwrap.fill(text, 88, initial_indent="  ", subsequent_indent="    ")
                )
    table = columns([_HEADINGS, *(row for _, row in sorted(rows))])
    return "\n".join([table, "", "Not applicable as given:", *refusals]) if refusals else table

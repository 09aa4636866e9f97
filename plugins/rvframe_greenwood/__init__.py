"""Greenwood (1976): the law of the trials and of the time that a rejection generator takes."""

from rvframe.plugin import Analysis, hookimpl
from rvframe_greenwood._section import describe
from rvframe_greenwood._time import Steps, Time, measure
from rvframe_greenwood._trials import Trials, compare_partitions, trials

__all__ = ["Steps", "Time", "Trials", "compare_partitions", "measure", "trials"]


@hookimpl
def rvframe_analyses() -> list[Analysis]:
    summary = "The spread of the number of trials, and which of its moments are infinite"
    return [Analysis(name="cost (Greenwood)", describe=describe, summary=summary)]

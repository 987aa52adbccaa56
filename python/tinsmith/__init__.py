"""Terrain tilesets for Cesium and MapLibre, from elevation rasters.

Each function runs the `tinsmith` program. All but `sample` return what its `--json` prints. Keyword arguments are its
flags, with underscores for dashes. Warnings also go to the logger "tinsmith".
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from ._errors import BusyError, ConfigurationError, Error, VerificationError
from ._options import BuildOptions, Path, Paths, PlanOptions, VerifyOptions, arguments
from ._program import Progress, run
from ._reports import BuildReport, PlanReport, VerifyReport
from ._sample import Samples, sample

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "BuildOptions",
    "BuildReport",
    "BusyError",
    "ConfigurationError",
    "Error",
    "PlanOptions",
    "PlanReport",
    "Progress",
    "Samples",
    "VerificationError",
    "VerifyOptions",
    "VerifyReport",
    "build",
    "plan",
    "sample",
    "verify",
]


def build(
    source: Paths = "pipeline.toml",
    *,
    progress: Callable[[Progress], object] | None = None,
    **options: Unpack[BuildOptions],
) -> BuildReport:
    """Build a tileset, or bring one up to date.

    `source` is a pipeline file, or one or more rasters: files, folders, globs or GDAL names. Keywords beat the file.
    `progress` is called on this thread. If it raises, or on Ctrl-C, the build stops and keeps what it has finished.
    """
    _, report = run(arguments("build", source, options, BuildOptions), progress)
    return cast(BuildReport, report)


def plan(source: Paths = "pipeline.toml", **options: Unpack[PlanOptions]) -> PlanReport:
    """Tell what was understood of the sources and what `build` would do, without writing anything."""
    _, report = run(arguments("plan", source, options, PlanOptions))
    return cast(PlanReport, report)


def verify(tileset: Path = "pipeline.toml", **options: Unpack[VerifyOptions]) -> VerifyReport:
    """Check a tileset from any tiler, or the output of a pipeline file against its sources.

    Faults raise `VerificationError`, which holds the report. With `strict`, so do warnings.
    """
    exit_code, result = run(arguments("verify", tileset, options, VerifyOptions))
    report = cast(VerifyReport, result)
    if exit_code != 0:
        reports = [report, *report.get("further_outputs", [])]
        kinds = ", ".join(f"{finding['kind']} ({finding['count']})" for each in reports for finding in each["findings"])
        raise VerificationError(f"{tileset}: {report['faults']} faults, {report['warnings']} warnings: {kinds}", report)
    return report

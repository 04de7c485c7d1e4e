"""``ebayesthresh shrink``."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import click
import numpy as np
import pyarrow as pa
from click.core import ParameterSource

from ..._core.checks import POSITIVE, THRESHOLD
from ..._core.runtime.progress import working
from ..._samples.observations import Observations
from ...fitting._fit import fit
from ...fitting._methods import METHODS
from ...posterior._diagnostics import check_noise_sd
from ...posterior._fit import SUMMARIES, Fit
from ...priors import Prior, load_prior
from .._terminal import note
from ..formats import _write
from ..formats._source import open_source
from . import _thresholding
from ._options import PATH, method_option, number_in, plot_option, sdev_option, table_options
from ._select import Selection, select
from ._thresholding import Estimates

_RANKED = "qvalue", "svalue"
_DEFAULT_FDR = 0.05


def _center(text: str) -> float | Literal["estimate"]:
    if text == "estimate":
        return "estimate"
    if (number := number_in(text)) is None or not math.isfinite(number):
        raise ValueError(f"--center must be a number or 'estimate', not {text!r}")
    return number


def _refuse_if_given(names: Iterable[str], reason: str) -> None:
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            flag = f"no-{name}" if context.params[name] is False else name
            raise ValueError(f"--{flag} {reason}")


def _saved_prior(name: str) -> Prior:
    if name in ("laplace", "cauchy") and not Path(name).exists():
        raise ValueError(
            f"--prior {name} needs --method {_thresholding.METHOD}. Otherwise pass "
            f"--method {name}, or give --prior a file from --save-prior."
        )
    _refuse_if_given(["method", "center"], "does not go with --prior, which is not fitted again")
    return load_prior(name)


def _under(prior: Prior, chosen: Selection) -> Fit:
    """As `Prior.posterior`, with error rates for each group."""
    data = Observations.check(
        chosen.x, chosen.sd, "omit", df=chosen.df, by=chosen.by, center=prior.center
    )
    check_noise_sd(data, prior.center)
    return Fit("given", data, [prior] * len(data.groups))


def _posterior(
    chosen: Selection, method: Any, center: Any, given: Prior | None, fdr: float | None, plot: bool
) -> Estimates:
    if given is None:
        options = {"df": chosen.df, "center": center, "by": chosen.by, "nan_policy": "omit"}
        result = fit(chosen.x, chosen.sd, method, **options)
    else:
        result, center = _under(given, chosen), given.center
    is_sd_estimated, scope = chosen.sd is None, "" if chosen.by is None else " in each group"
    chosen.drop_data()

    summary = [line.removeprefix("  ") for line in repr(result).splitlines()]
    for name in _RANKED:  # they need the most memory, so they come before the others take theirs
        getattr(result, name)
    results = {name: getattr(result, name) for name in (*SUMMARIES, *_RANKED)}
    level = _DEFAULT_FDR if fdr is None else fdr
    found = result.discoveries(level)
    if fdr is not None:
        results["discovery"] = pa.array(found, mask=np.isnan(result.qvalue))

    if is_sd_estimated:
        where = "at the centre" if center else "0"
        summary.append(
            f"The noise sd is estimated, on the assumption that most effects are {where}. "
            "See --sdev."
        )
    if not center:
        summary.append(f"non-zero median {np.sum((result.median > 0) | (result.median < 0)):,}")
    summary.append(
        f"discoveries     {found.sum():,} at a false discovery rate of {100 * level:g}%{scope}, "
        "by qvalue"
    )
    priors = np.ravel(np.asarray(result.prior))
    if not all(prior.separates_zero for prior in priors):
        summary.append("This prior cannot tell zero from near zero, so do not rely on lfdr.")
    return Estimates(results, summary, priors[0], result.plot() if plot else None)


@click.command()
@sdev_option
@method_option([*METHODS, _thresholding.METHOD])
@click.option("--df", help="Degrees of freedom of --sdev: a number or a column's name.")
@click.option("--center", default="0", help="What to shrink towards: a number or 'estimate'.")
@click.option("--by", help="A column whose values name groups, which are fitted separately.")
@click.option(
    "--fdr", type=float, help="Add the column 'discovery' at this false discovery rate, say 0.05."
)
@click.option("--save-prior", type=PATH, help="Save the fitted prior as JSON.")
@click.option(
    "--prior",
    help="A file from --save-prior, to apply with no fitting. "
    f"For -m {_thresholding.METHOD}: laplace or cauchy.",
)
@click.option("-o", "--output", type=PATH, help="The default is standard output.")
@plot_option
@_thresholding.thresholding_options
@table_options
def shrink(
    file: str,
    method: str,
    center: str,
    fdr: float | None,
    save_prior: Path | None,
    prior: str | None,
    output: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Add the posterior mean, median, sd, lfdr, lfsr, qvalue and svalue of a column to a table.

    FILE is CSV, TSV, plain columns, xlsx, Parquet or .rds, perhaps gzipped; - is standard input.
    If you do not know the shape of the effects, pass --method auto. With --method ebayesthresh,
    the new columns are R's muhat and threshold.
    """
    origin, given, arguments = _center(center), None, None
    r_options = {name: options.pop(name) for name in _thresholding.NAMES}
    if method == _thresholding.METHOD:
        _refuse_if_given(["df", "center", "fdr"], f"needs another method than {method}")
        arguments = _thresholding.r_arguments(prior, **r_options)
    else:
        _refuse_if_given(r_options, f"needs --method {_thresholding.METHOD}")
        given = None if prior is None else _saved_prior(prior)
    if fdr is not None and not 0 < fdr < 1:
        raise ValueError(f"--fdr must be between 0 and 1, such as 0.05 for 5%, not {fdr:g}")
    if save_prior and options["by"] is not None and given is None:
        raise ValueError("--save-prior saves one prior, but --by fits one for each group")
    _write.check_destinations([file, None if given is None else prior], output, plot, save_prior)
    _write.check_table_format(output)
    _write.prepare_plot(plot)

    source = open_source(file)
    chosen = select(source, sd_range=THRESHOLD if arguments is None else POSITIVE, **options)
    _write.check_table_size(output, chosen.table, chosen.x.size, len(SUMMARIES + _RANKED))
    with working("fitting"):
        if arguments is None:
            estimates = _posterior(chosen, method, origin, given, fdr, plot is not None)
        else:
            estimates = _thresholding.threshold(chosen, arguments, plot is not None)
    _write.write_table(_write.extended(chosen.table, estimates.results, "posterior_"), output)
    if save_prior:
        estimates.prior.save(save_prior)
    if plot:
        _write.write_plot(estimates.figure, plot)
    note(f"Column {chosen.table.names[chosen.column]!r}: " + "\n  ".join(estimates.summary))

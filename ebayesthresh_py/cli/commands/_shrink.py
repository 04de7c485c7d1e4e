"""``ebayesthresh shrink``."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import click
import numpy as np
import pyarrow as pa
from click.core import ParameterSource

from ..._core import checks
from ..._core.cached import uncopied
from ..._core.checks import POSITIVE, THRESHOLD
from ..._core.runtime.progress import working
from ..._samples.observations import UNIT_SD, Observations
from ...fitting._fit import fit
from ...fitting._methods import METHODS
from ...likelihoods._base import InvalidRowError
from ...likelihoods._names import KINDS, NORMAL
from ...posterior._diagnostics import check_noise_sd
from ...posterior._fit import SUMMARIES, Fit
from ...priors import Prior, load_prior
from .._terminal import note
from ..formats import _write
from ..formats._source import open_source
from . import _errors, _thresholding
from ._options import PATH, method_option, number_in, plot_option, sdev_option, table_options
from ._select import Selection, select
from ._thresholding import Estimates

_RANKED = "qvalue", "svalue"
_DEFAULT_FDR = 0.05
#: With any of these, the default method is "auto".
_FOR_AUTO = "covariates", "categories", "df", "empirical_null", *_errors.COLUMNS
#: Of the columns of `Fit.coefficients`.
_MEANINGS = {
    "spread": "spread is for the log of the prior's sd, less that of a typical row.",
    "zeros": "zeros is for the log odds of no effect, less those of a typical row.",
}


def _center(text: str) -> float | Literal["estimate"]:
    if text == "estimate":
        return "estimate"
    if (number := number_in(text)) is None or not math.isfinite(number):
        raise ValueError(f"--center must be a number or 'estimate', not {text!r}")
    return number


def _was_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def _refuse_if_given(names: Iterable[str], reason: str) -> None:
    for name in names:
        if _was_given(name):
            flag = f"no-{name}" if click.get_current_context().params[name] is False else name
            raise ValueError(f"--{flag.replace('_', '-')} {reason}")


def _saved_prior(name: str) -> Prior:
    if name in ("laplace", "cauchy") and not Path(name).exists():
        raise ValueError(
            f"--prior {name} needs --method {_thresholding.METHOD}. Otherwise pass "
            f"--method {name}, or give --prior a file from --save-prior."
        )
    _refuse_if_given(
        ["method", "center", "empirical_null"],
        "does not go with --prior, which is not fitted again",
    )
    return load_prior(name)


class _Columns(NamedTuple):
    """The options that add columns."""

    fdr: float | None
    interval: float | None
    ranks: bool
    top: float | None

    def check(self) -> None:
        for flag, example in ("fdr", 0.05), ("interval", 0.95), ("top", 0.1):
            if (value := getattr(self, flag)) is not None and not 0 < value < 1:
                raise ValueError(
                    f"--{flag} must be between 0 and 1, such as {example} for {example:.0%}, "
                    f"not {value:g}"
                )

    def of(self, result: Fit) -> dict[str, Any]:
        """Return those for intervals and ranks."""
        columns = result._more_columns(self.interval, self.ranks)
        if self.top is not None:
            columns["top_probability"] = result.top_probability(self.top)
        return columns


def _likelihood_kind(exposure: str | None, trials: str | None, given: Prior | None) -> Any:
    """Return the class for counts, or None for effects. Refuse the options of the other."""
    if exposure is not None and trials is not None:
        raise ValueError("pass --exposure for rates or --trials for proportions, not both")
    name = "poisson" if exposure is not None else "binomial" if trials is not None else NORMAL
    if given is not None and given.likelihood != name:
        needs = {"poisson": "with --exposure", "binomial": "with --trials", NORMAL: "for effects"}
        way = needs.get(given.likelihood, "from Python")
        raise ValueError(f"the prior is for {given.likelihood} data, so it can only be used {way}")
    if name == NORMAL:
        _refuse_if_given(["null"], "needs --exposure or --trials. Effects are tested at --center.")
        return None
    _refuse_if_given(
        ["sdev", "df", "center", "empirical_null", *_errors.COLUMNS],
        "is for effects, and not for counts",
    )
    return KINDS[name]


def _fitted(chosen: Selection, kind: Any, given: Prior | None, **options: Any) -> Fit:
    """Under a given prior too, error rates and ranks are within each group."""
    noise: dict[str, Any] = {"sdev": chosen.sd, "df": chosen.df}
    if kind is not None:
        noise = {"sdev": UNIT_SD, "likelihood": kind(chosen.size)}
    noise["covariates"] = chosen.covariates
    try:
        if given is None:
            return fit(chosen.x, by=chosen.by, nan_policy="omit", **noise, **options)
        data = Observations.check(
            chosen.x, nan_policy="omit", by=chosen.by, center=given.center, **noise
        )
    except InvalidRowError as error:
        where, name = f" in row {chosen.row_at(error.row)}", chosen.table.names[chosen.column]
        raise error.within(error.row, where, f"column {name!r:.60}") from None
    if given.noise is None and given._trend is None:
        check_noise_sd(data, given.center)
    return Fit("given", data, [given] * len(data.groups))


def _posterior(
    result: Fit, names: Sequence[str], notes: list[str], wanted: _Columns, scope: str, plot: bool
) -> Estimates:
    summary = [line.removeprefix("  ") for line in repr(result).splitlines()] + notes
    priors = np.ravel(np.asarray(result.prior))
    is_tested = "qvalue" in names
    results = {name: uncopied(result, name) for name in names} | wanted.of(result)
    if is_tested:
        level = _DEFAULT_FDR if wanted.fdr is None else wanted.fdr
        found = result.discoveries(level)
        if wanted.fdr is not None:
            results["discovery"] = pa.array(found, mask=np.isnan(result.qvalue))
        summary.append(
            f"discoveries     {found.sum():,} at a false discovery rate of {100 * level:g}%"
            f"{scope}, by qvalue"
        )
    if "lfdr" in names and not all(prior.separates_zero for prior in priors):
        summary.append("This prior cannot tell zero from near zero, so do not rely on lfdr.")
    if any(prior._trend for prior in priors):
        table = result.coefficients
        summary += table.to_string(
            float_format="{:.4g}".format, index_names=False, max_rows=40
        ).splitlines()
        summary += [meaning for name, meaning in _MEANINGS.items() if name in table]
    return Estimates(results, summary, priors[0], result.plot() if plot else None)


def _of_effects(
    chosen: Selection,
    center: Any,
    given: Prior | None,
    wanted: _Columns,
    plot: bool,
    **options: Any,
) -> Estimates:
    result = _fitted(chosen, None, given, center=center, **options)
    is_sd_estimated, scope = chosen.sd is None, "" if chosen.by is None else " in each group"
    chosen.drop_data()
    center, notes = center if given is None else given.center, []
    for name in _RANKED:  # first, as they need most memory
        uncopied(result, name)
    if is_sd_estimated:
        where = "at the centre" if center else "0"
        notes.append(
            f"The noise sd is estimated, on the assumption that most effects are {where}. "
            "See --sdev."
        )
    if not center and not any(p._trend and p._trend.null is not None for p in result._priors):
        notes.append(f"non-zero median {np.sum((result.median > 0) | (result.median < 0)):,}")
    return _posterior(result, (*SUMMARIES, *_RANKED), notes, wanted, scope, plot)


def _of_counts(
    chosen: Selection,
    kind: Any,
    given: Prior | None,
    wanted: _Columns,
    plot: bool,
    **options: Any,
) -> Estimates:
    result = _fitted(chosen, kind, given, **options)
    scope = "" if chosen.by is None else " in each group"
    chosen.drop_data()
    is_tested = (options["null"] if given is None else given.null) is not None
    names = ("mean", "median", "sd", *(["qvalue"] if is_tested else []))
    return _posterior(result, names, [], wanted, scope, plot)


@click.command()
@sdev_option
@method_option(
    [*METHODS, _thresholding.METHOD],
    "laplace; auto for counts, covariates, --df, --empirical-null or a derived se",
)
@click.option("--exposure", help="For counts of events: a number or a column's name.")
@click.option("--trials", help="For counts of successes: a number or a column's name.")
@click.option("--null", help="For counts: the rate or the chance to test against.")
@click.option("--df", help="Degrees of freedom of --sdev: a number or a column's name.")
@click.option("--center", default="0", help="What to shrink towards: a number or 'estimate'.")
@click.option(
    "--empirical-null", is_flag=True, help="Estimate the null's mean and sd from the centre."
)
@_errors.error_options
@click.option(
    "--covariates", multiple=True, help="Columns that the prior may follow, with commas between."
)
@click.option("--categories", multiple=True, help="Covariates whose numbers are only labels.")
@click.option("--by", help="A column whose values name groups, which are fitted separately.")
@click.option(
    "--fdr", type=float, help="Add the column 'discovery' at this false discovery rate, say 0.05."
)
@click.option(
    "--interval", type=float, help="Add the columns 'lower' and 'upper' at this level, say 0.95."
)
@click.option(
    "--ranks", is_flag=True, help="Add the expected rank, 1 the largest, and its interval."
)
@click.option("--top", type=float, help="Add the chance of being in this top share, say 0.1.")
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
    null: str | None,
    empirical_null: bool,
    save_prior: Path | None,
    prior: str | None,
    output: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Add the posterior mean, median, sd, lfdr, lfsr, qvalue and svalue of a column to a table.

    FILE is CSV, TSV, plain columns, xlsx, Parquet or .rds, perhaps gzipped; - is standard input.
    If you do not know the shape of the effects, pass --method auto. With --method ebayesthresh,
    the new columns are R's muhat and threshold. With --exposure or --trials the column holds
    counts, and gets a mean, median and sd, and with --null a qvalue.
    """
    origin, given, arguments, kind = _center(center), None, None, None
    wanted = _Columns(*(options.pop(name) for name in _Columns._fields))
    r_options = {name: options.pop(name) for name in _thresholding.NAMES}
    if method == _thresholding.METHOD:
        others = ["df", "center", "empirical_null", "exposure", "trials", "null", *_Columns._fields]
        others += ["covariates", "categories"]
        _refuse_if_given(others, f"needs another method than {method}")
        arguments = _thresholding.r_arguments(prior, **r_options)
    else:
        _refuse_if_given(r_options, f"needs --method {_thresholding.METHOD}")
        given = None if prior is None else _saved_prior(prior)
        kind = _likelihood_kind(options["exposure"], options["trials"], given)
    wanted.check()
    if options["lower"] is None:
        _refuse_if_given(["given_level"], "needs --lower and --upper")
    tested = None if null is None else number_in(null)
    if null is not None and tested is None:
        raise ValueError(f"--null must be a number, not {null!r}")
    if not _was_given("method") and (kind or any(map(_was_given, _FOR_AUTO))):
        method = "auto"
    if kind is not None:
        if given is not None and tested is not None:
            given.null = checks.number("null", tested, kind.scale.allowed)
        if wanted.fdr is not None and tested is None and getattr(given, "null", None) is None:
            raise ValueError("--fdr needs a value to test against. Pass it as --null.")
    if save_prior and options["by"] is not None and given is None:
        raise ValueError("--save-prior saves one prior, but --by fits one for each group")
    _write.check_destinations([file, None if given is None else prior], output, plot, save_prior)
    _write.check_table_format(output)
    _write.prepare_plot(plot)

    source = open_source(file)
    chosen = select(source, sd_range=THRESHOLD if arguments is None else POSITIVE, **options)
    _write.check_table_size(output, chosen.table, chosen.x.size, len(SUMMARIES + _RANKED))
    with working("fitting"):
        if kind is not None:
            estimates = _of_counts(
                chosen, kind, given, wanted, plot is not None, method=method, null=tested
            )
        elif arguments is None:
            estimates = _of_effects(
                chosen,
                origin,
                given,
                wanted,
                plot is not None,
                method=method,
                empirical_null=empirical_null,
            )
        else:
            estimates = _thresholding.threshold(chosen, arguments, plot is not None)
    table = _write.extended(chosen.table, estimates.results, "posterior_", chosen.marks)
    _write.write_table(table, output)
    if save_prior:
        estimates.prior.save(save_prior)
    if plot:
        _write.write_plot(estimates.figure, plot)
    note(f"Column {chosen.table.names[chosen.column]!r}: " + "\n  ".join(estimates.summary))

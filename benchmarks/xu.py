"""The simulations behind Figures 2 to 11 of Xu (2017), on thresholding with unequal noise."""

import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ebayesthresh_py as eb

from .claims import Claim, listed, write

NOTES = """
The paper prints curves and no tables, so each claim is one that its text makes about a figure. The
limits that decide a verdict, such as 10% for "nearly the same", are ours. The paper does not say
how `a` is chosen in Figures 3 to 6 and 9 to 11, so we estimate it, as it does in the others. Each
setting has 100 replications, or 20 in Figure 2.

Even without the bound, a small `a` is overestimated, because R's likelihood treats all observations
beyond 35 sds alike. With few nulls the fitted weight is 1, so the threshold is 0 at every sd, and
we leave those settings out of the verdict on Figure 4. The bound on the weight follows the least or
the greatest sd, so extreme sds can force it far up.
"""
WEIGHTS, RATES = (0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9), (0.04, 0.2, 0.5, 1, 2, 3)
SIZE, NULLS = 2000, (0, 5, 10, 20, 40, 80, 160, 320, 640, 1280, 2000)
REPLICATIONS = 100


def shrink(x: Any, sd: Any, truth: Any, bounded: bool = True) -> dict[str, float]:
    """Return the prior, and both errors of both posterior estimates of the first effects."""
    result = {}
    for rule in "mean", "median":
        fit = eb.ebayesthresh(
            x, a=None, sdev=sd, verbose=True, threshrule=rule, universalthresh=bounded
        )
        errors = fit.muhat[: truth.size] - truth
        result |= {f"mse_{rule}": np.mean(errors**2), f"mae_{rule}": np.abs(errors).mean()}
    return result | {"w": fit.w, "a": fit.a}


def under_the_model(rng: np.random.Generator, n: int = 10_000) -> pd.DataFrame:
    rows = []
    for w in WEIGHTS:
        for a in np.repeat(RATES, 20):
            sd = np.abs(rng.normal(size=n))
            x = rng.normal(rng.laplace(0, 1 / a, n) * (rng.random(n) < w), sd)
            for bounded in True, False:
                fit = eb.wandafromx(x, sd, bounded)
                rows.append([bounded, w, a, fit.w / w, fit.a / a])
    table = pd.DataFrame(rows, columns=["bounded", "w", "a", "w_ratio", "a_ratio"])
    return table.groupby(["bounded", "w", "a"]).median()


def draw(nulls: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    truth, sd = rng.normal(size=SIZE) * (np.arange(SIZE) >= nulls), np.abs(rng.normal(size=SIZE))
    return rng.normal(truth, sd), sd, truth


def by_share_of_nulls(rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for nulls in np.repeat(NULLS, REPLICATIONS):
        x, sd, truth = draw(nulls, rng)
        fits = {
            "own sd": shrink(x, sd, truth),
            "mean sd": shrink(x, sd.mean(), truth),
            "MAD": shrink(x, None, truth),
            "unbounded": shrink(x, sd, truth, bounded=False),
        }
        rows += [{"model": model, "nulls": nulls / SIZE} | fit for model, fit in fits.items()]
    return pd.DataFrame(rows).groupby(["model", "nulls"]).mean()


def with_poor_rows(rng: np.random.Generator) -> pd.DataFrame:
    rows, sd = [], np.repeat([1.0, 10.0], 100)
    for _ in range(REPLICATIONS):
        truth = rng.normal(size=200) * (rng.random(200) < 0.5)
        x = rng.normal(truth, sd)
        for bounded in True, False:
            for data, n in ("all", 200), ("good", 100):
                fit = shrink(x[:n], sd[:n], truth[:100], bounded)
                rows.append({"bounded": bounded, "data": data} | fit)
    return pd.DataFrame(rows).set_index(["bounded", "data"]).sort_index(kind="stable")


def figure_2(ratios: pd.DataFrame, panels: Any) -> list[Claim]:
    for ax, name in zip(panels, "wa", strict=True):
        for bounded, style in (True, "-"), (False, "--"):
            table = ratios.loc[bounded, f"{name}_ratio"].unstack()
            table.plot(ax=ax, style=style, color=plt.cm.tab10.colors, logy=True, legend=bounded)
        ax.set(title=f"2: {name} over the truth (dashed: unbounded)", xlabel="true w")
    bound, free = ratios.loc[True], ratios.loc[False]
    above = (bound > 1).sum()
    apart = (bound / free - 1).abs().loc[0.7:].max()
    rare, rare_free = bound.loc[0.01].median(), free.loc[0.01].median()
    return [
        Claim(
            "Fig. 2",
            "The estimates of w and a tend to be too large",
            f"With the bound, in {above.w_ratio} and {above.a_ratio} of {len(bound)} settings",
            above > len(bound) / 2,
        ),
        Claim(
            "Fig. 2",
            "Where w is large, the bound hardly matters",
            f"From w = 0.7 up, it moves w and a by at most {listed(apart, '.1%')}",
            apart < 0.1,
        ),
        Claim(
            "Fig. 2",
            "Where w is small, the bound inflates both",
            f"At w = 0.01, they are {listed(rare)} times the truth; unbounded, {listed(rare_free)}",
            rare > 1.1 * rare_free,
        ),
    ]


def figures_3_and_4(rng: np.random.Generator, panels: Any) -> list[Claim]:
    sds, means, gaps = np.linspace(0.05, 3, 60), {}, {}
    for nulls in 0, 10, 80, 640, 1280, 2000:
        x, sd, truth = draw(nulls, rng)
        w, a = eb.wandafromx(x, sd).values()
        means[nulls] = eb.postmean(np.full(sds.size, 1.5), sds, w, a=a)
        gaps[nulls] = eb.tfromw(w, sds, a=a) - sds
        panels[1].plot(sds, gaps[nulls] + sds, label=f"{nulls / SIZE:g}")
        if nulls == 640:
            points = panels[0].scatter(truth, eb.postmean(x, sd, w, a=a), 5, sd)
    plt.colorbar(points, label="noise sd")
    panels[0].set(title="3: posterior means, 32% nulls", xlabel="true effect")
    panels[1].plot(sds, sds, "k:")
    panels[1].set(title="4: threshold, by share of nulls", xlabel="noise sd")
    panels[1].legend()
    ends = [gap[-1] for gap in gaps.values()]
    # A threshold of 0 is further from every larger sd, so it would test nothing.
    tested = [gap for gap in gaps.values() if (gap + sds).max() > 1e-6]
    return [
        Claim(
            "Fig. 3",
            "Noisier observations are pulled closer to zero",
            f"With 32% nulls, 1.5 becomes {listed(means[640][[0, 19, -1]], '.2f')} at an sd of "
            "0.05, 1 and 3",
            [np.all(np.diff(mean) < 1e-12) for mean in means.values()],
        ),
        Claim(
            "Fig. 4",
            "The gap between threshold and sd grows with the sd, and with many nulls the threshold "
            "is far above it",
            f"From no nulls to all, the gap is {listed((gap[19] for gap in gaps.values()), '.1f')} "
            f"at an sd of 1, and {listed(ends, '.1f')} at 3",
            [*(abs(gap[-1]) > abs(gap[19]) for gap in tested), ends[-1] > 3],
        ),
    ]


def figures_5_and_6(results: pd.DataFrame, panels: Any) -> list[Claim]:
    mse, mae = (results[name].unstack(0) for name in ("mse_mean", "mae_median"))
    models, own = ["own sd", "mean sd", "MAD"], results.loc["own sd"]
    mse[models].plot(ax=panels[0], title="5: squared error of the mean")
    mae[models].plot(ax=panels[1], title="5: absolute error of the median")
    own.filter(regex="^m[sa]e").plot(ax=panels[2], title="6: mean against median")
    gains = [table["own sd"] / table[models[1:]].min(axis=1) for table in (mse, mae)]
    better = mse["mean sd"] < mse["MAD"]
    sparse, dense = own.iloc[-2], own.iloc[0]
    return [
        Claim(
            "Fig. 5",
            "Under all three models, the mean's squared error is below the raw data's 1",
            f"At most {listed(mse[models].max(), '.2f')} with each own sd, their mean, and the MAD",
            mse[models].max() < 1,
        ),
        Claim(
            "Fig. 5",
            "Each observation's own sd gives much less squared and absolute error",
            f"At most {listed((gain.max() for gain in gains), '.2f')} of the next best",
            [gain.max() < 0.9 for gain in gains],
        ),
        Claim(
            "Fig. 5",
            "The mean of the sds gives less squared error than the MAD",
            f"In {better.sum()} of {better.size} settings",
            better,
        ),
        Claim(
            "Fig. 6",
            "With many nulls the median has less absolute error; with few, the mean has less "
            "squared error",
            f"{sparse.mae_median:.3f} against {sparse.mae_mean:.3f} with 64% nulls; "
            f"{dense.mse_mean:.3f} against {dense.mse_median:.3f} with none",
            [sparse.mae_median < sparse.mae_mean, dense.mse_mean < dense.mse_median],
        ),
    ]


def figures_7_and_8(results: pd.DataFrame, panels: Any) -> list[Claim]:
    names, ratios = ["a", "w", "mse_mean"], {}
    for ax, bounded, figure in zip(panels, (True, False), (7, 8), strict=True):
        every, good = (results.loc[bounded, data][names] for data in ("all", "good"))
        ratios[bounded] = every.mean() / good.mean()
        for name in names:
            ax.scatter(good[name], every[name], 8, label=name)
        ax.axline((0, 0), slope=1, color="k", linestyle=":")
        ax.set(title=f"{figure}: bounded={bounded}", xlabel="good rows", ylabel="all rows")
        ax.legend()
    bound, free = ratios[True], ratios[False]
    return [
        Claim(
            "Fig. 7",
            "Adding very noisy rows raises a, but leaves w and the good rows' error much the same",
            f"The means of the three change by factors of {listed(bound, '.2f')}",
            [bound.a > 1.1, *(abs(bound[1:] - 1) < 0.1)],
        ),
        Claim(
            "Fig. 8",
            "Without the bound, all three stay nearly the same",
            f"By factors of {listed(free, '.2f')}",
            abs(free - 1) < 0.1,
        ),
    ]


def figures_9_to_11(results: pd.DataFrame, panels: Any) -> list[Claim]:
    bound, free, errors = results.loc["own sd"], results.loc["unbounded"], "^m[sa]e"
    weights = pd.DataFrame({"bounded": bound.w, "unbounded": free.w, "true": 1 - bound.index})
    excess, ratio = (bound - free).filter(regex=errors), (bound / free).filter(regex=errors)
    weights.plot(ax=panels[0], title="9: estimated w")
    excess.plot(ax=panels[1], title="10: error that the bound adds")
    ratio.plot(ax=panels[2], title="11: error, bounded over unbounded", logy=True)
    # With under 5% nulls, any w up to its limit of 1 is within 0.05 above the truth.
    bias = weights["bounded"] - weights["true"]
    return [
        Claim(
            "Fig. 9",
            "With the bound, w is about right where it is large, and too high where it is small",
            f"Too high by at most {bias.loc[:0.16].max():.2f} up to 16% nulls (we ask for 0.05), "
            f"and by {listed(bias.iloc[-3:], '.2f')} with 32%, 64% and all",
            [bias.loc[:0.16].abs().max() < 0.05, bias.iloc[-1] > 0.05],
        ),
        Claim(
            "Fig. 10",
            "The bound adds little error (we ask for under 0.01, where the raw data have 1)",
            f"At most {excess.mse_mean.max():.4f} to the mean's squared error, and "
            f"{excess.mae_median.max():.4f} to the median's absolute error",
            [excess.mse_mean.max() < 0.01, excess.mae_median.max() < 0.01],
        ),
        Claim(
            "Fig. 11",
            "With many nulls, the bound multiplies the tiny error by hundreds",
            f"With only nulls, by {listed(ratio.iloc[-1])} for {', '.join(ratio)}",
            ratio.iloc[-1] > 100,
        ),
    ]


def main() -> None:
    warnings.simplefilter("ignore", eb.AssumptionWarning)
    rng = np.random.default_rng(2017)
    figure, panels = plt.subplots(4, 3, figsize=(14, 14), layout="constrained")
    panels, by_nulls = panels.ravel(), by_share_of_nulls(rng)
    claims = [
        *figure_2(under_the_model(rng), panels[:2]),
        *figures_3_and_4(rng, panels[2:4]),
        *figures_5_and_6(by_nulls, panels[4:7]),
        *figures_7_and_8(with_poor_rows(rng), panels[7:9]),
        *figures_9_to_11(by_nulls, panels[9:]),
    ]
    write("xu", "Xu (2017)", NOTES, claims, figure)


if __name__ == "__main__":
    main()

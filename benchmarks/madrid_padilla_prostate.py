"""The sensitivity analysis of Madrid-Padilla, Polson and Scott (2015, section 4).

Give it a CSV file with a header. It has either one column of z-scores, or a row for each patient,
with a column for each gene and the group last. The paper's data are ``prostate.test`` in R's SIS
package, as ``write.csv(prostate.test, FILE, row.names = FALSE)`` saves them.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import signal, stats

import ebayesthresh_py as eb

from .claims import Claim, listed, write

NOTES = """
There are {count:,} z-scores. The paper has those of Singh et al. (2002). Genes that do not vary are
left out. The paper does not print the taus of its five rows, so we take five over three orders of
magnitude, as its rows B to E span, about the tau that the held-out data choose. We leave out its
Figure 3, which is another method's. "Far more" is our limit of five times. We do not test its
remark that the marginal densities look alike even on the log scale.
"""


def z_scores(table: pd.DataFrame) -> np.ndarray:
    """Return the one column, or two-sample t statistics moved to the normal scale."""
    if table.shape[1] == 1:
        return table.to_numpy(float).ravel()
    groups = [rows.iloc[:, :-1] for _, rows in table.groupby(table.columns[-1])]
    if len(groups) != 2:
        raise SystemExit(f"The last column must name two groups, but it has {len(groups)}.")
    varies = table.iloc[:, :-1].nunique() > 1
    test = stats.ttest_ind(*(group.loc[:, varies] for group in groups))
    return np.sign(test.statistic) * stats.norm.isf(test.pvalue / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    z = z_scores(pd.read_csv(parser.parse_args().file))
    whole = eb.deconvolution_path(z, sdev=1, taus=np.geomspace(1e7, 1e-3, 51))
    chosen = whole.taus[whole.best_index]
    path = eb.deconvolution_path(z, sdev=1, taus=chosen * np.geomspace(10**1.5, 10**-1.5, 5))
    step = path.grid[1] - path.grid[0]

    def distance(densities: np.ndarray) -> float:
        """The total variation between the first and the last."""
        return np.abs(densities[0] - densities[-1]).sum() * step / 2

    def modes(densities: np.ndarray) -> list[int]:
        return [signal.find_peaks(d, prominence=0.01 * d.max())[0].size for d in densities]

    blur = step * stats.norm.pdf(path.grid[:, None] - path.grid)
    claims = []
    for span, priors in ("the whole path", whole.densities), ("three decades", path.densities):
        prior, marginal = distance(priors), distance(priors @ blur)
        claims.append(
            Claim(
                "Fig. 2",
                f"Over {span}, the prior changes far more than the marginal density",
                f"By {prior:.3f} and {marginal:.4f} in total variation",
                [prior > 5 * marginal],
            )
        )
    counts = modes(whole.densities[::10])
    claims.append(
        Claim(
            "Fig. 2",
            "The path runs from a smooth prior to one with many modes",
            f"{listed(counts)} modes, as tau falls from 1e7 to 1e-3",
            [counts[0] <= 2, counts[-1] >= 4],
        )
    )
    title = "Madrid-Padilla, Polson and Scott (2015): the prostate data"
    write("madrid_padilla_prostate", title, NOTES.format(count=z.size), claims, whole.plot())


if __name__ == "__main__":
    main()

"""Table 4.5 of Jiang (2009), without its rows that add simulated variables.

Give it a CSV file of the South African heart disease data (Rossouw et al. 1983), which is
``SAheart`` in R's bestglm package.
"""

import argparse

import numpy as np
import pandas as pd

import ebayesthresh_py as eb

from .jiang_selection import standardised

VARIABLES = ["sbp", "tobacco", "ldl", "adiposity", "famhist", "typea", "obesity", "alcohol", "age"]
#: When each variable enters the path.
PRINTED = {
    "lasso": [6, 3, 4, 8, 2, 5, 7, 9, 1],
    "scad": [7, 3, 4, 9, 2, 5, 6, 8, 1],
    "mc": [7, 3, 4, 9, 2, 5, 6, 8, 1],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    data = pd.read_csv(parser.parse_args().file)
    data["famhist"] = data["famhist"].isin(["Present", 1])
    X = standardised(data[VARIABLES].to_numpy(float))
    for penalty, printed in PRINTED.items():
        for intercept in False, True:
            path = eb.gplus(X, data["chd"].to_numpy(), penalty, "binomial", 16, intercept=intercept)
            ranks = (np.argsort(path.entry_order) + 1).tolist()
            verdict = "as printed" if ranks == printed else f"printed: {printed}"
            print(f"{penalty}, intercept={intercept}: {ranks}, {verdict}")


if __name__ == "__main__":
    main()

"""Write cython_src/coefficients.h, the approximations behind the vectorised special functions.

Run ``python tools/fit_polynomials.py`` after changing a degree. It needs mpmath.
"""

from pathlib import Path

import mpmath as mp

mp.mp.dps = 80
HEADER = Path(__file__).parents[1] / "cython_src" / "coefficients.h"


def mills_remainder(y):
    """L(y) in the continued fraction Mills(y) = 1 / (y + 1 / (y + L(y)))."""
    return 1 / (mp.npdf(y) / mp.ncdf(-y) - y) - y


def fit_remainder(degree):
    """Fit P/Q to L on [0, inf) in relative error, by Sanathanan-Koerner iteration."""
    angles = [mp.pi * (k + 0.5) / 200 for k in range(200)]
    nodes = [4 * mp.tan(angle / 2) ** 2 for angle in angles]
    values = [mills_remainder(y) for y in nodes]
    scales = [(y + 4) ** degree for y in nodes]
    for _ in range(6):
        # Q is monic and P leads with 2, so P/Q has the exact asymptote 2/y.
        rows, targets = [], []
        for y, value, scale in zip(nodes, values, scales, strict=True):
            powers = [y**k / scale for k in range(degree + 2)]
            rows.append(powers[:degree] + [-value * power for power in powers[:-1]])
            targets.append(value * powers[-1] - 2 * powers[-2])
        solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix(targets)))
        p, q = [2, *solution[:degree][::-1]], [1, *solution[degree:][::-1]]
        scales = [mp.polyval(p, y) for y in nodes]
    errors = [
        mp.polyval(p, y) / mp.polyval(q, y) / value - 1
        for y, value in zip(nodes, values, strict=True)
    ]
    return p, q, max(map(abs, errors))


def table(name, comment, coefficients, error):
    body = "".join(f"    {float(c)!r},\n" for c in coefficients)
    return (
        f"\n/* {comment}; error {mp.nstr(error, 2)} */\n"
        f"static const double {name}[] = {{\n{body}}};\n"
    )


def main():
    p, q, error = fit_remainder(9)
    exp = mp.chebyfit(mp.exp, [-0.3466, 0.3466], 12, error=True)
    atanh = mp.chebyfit(lambda u: mp.hyp2f1(0.5, 1, 1.5, u), [0, 0.02944], 8, error=True)
    phi3 = mp.chebyfit(lambda h: mp.hyp1f1(1, 4, -h) / 6, [0, 1], 12, error=True)
    HEADER.write_text(
        "/* Written by tools/fit_polynomials.py. Highest power first. */\n"
        + table("REMAINDER_P", "Numerator of the Mills remainder L(y), y >= 0", p, error)
        + table("REMAINDER_Q", "Its denominator", q, error)
        + table("EXP", "exp(r), |r| <= log(2)/2", *exp)
        + table("ATANH", "atanh(t)/t in t^2, |t| <= 3 - sqrt(8)", *atanh)
        + table("PHI3", "(1 - h + h^2/2 - exp(-h))/h^3, 0 <= h <= 1", *phi3)
    )


if __name__ == "__main__":
    main()

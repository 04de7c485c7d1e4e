"""Madrid-Padilla, Polson and Scott's (2015) L2 path for k = 1, written plainly on scipy."""

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm


class PlainPath:
    def __init__(self, grid: np.ndarray, counts: np.ndarray, taus: np.ndarray):
        self.blur = (grid[1] - grid[0]) * norm.pdf(grid[:, None] - grid)
        self.counts, self.taus = counts, taus
        self.operator = np.diff(np.eye(grid.size), 2, axis=0)

    def cost(self, theta: np.ndarray, tau: float) -> tuple[float, np.ndarray]:
        intensity, differences = np.exp(theta.clip(max=100)), self.operator @ theta
        means = self.blur @ intensity + 1e-300
        loss = means.sum() - self.counts @ np.log(means)
        gradient = intensity * ((1 - self.counts / means) @ self.blur)
        penalty = tau / 2 * differences @ differences
        return loss + penalty, gradient + tau * differences @ self.operator

    def objectives(self, thetas: np.ndarray) -> np.ndarray:
        return np.array([self.cost(*pair)[0] for pair in zip(thetas, self.taus, strict=True)])

    def solve(self) -> None:
        theta, thetas = np.full(self.counts.size, np.log(self.counts.mean())), []
        for tau in self.taus:
            theta = minimize(self.cost, theta, tau, jac=True, method="BFGS").x
            thetas.append(theta)
        self.thetas = np.array(thetas)

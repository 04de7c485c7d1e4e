"""Section 3.3 of Madrid-Padilla, Polson and Scott (2015), written plainly on scipy, for k = 1."""

import numpy as np
from scipy.optimize import lsq_linear, minimize
from scipy.stats import norm

#: The paper gives no stopping rule for ADMM. This cap is in its favour on time.
ADMM_ROUNDS = 3


class PlainPath:
    def __init__(self, grid: np.ndarray, counts: np.ndarray, taus: np.ndarray, penalty: str):
        self.blur = (grid[1] - grid[0]) * norm.pdf(grid[:, None] - grid)
        self.counts, self.taus, self.power = counts, taus, int(penalty[1])
        self.first, self.second = (np.diff(np.eye(grid.size), k, axis=0) for k in (1, 2))

    def loss(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        intensity = np.exp(theta.clip(max=100))
        means = self.blur @ intensity + 1e-300
        gradient = intensity * ((1 - self.counts / means) @ self.blur)
        return means.sum() - self.counts @ np.log(means), gradient

    def objectives(self, thetas: np.ndarray) -> np.ndarray:
        roughness = (np.abs(np.diff(thetas, 2)) ** self.power).sum(axis=1)
        return np.array([self.loss(theta)[0] for theta in thetas]) + self.taus / 2 * roughness

    def bfgs(self, theta: np.ndarray, weight: float, operator: np.ndarray, target) -> np.ndarray:
        def cost(theta: np.ndarray) -> tuple[float, np.ndarray]:
            (value, gradient), gap = self.loss(theta), operator @ theta - target
            return value + weight / 2 * gap @ gap, gradient + weight * gap @ operator

        return minimize(cost, theta, jac=True, method="BFGS").x

    def solve(self) -> None:
        theta = np.full(self.counts.size, np.log(self.counts.mean()))
        alpha = u = np.zeros(theta.size - 1)
        jumps, thetas = np.diff(np.eye(alpha.size), axis=0).T, []
        for tau in self.taus:
            if self.power == 2:
                theta = self.bfgs(theta, tau, self.second, 0)
            for _ in range(ADMM_ROUNDS * (self.power == 1)):  # with rho = tau
                theta = self.bfgs(theta, tau, self.first, alpha + u)
                target = np.diff(theta) - u
                # The fused lasso, through its dual.
                alpha = target - jumps @ lsq_linear(jumps, target, (-0.5, 0.5), "bvls").x
                u = alpha - target
                if np.abs(alpha - np.diff(theta)).max() < 1e-6:
                    break
            thetas.append(theta)
        self.thetas = np.array(thetas)

"""The paper's algorithms, line by line on dense matrices, with no caching and no care for rounding."""

import numpy as np

from tests.plain import difference_matrices, huber_tv, huber_tv_gradient


class Dense:
    """A matrix as an operator with nothing but `forward` and `adjoint`."""

    def __init__(self, matrix, shape):
        self.matrix, self.shape, self.calls = matrix, shape, [0, 0]

    def forward(self, x):
        self.calls[0] += 1
        return self.matrix @ x.ravel()

    def adjoint(self, y):
        self.calls[1] += 1
        return (self.matrix.T @ y).reshape(self.shape)


class Listing:
    def __init__(self, problem, data):
        self.A, self.b, self.alpha, self.tau = problem.operator.matrix, data, problem.alpha, problem.tau
        self.D = difference_matrices(problem.volume_shape, problem.boundary)
        self.bounds, self.first_L = problem.bounds, problem.lipschitz / 100
        self.norm_squared = problem.replace(alpha=0).lipschitz

    def phi(self, x):
        return np.sum((self.A @ x - self.b) ** 2) / 2 + self.alpha * huber_tv(x, self.D, self.tau)

    def gradient(self, x):
        return self.A.T @ (self.A @ x - self.b) + self.alpha * huber_tv_gradient(x, self.D, self.tau)

    def step(self, x, length):
        return np.clip(x - length * self.gradient(x), *self.bounds)

    def bt(self, y, L):
        x = self.step(y, 1 / L)
        while self.phi(x) > self.phi(y) + self.gradient(y) @ (x - y) + L / 2 * (x - y) @ (x - y):
            L *= 1.3
            x = self.step(y, 1 / L)
        return x, L

    def gp(self, x):
        L = self.first_L
        while True:
            x, L = self.bt(x, L)
            yield x

    def gpbb(self, x):
        values, theta = [self.phi(x)], 1
        while True:
            beta = 0.95
            new = self.step(x, beta * theta)
            while self.phi(new) >= max(values[-3:]) - 0.1 * self.gradient(x) @ (x - new):
                beta = beta**2
                new = self.step(x, beta * theta)
            theta = (new - x) @ (new - x) / ((new - x) @ (self.gradient(new) - self.gradient(x)))
            x = new
            values.append(self.phi(x))
            yield x

    @staticmethod
    def extrapolate(new, x, theta, ratio):
        following = np.roots([1, theta**2 - ratio, -(theta**2)]).max()
        return new + theta * (1 - theta) / (theta**2 + following) * (new - x), following

    def nesterov(self, x, mu, L):
        y, theta = x, 1
        while True:
            new = self.step(y, 1 / L)
            yield new
            (y, theta), x = self.extrapolate(new, x, theta, mu / L), new

    def lowered_mu(self, mu, x, y):
        d = x - y
        return min(mu, 2 * (self.phi(x) - self.phi(y) - self.gradient(y) @ d) / (d @ d)) if d.any() else mu

    def upn0(self, x):
        return self.upn(x, mu=0)

    def upn(self, start, mu=None, L=None):
        mu = min(self.first_L / 50, self.norm_squared) if mu is None else mu
        x, L0 = self.bt(start, L or self.first_L)
        yield x
        y, L, theta, product, gamma = x, L0, np.sqrt(mu / L0) or 1, 1, None
        first_map = L0 * np.linalg.norm(start - x)
        while True:
            new, L = self.bt(y, L)
            tilde, tilde_L = self.bt(new, L)
            yield new
            mu = self.lowered_mu(mu, x, y)
            if mu:
                gamma = theta * (theta * L - mu) / (1 - theta) if gamma is None else gamma
                product *= 1 - np.sqrt(mu / L)
                bound = product * (2 / mu - 1 / (2 * L0) + 2 * gamma / mu**2) * first_map**2
                if tilde_L * (new - tilde) @ (new - tilde) / 2 > bound:
                    yield from self.upn(new, 0.7 * mu, L)
            (y, theta), x = self.extrapolate(new, x, theta, mu / L), new

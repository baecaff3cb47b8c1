"""A Gaussian process that learns the cost of any configuration from all runs so far.

A run's cost is modelled as its configuration's effect, plus its task's, plus noise. The tasks' effects are
solved for exactly, so the process sees one number a configuration however many runs there were. Its kernel
adds a curve for each parameter alone to one over all of them together. Bad configurations are given a wide
margin of their own, so that their large costs do not blur the shape around the good ones.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from routerace.tuning.history import contrasts, effects
from routerace.tuning.space import Space, Values

Array = NDArray[np.float64]
_FIT_STEPS = 25


class Surrogate:
    """The hyperparameters are logarithms: each parameter's inverse squared length and amplitude, then the
    joint amplitude, the noise, a configuration's own variance, and how that grows with its cost."""

    def __init__(self, space: Space) -> None:
        self._space, count = space, len(space.varying)
        self._categorical = np.array([parameter.kind == "categorical" for parameter in space.varying])
        self._prior = np.concatenate([np.full(count, 1.0), np.full(count, -1.0), [-1.0, -3.0, -7.0, -4.0]])
        self._prior_width = np.concatenate([np.full(count, 1.3), np.full(count, 2.5), [2.5, 4.0, 2.5, 1.5]])
        self._theta = self._prior.copy()

    def encode(self, configurations: Sequence[Values]) -> Array:
        return np.array([self._space.to_unit(values) for values in configurations]).reshape(
            -1, len(self._categorical)
        )

    def fit(self, points: Array, table: Array) -> float:
        """Returns the negative log likelihood, by which ways to transform the costs can be compared."""
        own = effects(table)
        self.unit = float(own.std()) or 1.0
        information, totals, self._residual = contrasts(table / self.unit)
        values, vectors = linalg.eigh(information)
        kept = values > 1e-8
        self._basis = vectors[:, kept].T
        self._observed, self._precision = self._basis @ totals / values[kept], values[kept]
        self._residual = max(1e-12, self._residual - float(self._observed**2 @ self._precision))
        runs = int(np.isfinite(table).sum()) - len(table)
        self._freedom = runs - int(kept.sum())
        self._badness = ((own - np.quantile(own, 0.1)).clip(0) / self.unit) ** 2
        self._points, self._apart = points, self._separation(points, points)
        bounds = [(centre - 14, centre + 7) for centre in self._prior]
        found = optimize.minimize(
            self._loss,
            self._theta,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxfun": _FIT_STEPS, "maxiter": _FIT_STEPS},
        )
        self._theta = found.x
        return self._loss(found.x)[0] + runs * np.log(self.unit)

    def _separation(self, one: Array, other: Array) -> NDArray[np.float32]:
        """Squared distances, parameter by parameter. An inactive one lies equally far from all its values."""
        a, b = one.T.astype(np.float32)[:, :, None], other.T.astype(np.float32)[:, None, :]
        apart = (a - b) ** 2
        apart[self._categorical] = (apart[self._categorical] > 0) * np.float32(0.5)
        for index in np.flatnonzero(np.isnan(a).any(axis=(1, 2)) | np.isnan(b).any(axis=(1, 2))):
            off_a, off_b = np.isnan(a[index]), np.isnan(b[index])
            to_middle = (
                0.25
                if self._categorical[index]
                else np.nan_to_num(a[index] - 0.5) ** 2 + np.nan_to_num(b[index] - 0.5) ** 2 + 0.1
            )
            apart[index] = np.where(off_a | off_b, np.where(off_a & off_b, 0, to_middle), apart[index])
        return apart

    def _kernels(self, apart: NDArray[np.float32], theta: Array) -> tuple[Array, Array]:
        """Each parameter's own kernel, and the joint one, both at amplitude 1."""
        scaled = apart * np.exp(theta[: len(apart), None, None])
        return np.exp(-scaled), np.exp(-scaled.sum(axis=0) / 2)

    def _loss(self, theta: Array) -> tuple[float, Array]:
        count, basis = len(self._apart), self._basis
        amplitudes, (joint_amplitude, noise, own, growth) = np.exp(theta[count:-4]), np.exp(theta[-4:])
        singles, joint = self._kernels(self._apart, theta)
        jitter = 1e-5 * (1 + amplitudes.sum() + joint_amplitude)  # separations are in single precision
        kernel = (
            np.tensordot(amplitudes, singles, 1)
            + joint_amplitude * joint
            + np.diag(own + growth * self._badness + jitter)
        )
        factor = linalg.cho_factor(basis @ kernel @ basis.T + np.diag(noise / self._precision), lower=True)
        inverse = linalg.cho_solve(factor, np.eye(len(basis)))
        weights = inverse @ self._observed
        self._weights, self._inverse = basis.T @ weights, basis.T @ inverse @ basis
        slope = (self._inverse - np.outer(self._weights, self._weights)) / 2
        weighted, flat = (singles * slope).reshape(count, -1), self._apart.reshape(count, -1)
        lengths = amplitudes * np.einsum("pk,pk->p", weighted, flat) + joint_amplitude / 2 * (
            flat @ (joint * slope).ravel()
        )
        gradient = [
            *(-np.exp(theta[:count]) * lengths),
            *(amplitudes * (weighted.sum(axis=1) + 1e-5 * np.trace(slope))),
            joint_amplitude * ((joint * slope).sum() + 1e-5 * np.trace(slope)),
            (
                noise * ((np.diag(inverse) - weights**2) / self._precision).sum()
                + self._freedom
                - self._residual / noise
            )
            / 2,
            own * np.trace(slope),
            growth * np.diag(slope) @ self._badness,
        ]
        loss = (
            self._observed @ weights / 2
            + np.log(np.diag(factor[0])).sum()
            + (self._freedom * np.log(noise) + self._residual / noise) / 2
        )
        surprise = (theta - self._prior) / self._prior_width
        return float(loss + surprise @ surprise / 2), np.array(gradient) + surprise / self._prior_width

    def _covariance(self, a: Array, b: Array) -> Array:
        count = len(self._categorical)
        rows = []
        for first in range(0, len(a), 100):
            singles, joint = self._kernels(self._separation(a[first : first + 100], b), self._theta)
            rows.append(
                np.tensordot(np.exp(self._theta[count:-4]), singles, 1) + np.exp(self._theta[-4]) * joint
            )
        return np.concatenate(rows)

    def predict(self, points: Array) -> Array:
        return self._covariance(points, self._points) @ self._weights * self.unit

    def estimates(self) -> Array:
        """For the configurations that it was fitted to, with what is peculiar to each."""
        own, growth = np.exp(self._theta[-2:])
        return self.predict(self._points) + (own + growth * self._badness) * self._weights * self.unit

    def draw(self, points: Array, count: int, random: np.random.Generator) -> Array:
        """Costs of the points that are jointly plausible, `count` times over."""
        across = self._covariance(points, self._points)
        values, vectors = linalg.eigh(self._covariance(points, points) - across @ self._inverse @ across.T)
        deviations = random.standard_normal((count, len(points))) * np.sqrt(values.clip(0)) @ vectors.T
        return (across @ self._weights + deviations) * self.unit

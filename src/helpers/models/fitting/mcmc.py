"""Posterior sampling with emcee, started at the mode with a proposal shaped by its curvature."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import emcee
import numpy as np
import pandas as pd
from scipy import special, stats

from helpers.errors import AnalysisError
from helpers.models.fitting.mode import LogDensity, evaluate, find_mode
from helpers.models.priors import Prior
from helpers.results.estimate import Estimate

GROUPS, WALKERS, TAILS, RESTARTS = 4, 8, 7, 3
MAX_RHAT, MIN_ESS = 1.05, 400
PILOT_SD = 2.5  # stands in for the shrinkage scale while the mode is found


@dataclass(frozen=True)
class Sampling:
    """Run `steps` at a time, for at most `rounds`, until the effective size passes `target`.

    Each try at fitting the proposal takes half of `tuning` draws. The `seed` fixes every draw.
    """

    target: int = 600
    steps: int = 40
    rounds: int = 12
    tuning: int = 600
    seed: int = 0

    @classmethod
    def of(cls, seed: int, quick: bool, target: int = 600) -> "Sampling":
        """Full chains from `seed` to `target`; or, if `quick`, ones too short to converge."""
        return cls(steps=10, rounds=1, tuning=100, seed=seed) if quick else cls(target, seed=seed)


class Shrinkage(NamedTuple):
    """The last `size` parameters are Normal(0, s), where s has this prior."""

    size: int
    prior: Prior


@dataclass(frozen=True, repr=False, eq=False)
class Posterior:
    """The `draws` of named quantities, and `diagnostics`: `rhat` and `ess` of those watched."""

    draws: pd.DataFrame
    diagnostics: pd.DataFrame

    def summary(self, name: str) -> Estimate:
        """The median and 95% credible interval of the quantity called `name`."""
        found = Estimate.from_draws(self.draws[name])
        return found.described(converged=self.converged, noise="sampling")

    @property
    def converged(self) -> bool:
        """Whether every R-hat is under 1.05 and every effective sample size over 400."""
        checks = self.diagnostics
        return bool(((checks["rhat"] < MAX_RHAT) & (checks["ess"] > MIN_ESS)).all())


def diagnose(chains: np.ndarray) -> tuple[float, float]:
    """R-hat and effective sample size of draws shaped (groups, steps, walkers).

    R-hat compares groups of walkers that start at different points but share one tuned proposal.
    It shows walkers that have not mixed, and cannot reveal a mode that the proposal misses. The
    effective size comes from the Monte Carlo error of each group's mean.
    """
    from arviz_stats.base import array_stats

    scores = special.ndtri((stats.rankdata(chains).reshape(chains.shape) - 0.5) / chains.size)
    means = scores.mean(axis=2)
    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(chains.reshape(len(chains), -1))
        ess = array_stats.ess(means, method="mean") * scores.var() / means.var()
    return float(rhat), float(min(ess, chains.size))


class _Whitened:
    """The posterior in coordinates where it is close to a standard normal.

    With shrinkage, the last coordinate is a normal score of s, and the others are whitened given
    s. That removes the funnel between a spline's coefficients and their scale. `higher` is the best
    point met, if it is clearly above the mode, which was then only a local one.
    """

    def __init__(self, target: LogDensity, start: np.ndarray, shrinkage: Shrinkage | None) -> None:
        self.target, self.shrinkage = target, shrinkage
        self.shrunk = np.arange(len(start)) >= len(start) - (shrinkage.size if shrinkage else 0)
        self.mode, self.axes = find_mode(self._pilot, start)
        self.ceiling = evaluate(self._pilot, self.mode[None])[0] + 1
        self.higher: np.ndarray | None = None
        self.precision = np.linalg.inv(self.axes @ self.axes.T)
        self.size = len(start) + (shrinkage is not None)
        if shrinkage:
            # Along these axes, the shrinkage too is diagonal.
            pull, self.turn = np.linalg.eigh(self.axes[self.shrunk].T @ self.axes[self.shrunk])
            self.axes, self.pull = self.axes @ self.turn, pull * (pull > 1e-12 * pull.max())
            self.turned_mode = np.linalg.solve(self.axes, self.mode)
            grid = np.linspace(-9, 4, 131)
            centres, _, log_jacobian = self._given(grid)
            offsets = centres - self.mode
            fit = -0.5 * np.einsum("ni,ij,nj->n", offsets, self.precision, offsets)
            weights = special.softmax(fit + log_jacobian + self._scale_terms(centres, grid))
            # Some standard normal values, and the same quantiles of the log scale.
            self.scores, half = np.linspace(-2.5, 2.5, 11), (grid[1] - grid[0]) / 2
            edges, below = np.append(grid - half, grid[-1] + half), np.append(0, weights.cumsum())
            self.log_scales = np.interp(special.ndtr(self.scores), below, edges)

    def _pilot(self, points: np.ndarray) -> np.ndarray:
        return self.target(points) - self._pilot_penalty(points)

    def _pilot_penalty(self, points: np.ndarray) -> np.ndarray:
        return 0.5 * ((points[:, self.shrunk] / PILOT_SD) ** 2).sum(axis=1)

    def _given(self, log_scale: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each scale: the centre, the standard deviations along the axes, and their log sum."""
        variances = 1 / (1 + np.exp(-2 * log_scale.clip(-15, 15))[:, None] * self.pull)
        centres = (variances * self.turned_mode) @ self.axes.T
        return centres, np.sqrt(variances), 0.5 * np.log(variances).sum(axis=1)

    def _scale_terms(self, points: np.ndarray, log_scale: np.ndarray) -> np.ndarray:
        assert self.shrinkage
        squares = (points[:, self.shrunk] ** 2).sum(axis=1) * np.exp(-2 * log_scale)
        prior = self.shrinkage.prior(np.exp(log_scale))
        return prior - 0.5 * squares + (1 - self.shrinkage.size) * log_scale

    def unwhiten(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """The model's parameters, and what the change of coordinates adds to the log density."""
        if not self.shrinkage:
            return self.mode + z @ self.axes.T, 0.0
        piece = np.searchsorted(self.scores[1:-1], z[:, -1])
        slope = (np.diff(self.log_scales) / np.diff(self.scores))[piece]
        log_scale = self.log_scales[piece] + slope * (z[:, -1] - self.scores[piece])
        centres, deviations, log_jacobian = self._given(log_scale)
        # Rounding decides the axes that have no pull. Turning z too makes that choice cancel.
        points = centres + (deviations * (z[:, :-1] @ self.turn)) @ self.axes.T
        return points, log_jacobian + np.log(slope) + self._scale_terms(points, log_scale)

    def __call__(self, z: np.ndarray) -> np.ndarray:
        points, extra = self.unwhiten(z)
        values = evaluate(self.target, points)
        heights = values - self._pilot_penalty(points)
        if heights.max() > self.ceiling:
            self.ceiling, self.higher = heights.max(), points[heights.argmax()]
        return values + extra


class _Proposal:
    """A multivariate t, moved towards the posterior by importance sampling and then fixed."""

    def __init__(self, size: int) -> None:
        self.centre, self.factor = np.zeros(size), np.eye(size)

    def draw(self, count: int, random: np.random.RandomState) -> np.ndarray:
        stretch = np.sqrt(TAILS / random.chisquare(TAILS, (count, 1)))
        return self.centre + stretch * random.randn(count, len(self.centre)) @ self.factor.T

    def log_density(self, z: np.ndarray) -> np.ndarray:
        distance = (np.linalg.solve(self.factor, (z - self.centre).T) ** 2).sum(axis=0)
        return -(TAILS + len(self.centre)) / 2 * np.log1p(distance / TAILS)

    def adapt(self, z: np.ndarray, weights: np.ndarray) -> None:
        weights = np.minimum(weights, 1 / np.sqrt(len(weights)))
        weights /= weights.sum()
        trust = 1 / (1 + 8 * len(self.centre) * (weights**2).sum())
        self.centre = self.centre + trust * (weights @ z - self.centre)
        spread = (z - self.centre).T @ (weights[:, None] * (z - self.centre))
        self.factor = np.linalg.cholesky(trust * spread + (1 - trust) * self.factor @ self.factor.T)

    def jump(self, z: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        new = self.draw(len(z), random)
        return new, self.log_density(z) - self.log_density(new)


def _tune(
    target: _Whitened, draws: int, random: np.random.RandomState
) -> tuple[_Proposal, np.ndarray]:
    """A fitted proposal, and a distinct starting point for every walker."""
    proposal = _Proposal(target.size)
    for attempt in range(8 if draws > 100 else 2):
        z = proposal.draw(draws // 2, random)
        ratios = target(z) - proposal.log_density(z)
        if np.isfinite(ratios).sum() < GROUPS * WALKERS:
            raise AnalysisError("the posterior is too far from normal for the sampler to start")
        weights = special.softmax(ratios)
        proposal.adapt(z, weights)
        enough = attempt and 1 / (weights**2).sum() > len(z) / 10  # of the draws count
        if enough or target.higher is not None:
            break
    chosen = np.argsort(ratios + random.gumbel(size=len(z)))[-GROUPS * WALKERS :]
    return proposal, z[random.permutation(chosen)]


def _rounds(
    target: _Whitened, sampling: Sampling, random: np.random.RandomState
) -> Iterator[np.ndarray]:
    """All the points drawn so far, after each round."""
    proposal, starts = _tune(target, sampling.tuning, random)

    def stroll(z: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        """A short random step, to free a walker that is stuck in a tail."""
        step = proposal.draw(len(z), random) - proposal.centre
        return z + 1.5 / np.sqrt(target.size) * step, np.zeros(len(z))

    # Neither move looks at another walker, so all groups can share one vectorised call.
    moves = [(emcee.moves.MHMove(proposal.jump), 0.85), (emcee.moves.MHMove(stroll), 0.15)]
    sampler = emcee.EnsembleSampler(len(starts), target.size, target, moves=moves, vectorize=True)
    state = emcee.State(starts, random_state=random.get_state())
    state = sampler.run_mcmc(state, sampling.steps // 3, skip_initial_state_check=True, store=False)
    for _ in range(sampling.rounds):
        state = sampler.run_mcmc(state, sampling.steps, skip_initial_state_check=True)
        yield target.unwhiten(sampler.get_chain(flat=True))[0]


def sample(
    log_density: LogDensity,
    start: np.ndarray,
    describe: Callable[[np.ndarray], dict[str, np.ndarray]],
    watch: list[str],
    sampling: Sampling | None = None,
    shrinkage: Shrinkage | None = None,
) -> tuple[Posterior, np.ndarray]:
    """Sample until the `watch`ed quantities pass the checks of `diagnose`.

    `describe` turns points into named quantities on their natural scale. The points drawn come
    back with the posterior. A run that meets a higher mode than its own starts again from there.
    """
    sampling = sampling or Sampling()
    random = np.random.RandomState(sampling.seed)
    for restarts_left in range(RESTARTS, -1, -1):
        target = _Whitened(log_density, start, shrinkage)
        for points in _rounds(target, sampling, random):
            draws = pd.DataFrame(describe(points))
            chains = (draws[name].to_numpy().reshape(-1, GROUPS, WALKERS) for name in watch)
            found = [diagnose(chain.swapaxes(0, 1)) for chain in chains]
            checks = pd.DataFrame(found, watch, ["rhat", "ess"])
            settled = ((checks["rhat"] < 1.02) & (checks["ess"] > sampling.target)).all()
            if settled or (restarts_left and target.higher is not None):
                break
        if target.higher is None:
            break
        start = target.higher
    return Posterior(draws, checks), points

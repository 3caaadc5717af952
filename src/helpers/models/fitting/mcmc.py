"""Posterior sampling with emcee, started at the mode with a proposal shaped by its curvature."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from helpers.errors import CannotSay
from helpers.models.fitting.mode import LogDensity, evaluate, find_mode
from helpers.models.fitting.summaries import Shown
from helpers.models.priors import Prior
from helpers.results.estimate import Estimate

GROUPS, WALKERS, TAILS, RESTARTS = 4, 8, 7, 3
MAX_RHAT, MIN_ESS = 1.05, 400
# A run passes its target by this factor, to 1,000 by default. The tolerance of `results.diff`
# is then 5.5 standard errors. A build has some 500 sampled medians and limits, so 3.5 are too few.
MARGIN = 5 / 3
SPLITS, WHOLE = 2, 0.2  # directions in which the proposal is split, and the share left unsplit
PILOT_SD = 2.5  # stands in for the shrinkage scale while the mode is found


@dataclass(frozen=True)
class Sampling:
    """Run `steps` at a time, for at most `rounds`, until the effective size is well past `target`.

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
class Posterior(Shown):
    """The `draws` of named quantities, and `diagnostics`: `rhat` and `ess` of those watched."""

    draws: pd.DataFrame
    diagnostics: pd.DataFrame

    def summary(self, name: str) -> Estimate:
        """The median and 95% credible interval of the quantity called `name`."""
        found = Estimate.from_draws(self.draws[name])
        return found.described(converged=self.converged, noise="sampling")

    def _overview(self) -> tuple[str, pd.DataFrame]:
        table = pd.DataFrame(map(self.summary, self.draws), self.draws.columns)
        title = f"Medians and 95% credible intervals, from {len(self.draws):,} draws"
        return title, table.join(self.diagnostics)

    @property
    def converged(self) -> bool:
        """Whether every R-hat is under 1.05 and every effective sample size over 400."""
        checks = self.diagnostics
        return bool(((checks["rhat"] < MAX_RHAT) & (checks["ess"] > MIN_ESS)).all())


def diagnose(chains: np.ndarray) -> tuple[float, float]:
    """R-hat and effective sample size of draws shaped (groups, steps, walkers).

    R-hat compares groups of walkers that start at different points but share one tuned proposal.
    It shows walkers that have not mixed, and cannot reveal a mode that the proposal misses. The
    effective size is the least of the bulk's and the two 95% limits', since a walker that sticks
    in a tail moves a limit far more than the centre.
    """
    from arviz_stats.base import array_stats
    from scipy import stats

    def effective(values: np.ndarray) -> float:
        """From the Monte Carlo error of each group's mean."""
        means = values.mean(axis=2)
        return array_stats.ess(means, method="mean") * values.var() / means.var()

    ranks = (stats.rankdata(chains).reshape(chains.shape) - 0.5) / chains.size
    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(chains.reshape(len(chains), -1))
        sizes = [effective(each) for each in (special.ndtri(ranks), ranks < 0.025, ranks > 0.975)]
    return float(rhat), float(np.min([*sizes, chains.size]))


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


class _Bell:
    """A multivariate t."""

    def __init__(self, centre: np.ndarray, spread: np.ndarray) -> None:
        self.centre, self.spread, self.factor = centre, spread, np.linalg.cholesky(spread)
        self.inverse = np.linalg.inv(self.factor)
        self.log_volume = np.log(self.factor.diagonal()).sum()

    def log_density(self, z: np.ndarray) -> np.ndarray:
        distance = (((z - self.centre) @ self.inverse.T) ** 2).sum(axis=1)
        return -(TAILS + len(self.centre)) / 2 * np.log1p(distance / TAILS) - self.log_volume

    def towards(self, z: np.ndarray, weights: np.ndarray) -> "_Bell":
        """Moved towards these weighted points, as far as their effective number warrants."""
        weights = weights / weights.sum()
        trust = 1 / (1 + 4 * len(self.centre) * (weights**2).sum())
        centre = self.centre + trust * (weights @ z - self.centre)
        spread = (z - centre).T @ (weights[:, None] * (z - centre))
        return _Bell(centre, trust * spread + (1 - trust) * self.spread)


class _Proposal:
    """A mixture of multivariate t's, fitted to the posterior by importance sampling.

    The first spans the whole posterior. The others follow its bends, such as the ridge between a
    delay's two parameters, where a walker would stick if proposals seldom went there.
    """

    def __init__(self, size: int) -> None:
        self.bells, self.shares = [_Bell(np.zeros(size), np.eye(size))], np.ones(1)
        self.seen: list[np.ndarray] = []
        self.ratios: list[np.ndarray] = []

    def draw(self, count: int, random: np.random.RandomState) -> np.ndarray:
        stretch = np.sqrt(TAILS / random.chisquare(TAILS, (count, 1)))
        steps = stretch * random.randn(count, len(self.bells[0].centre))
        options = np.array([bell.centre + steps @ bell.factor.T for bell in self.bells])
        return options[random.choice(len(options), count, p=self.shares), np.arange(count)]

    def log_density(self, z: np.ndarray) -> np.ndarray:
        return np.logaddexp.reduce(_log_parts(self.bells, self.shares, z))

    def note(self, z: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Keep these draws and their log posterior `values`. Return their log weights."""
        self.seen.append(z)
        self.ratios.append(values - self.log_density(z))
        return self.ratios[-1]

    def refit(self) -> None:
        """Fit to every draw so far, by a few steps of expectation and maximisation."""
        z, weights = np.vstack(self.seen), special.softmax(np.concatenate(self.ratios))
        weights = np.minimum(weights, 1 / np.sqrt(len(weights)))
        whole = self.bells[0].towards(z, weights)
        # One bell starts on each side along the directions in which the posterior is widest.
        widths, directions = np.linalg.eigh(whole.spread)
        offsets = (directions * np.sqrt(widths)).T[-SPLITS:]
        offsets *= np.sign(offsets.sum(axis=1, keepdims=True))  # or rounding would decide it
        bells = [_Bell(whole.centre + each, whole.spread) for each in [*offsets, *-offsets]]
        shares = np.full(len(bells), 1 / len(bells))
        for _ in range(5):
            parts = weights * special.softmax(_log_parts(bells, shares, z), axis=0)
            bells = [whole.towards(z, part) for part in parts]
            shares = parts.sum(axis=1) / parts.sum()
        self.bells, self.shares = [whole, *bells], np.append(WHOLE, (1 - WHOLE) * shares)

    def jump(self, z: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        new = self.draw(len(z), random)
        return new, self.log_density(z) - self.log_density(new)


def _log_parts(bells: list[_Bell], shares: np.ndarray, z: np.ndarray) -> np.ndarray:
    return np.log(shares)[:, None] + [bell.log_density(z) for bell in bells]


def _tune(
    target: _Whitened, draws: int, random: np.random.RandomState
) -> tuple[_Proposal, np.ndarray]:
    """A fitted proposal, and a distinct starting point for every walker."""
    proposal = _Proposal(target.size)
    for attempt in range(8 if draws > 100 else 2):
        z = proposal.draw(draws // 2, random)
        ratios = proposal.note(z, target(z))
        if np.isfinite(ratios).sum() < GROUPS * WALKERS:
            raise CannotSay("the posterior is too far from normal for the sampler to start")
        weights = special.softmax(ratios)
        proposal.refit()
        enough = attempt and 1 / (weights**2).sum() > len(z) / 10  # of the draws count
        if enough or target.higher is not None:
            break
    chosen = np.argsort(ratios + random.gumbel(size=len(z)))[-GROUPS * WALKERS :]
    return proposal, z[random.permutation(chosen)]


def _rounds(
    target: _Whitened, sampling: Sampling, random: np.random.RandomState
) -> Iterator[np.ndarray]:
    """All the points drawn so far, after each round.

    The proposal is fixed within a round, and refitted before the next to all that it has proposed.
    """
    import emcee  # slow to import, and most studies sample nothing

    proposal, starts = _tune(target, sampling.tuning, random)

    jumped = False  # only a jump is a draw from the proposal, and so has a weight

    def jump(z: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        nonlocal jumped
        jumped = True
        return proposal.jump(z, random)

    def stroll(z: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        """A short random step, to free a walker that is stuck in a tail."""
        nonlocal jumped
        jumped = False
        step = random.randn(*z.shape) @ proposal.bells[0].factor.T
        return z + 1.5 / np.sqrt(target.size) * step, np.zeros(len(z))

    def log_density(z: np.ndarray) -> np.ndarray:
        values = target(z)
        if jumped:
            proposal.note(z, values)
        return values

    # Neither move looks at another walker, so all groups can share one vectorised call.
    moves = [(emcee.moves.MHMove(jump), 0.95), (emcee.moves.MHMove(stroll), 0.05)]
    sampler = emcee.EnsembleSampler(*starts.shape, log_density, moves=moves, vectorize=True)
    state = emcee.State(starts, random_state=random.get_state())
    state = sampler.run_mcmc(state, sampling.steps // 3, skip_initial_state_check=True, store=False)
    for _ in range(sampling.rounds):
        proposal.refit()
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
            enough = checks["ess"] > MARGIN * sampling.target
            settled = ((checks["rhat"] < 1.02) & enough).all()
            if settled or (restarts_left and target.higher is not None):
                break
        if target.higher is None:
            break
        start = target.higher
    return Posterior(draws, checks), points

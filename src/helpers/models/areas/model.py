"""The fixed-lag and convolution models of Abbott and Funk (2021), as one log density."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, special

from helpers.errors import AnalysisError, CannotSay
from helpers.models.areas.likelihood import (
    DELAY_DAYS,
    FLOOR,
    AreaLikelihood,
    Shared,
    Terms,
    delay_distribution,
)
from helpers.models.priors import Prior

METHODS = ("lag", "lag_additive", "convolution", "local_convolution")
ADJUSTMENTS = ("unadjusted", "location", "adjusted")
_POSITIVE = ("phi", "area_sd", "sdlog")
_PIVOT = 2.5  # the log of a day in the middle of the delay's range


def thin_plate_basis(x: np.ndarray, size: int = 5) -> np.ndarray:
    """Wood's (2003) thin-plate regression spline: a line, then columns with an identity penalty.

    The columns are centred, and the penalised ones scaled to a mean variance of 1.
    """
    x = (x - x.mean()) / x.std()
    knots = np.quantile(np.unique(x), np.linspace(0, 1, min(len(np.unique(x)), 200)))
    values, vectors = np.linalg.eigh(np.abs(knots[:, None] - knots) ** 3)
    leading = np.argsort(-np.abs(values))[:size]
    free = linalg.null_space(np.vander(knots, 2).T @ vectors[:, leading])
    penalty, rotation = np.linalg.eigh(free.T @ (values[leading, None] * free))
    weights = vectors[:, leading] @ free @ rotation / np.sqrt(penalty)
    wiggly = np.abs(x[:, None] - knots) ** 3 @ weights
    line = np.vander(x, 2)
    wiggly -= line @ np.linalg.lstsq(line, wiggly)[0]
    # An eigenvector's sign is arbitrary; fixing it keeps a seeded run the same on every machine.
    wiggly *= np.sign(wiggly[np.argmax(x)])
    return np.column_stack([x, wiggly / np.sqrt(wiggly.var(axis=0).mean())])


class AreaModel:
    """One model of `series`: area, date, primary, secondary and share, on a regular calendar.

    A row is fitted if it has both its secondary count and its share.
    """

    def __init__(
        self, series: pd.DataFrame, method: str, adjustment: str, priors: Mapping[str, Prior]
    ) -> None:
        if method not in METHODS or adjustment not in ADJUSTMENTS:
            raise CannotSay(f"choose a method from {METHODS} and a model from {ADJUSTMENTS}")
        self.method, self.priors, self.convolved = method, priors, "convolution" in method
        if series.empty:
            raise CannotSay("no week has both outcomes and a share of the variant")
        self._lay_out(series)
        effects = [] if adjustment == "unadjusted" else ["area_sd"]
        if method == "local_convolution":
            effects += ["meanlog_sd", "sdlog_sd"]
        if effects and len(self.observed) < 2:
            raise CannotSay("effects by area need at least two areas")
        self.basis = np.zeros((0, self.seen.size))
        if adjustment == "adjusted":
            if len(np.unique(self.primary[self.seen])) < 5:
                raise CannotSay("the spline of burden needs five distinct primary counts")
            self.basis = np.zeros((4, self.seen.size))
            self.basis[:, self.seen.ravel()] = thin_plate_basis(self.primary[self.seen]).T
        self.likelihood = AreaLikelihood(self.observed, self.rows_for(self.share), effects)
        crude = np.clip(self.observed.sum() / self.primary[self.seen].sum(), 1e-4, 0.9)
        self.effect_unit = crude if method == "lag_additive" else 1.0
        # Where the data allow zero, a logarithm has a long left tail; softplus samples better.
        self.softplus_unit = dict.fromkeys(["meanlog_sd", "sdlog_sd"], 0.05)
        self.softplus_unit["imported"] = 0.04 * self.observed[self.seen].mean()
        start = {"intercept": special.logit(crude), "effect": 0.0, "phi": 2.0}
        start |= {"meanlog": -0.4, "sdlog": -0.3} if self.convolved else {"imported": 1.0}
        start |= {name: -1.2 if name == "area_sd" else 2.0 for name in effects}
        self.names = list(start)
        self.start = np.append(list(start.values()), np.zeros(len(self.basis)))

    def _lay_out(self, series: pd.DataFrame) -> None:
        """Spread the rows over an (areas, dates) grid."""
        series = series.assign(slot=series.groupby(["area", "date"], observed=True).cumcount())
        if self.convolved and series["slot"].any():
            area, date = series.loc[series["slot"] > 0, ["area", "date"]].iloc[0]
            raise AnalysisError(f"{area} has two rows for {date:%Y-%m-%d}")
        area = pd.factorize(series["area"].astype(str), sort=True)[0]
        if self.convolved:
            column = (series["date"] - series["date"].min()).dt.days.to_numpy()
        else:
            column = series.groupby("area", observed=True)["date"].rank("first").to_numpy(int) - 1
        row = np.full((area.max() + 1, column.max() + 1), -1)
        row[area, column] = np.arange(len(series))

        def grid(name: str) -> np.ndarray:
            return np.append(series[name].to_numpy(float), np.nan)[row]

        primary, secondary, share = np.nan_to_num(grid("primary")), grid("secondary"), grid("share")
        seen = np.isfinite(secondary + share)
        if not secondary[seen].sum() > 0 or not primary[seen].sum() > 0:
            raise CannotSay("no outcomes are left to fit")
        if np.ptp(share[seen]) == 0:
            raise CannotSay("`share` is constant, so its effect cannot be estimated")
        keep = np.ix_(seen.any(axis=1), seen.any(axis=0))
        self.seen, self.row, self.primary = seen[keep], row[keep], primary[keep]
        self.observed = np.where(seen, secondary, 0)[keep]
        self.share = np.where(seen, share, 0)[keep]
        self.mean_share = share[seen].mean()
        if self.convolved:
            padded = np.pad(primary, ((0, 0), (DELAY_DAYS - 1, 0)))
            history = sliding_window_view(padded, DELAY_DAYS, axis=1)[..., ::-1][keep]
            self.history = np.ascontiguousarray((history * self.seen[..., None]).swapaxes(1, 2))

    def rows_for(self, share: np.ndarray) -> Terms:
        """What the weights of `shared` multiply, with this share of the variant."""
        ones, basis = np.ones(share.shape), self.basis.reshape(-1, *share.shape)
        predictor = np.stack([ones, (share - self.mean_share) * self.convolved, *basis], axis=1)
        if self.convolved:
            return Terms(predictor, np.stack([ones], axis=1), self.history)
        cases = self.primary * self.seen
        addition = np.stack([ones, self.seen, cases * share], axis=1)
        return Terms(predictor, addition, np.stack([cases, cases * share], axis=1))

    def _natural(self, points: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The parameters that the priors speak of, and the log Jacobian."""
        values, log_jacobian = {}, np.zeros(len(points))
        for name, x in zip(self.names, points.T, strict=False):
            if name in _POSITIVE or (name, self.method) == ("effect", "lag"):
                values[name] = np.exp(x)
                log_jacobian += x
            elif name in self.softplus_unit:
                values[name] = self.softplus_unit[name] * np.logaddexp(0, x)
                log_jacobian += special.log_expit(x)
            else:
                values[name] = x * self.effect_unit if name == "effect" else x
        if self.convolved:
            # Counts fix the tilt of a long delay that is cut off, and say little of its meanlog.
            # The tilt is sampled, since meanlog would lie along a curved ridge with sdlog.
            # The unit levels off, or sparse counts would leave a funnel where sdlog is small.
            unit = np.hypot(0.5, values["sdlog"] ** 2)
            values["meanlog"] = _PIVOT + values["meanlog"] * unit
            log_jacobian += np.log(unit)
        return values, log_jacobian

    def describe(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The quantities to report; `baseline` is the ratio with no variant in a typical area."""
        values = self._natural(points)[0]
        if not self.convolved:
            return values | {"baseline": special.expit(values["intercept"])}
        baseline = special.expit(values["intercept"] - values["effect"] * self.mean_share)
        return values | {"baseline": baseline, "effect": np.exp(values["effect"])}

    def shared(self, points: np.ndarray) -> Shared:
        values = self._natural(points)[0]
        effect, ones = values["effect"], np.ones(len(points))
        if self.convolved:
            addition = [FLOOR * ones]
            exposure = delay_distribution(values["meanlog"], values["sdlog"])[:, 0]
        else:
            additive = self.method == "lag_additive"
            addition = [FLOOR * ones, values["imported"], effect * additive]
            exposure = np.column_stack([ones, (effect - 1) * (not additive)])
        predictor = np.column_stack([points[:, :2], points[:, len(self.names) :]])
        return Shared(Terms(predictor, np.column_stack(addition), exposure), values, points)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """The log posterior, less the prior of the penalised coefficients, which come last."""
        values, log_jacobian = self._natural(points)
        prior = sum(self.priors[name](value) for name, value in values.items())
        return self.likelihood.integrate(self.shared(points))[0] + log_jacobian + prior

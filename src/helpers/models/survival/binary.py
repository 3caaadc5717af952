"""Binary regression with logit, cauchit and Gosset links, without a dense design matrix."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations, compress

import numpy as np
import pandas as pd
from formulaic import Formula
from scipy import sparse, special

from helpers.errors import CannotSay
from helpers.models.derived import ChiSquare
from helpers.models.fitting import design, newton
from helpers.models.fitting.cohort import Cohort
from helpers.models.fitting.summaries import Shown
from helpers.results.estimate import GroupNote

# A link gives, at u, the probability F, the density f and the slope of log f. All are symmetric.
Link = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


def _logit(u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    chance = special.expit(u)
    return chance, chance * (1 - chance), 1 - 2 * chance


def _cauchit(u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    inverse = 1 / (1 + u * u)
    return np.arctan2(1, -u) / np.pi, inverse / np.pi, -2 * u * inverse


def _gosset(u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Student's t with 4 degrees of freedom, in closed form."""
    inverse = 1 / (4 + u * u)
    root = np.sqrt(inverse)
    chance = (1 + u * root) ** 2 * (2 - u * root) / 4
    return chance, 12 * inverse * inverse * root, -5 * u * inverse


MOST_NAMED = 12  # of the columns that are dropped
LINKS: dict[str, Link] = {"logit": _logit, "cauchit": _cauchit, "gosset": _gosset}


class _Likelihood:
    """The likelihood over distinct (covariates, outcome) cells, each with its count of rows."""

    def __init__(self, blocks: list[design.Block], outcome: np.ndarray, link: Link) -> None:
        self.cell = design.combine([outcome, *(block.codes for block in blocks)], len(outcome))
        first = design.representatives(self.cell)
        self.count, self.sign = np.bincount(self.cell).astype(float), 2.0 * outcome[first] - 1
        self.codes = [block.codes.take(first) for block in blocks]
        self.tables, self.link = [block.table for block in blocks], link
        edges = np.cumsum([0, *(len(block.columns) for block in blocks)])
        self.spans = [slice(edges[i], edges[i + 1]) for i in range(len(blocks))]

    def predictor(self, beta: np.ndarray) -> np.ndarray:
        parts = zip(self.tables, self.spans, self.codes, strict=True)
        return np.asarray(sum((table @ beta[span])[codes] for table, span, codes in parts))

    def _cross_product(self, weight: np.ndarray) -> np.ndarray:
        product = np.empty((self.spans[-1].stop,) * 2)
        for table, span, codes in zip(self.tables, self.spans, self.codes, strict=True):
            product[span, span] = table.T @ (np.bincount(codes, weight)[:, None] * table)
        for i, j in combinations(range(len(self.tables)), 2):
            narrow, wide = sorted((i, j), key=lambda k: self.tables[k].shape[1])
            joint = sparse.coo_array((weight, (self.codes[wide], self.codes[narrow])))
            part = self.tables[wide].T @ (joint @ self.tables[narrow])
            product[self.spans[wide], self.spans[narrow]] = part
            product[self.spans[narrow], self.spans[wide]] = part.T
        return product

    def derivatives(self, beta: np.ndarray) -> newton.Derivatives:
        chance, density, slope = self.link(self.sign * self.predictor(beta))
        pull = density / chance
        residual = self.count * self.sign * pull
        parts = zip(self.tables, self.codes, strict=True)
        score = np.concatenate([table.T @ np.bincount(codes, residual) for table, codes in parts])
        information = self._cross_product(self.count * pull * (pull - slope))
        scale = np.sqrt(np.abs(np.diag(information))) + 1e-150
        scaled = np.nan_to_num(information / np.outer(scale, scale))
        if np.linalg.eigvalsh(scaled)[0] < -1e-9:  # heavy tails: not concave here, so use Fisher's
            information = self._cross_product(self.count * pull * density / (1 - chance + 1e-15))
        return newton.Derivatives(float(self.count @ np.log(chance)), score, information)


@dataclass(frozen=True, repr=False, eq=False)
class BinaryFit(Shown):
    """A binary regression's `link`, `coefficients` and `log_likelihood`, with `notes` on the fit.

    The `outcome`, linear `predictor` and `fitted` probability are aligned with the data; the last
    two are blank for the rows that `left_out` counts. `certain` marks rows in a cell whose outcomes
    were all alike: their probability is 0 or 1.
    """

    link: str
    coefficients: pd.Series
    log_likelihood: float
    outcome: pd.Series
    predictor: pd.Series
    fitted: pd.Series
    certain: pd.Series
    left_out: int
    notes: list[str]

    @property
    def summary(self) -> pd.DataFrame:
        """Each column's coefficient, on the scale of the link."""
        return self.coefficients.rename_axis("term").to_frame("coefficient")

    def _overview(self) -> tuple[str, pd.DataFrame]:
        return f"A {self.link} regression of {self.fitted.count():,} rows", self.summary

    def calibration(self, groups: int = 10) -> pd.DataFrame:
        """Rows, observed and expected outcomes in so many equal `groups` of fitted probability."""
        used = self.predictor.notna().to_numpy()
        if not used.any():
            raise CannotSay("the outcome never varies within a cell, so there is no fit to check")
        fitted, outcome = self.fitted.to_numpy()[used], self.outcome.to_numpy(float)[used]
        edges = np.unique(np.quantile(fitted, np.linspace(0, 1, groups + 1)[1:-1]))
        group = np.searchsorted(edges, fitted)
        sums = {"rows": None, "observed": outcome, "expected": fitted}
        return pd.DataFrame({k: np.bincount(group, v) for k, v in sums.items()}).query("rows > 0")

    def hosmer_lemeshow(self, groups: int = 10) -> ChiSquare:
        """Hosmer and Lemeshow's (1980) test of the `calibration` in so many `groups`."""
        table = self.calibration(groups)
        if len(table) < 3:
            raise CannotSay("the model gives too few distinct probabilities to test")
        variance = table["expected"] * (1 - table["expected"] / table["rows"])
        misfit = (table["observed"] - table["expected"]) ** 2 / variance
        return ChiSquare.of(misfit.sum(), len(table) - 2)

    def hinkley(self) -> ChiSquare:
        """Hinkley's (1985) link test: does the squared predictor improve on the predictor?"""
        used = self.predictor.notna().to_numpy()
        codes, eta = pd.factorize(self.predictor.to_numpy()[used])
        names = ["Intercept", "predictor", "squared predictor"]
        block = design.Block(names, names, codes, np.vander(eta, 3, increasing=True))
        outcome = self.outcome.to_numpy()[used].astype(np.int8)
        value = _maximise([block], outcome, self.link, np.array([0.0, 1, 0]))[2]
        return ChiSquare.of(2 * (value - self.log_likelihood), 1)


def _maximise(
    blocks: list[design.Block], outcome: np.ndarray, link: str, start: np.ndarray | None = None
) -> tuple[pd.Series, np.ndarray, float, dict[str, str]]:
    likelihood = _Likelihood(blocks, outcome, LINKS[link])
    names = [name for block in blocks for name in block.columns]
    start = np.zeros(len(names)) if start is None else start
    at_start = likelihood.derivatives(start)
    aliased = design.aliased_columns(at_start.information, np.diag(at_start.information))
    free = np.array([j not in aliased for j in range(len(names))])
    problems = {names[j]: cause for j, cause in aliased.items()}
    if aliased and not start.any():  # many places by many weeks leave most columns empty
        kept = [
            replace(
                block,
                columns=[*compress(block.columns, free[span])],
                table=block.table[:, free[span]],
            )
            for block, span in zip(blocks, likelihood.spans, strict=True)
        ]
        likelihood, names = _Likelihood(kept, outcome, LINKS[link]), [*compress(names, free)]
        start, free = start[free], free[free]
        at_start = likelihood.derivatives(start)
    beta, best, _ = newton.maximise(likelihood.derivatives, start, at_start, free, names)
    predictor = likelihood.predictor(beta)[likelihood.cell]
    return pd.Series(beta, names)[free], predictor, best.log_likelihood, problems


def _pack(blocks: list[design.Block]) -> list[design.Block]:
    """Merge blocks while their joint table stays small: fewer blocks, fewer passes over rows."""
    packs: list[list[design.Block]] = [[]]
    for block in sorted(blocks, key=lambda block: len(block.columns)):
        joint = [*packs[-1], block]
        size = np.prod([float(len(b.table)) for b in joint]) * sum(len(b.columns) for b in joint)
        if packs[-1] and size > 1e5:
            packs.append([])
        packs[-1].append(block)
    return [design.merge(pack) for pack in packs]


def _mixed_rows(
    formula: str, data: pd.DataFrame, rows: np.ndarray, outcome: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Set aside cells of categorical terms whose outcomes are all alike: their limit is known."""
    categorical = {name for name in data if data[name].dtype.kind in "Ob"}
    terms = ([str(factor) for factor in term.factors] for term in Formula(formula))
    factors = [names for names in terms if categorical.issuperset(names)]
    notes, before = list[str](), -1
    while len(rows) not in (before, 0):
        before = len(rows)
        for names in factors:
            if not len(rows):
                break
            cell = design.patterns(data, names, rows)
            counts = np.bincount(2 * cell + design.at(outcome, rows), minlength=2 * cell.max() + 2)
            if (alike := (counts[::2] == 0) | (counts[1::2] == 0)).any():
                said = (
                    f"In {alike.sum()} of the {len(alike)} cells of `{':'.join(names)}` every "
                    "outcome is the same, so the fitted probability there is 0 or 1."
                )
                notes.append(GroupNote(said, alike[cell].sum()))
                rows = rows[~alike[cell]]
    return rows, notes


def binary_regression(formula: str, data: pd.DataFrame, link: str = "logit") -> BinaryFit:
    """Fit a `formula`, outcome ~ terms, to `data` with a "logit", "cauchit" or "gosset" `link`."""
    if link not in LINKS:
        raise CannotSay(f"unknown link `{link}`; choose from {', '.join(LINKS)}")
    response, _, terms = (part.strip() for part in formula.partition("~"))
    cohort = Cohort(data)
    usable = cohort.usable([response, *design.variables(terms)])
    complete, notes = usable.complete, usable.notes
    observed = data[response].to_numpy(float, na_value=0)
    if ((observed != 0) & (observed != 1)).any():
        raise CannotSay(f"`{response}` must be true or false")
    outcome = observed.astype(np.int8)
    rows, cell_notes = _mixed_rows(terms, data, usable.positions, outcome)
    fitted, predictor = np.where(complete, observed, np.nan), np.full(len(data), np.nan)
    coefficients, value = pd.Series(dtype=float), 0.0
    if len(rows) and np.ptp(outcome[rows]):
        blocks = _pack(cohort.terms(terms, usable, rows))
        coefficients, predictor[rows], value, problems = _maximise(blocks, outcome[rows], link)
        fitted[rows] = LINKS[link](predictor[rows])[0]
        if problems:
            named = "`, `".join([*problems][:MOST_NAMED])
            more = (
                f", and {len(problems) - MOST_NAMED:,} more" if len(problems) > MOST_NAMED else ""
            )
            notes.append(f"Constant or collinear, and dropped: `{named}`{more}.")
    return BinaryFit(
        link=link,
        coefficients=coefficients,
        log_likelihood=value,
        outcome=pd.Series(outcome, data.index),
        predictor=pd.Series(predictor, data.index),
        fitted=pd.Series(fitted, data.index),
        certain=pd.Series(complete & np.isnan(predictor), data.index),
        left_out=int((~complete).sum()),
        notes=notes + cell_notes,
    )

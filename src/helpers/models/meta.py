"""Ratios from separate sites, combined by statsmodels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from helpers.errors import CannotSay
from helpers.models.derived import ChiSquare
from helpers.results.estimate import Estimate


class MetaAnalysis(NamedTuple):
    """The pooled `fixed`- and `random`-effects ratios, and the sites' `weights` in the second.

    `tau2` is the variance between the sites' log ratios, `i2` its share of all their variance, and
    `homogeneity` Cochran's test that it is 0. `random_t` is `random` with a t quantile: with Paule
    and Mandel's `tau2` that is Hartung and Knapp's interval, never let fall below the usual error.
    """

    fixed: Estimate
    random: Estimate
    random_t: Estimate
    tau2: float
    i2: float
    homogeneity: ChiSquare
    weights: np.ndarray


def meta_analysis(ratios: Sequence[Estimate]) -> MetaAnalysis:
    """Fixed- and random-effects means of the logs of `ratios`, weighted by inverse variance."""
    from statsmodels.stats.meta_analysis import combine_effects

    if len(ratios) < 2:
        raise CannotSay("pooling needs at least two estimates")
    logs, errors = np.array([(np.log(r.estimate), r.log_error) for r in ratios]).T
    with np.errstate(divide="ignore"):  # sites that agree exactly have a Q of 0
        found = combine_effects(logs, errors**2, method_re="pm", maxiter=500)
    return MetaAnalysis(
        Estimate.from_log(found.mean_effect_fe, found.sd_eff_w_fe),
        Estimate.from_log(found.mean_effect_re, found.sd_eff_w_re),
        Estimate(*np.exp([found.mean_effect_re, *found.conf_int(use_t=True)[1]]).tolist()),
        float(found.tau2),
        float(found.i2) if found.q > found.df_resid else 0.0,  # statsmodels lets it go negative
        ChiSquare.of(found.q, found.df_resid),
        found.weights_rel_re,
    )

"""Files in, checked tidy frames out; and the simulators."""

from helpers.data import public, simulate
from helpers.data.areas import (
    RATIOS,
    convolution_series,
    daily_series,
    lagged_series,
    ratio_series,
    tidy_counts,
)
from helpers.data.community import daily_counts, local_starts
from helpers.data.covariates import MainModel, main_model
from helpers.data.dataset import Dataset, with_first
from helpers.data.hospital import onset_month
from helpers.data.inputs import alpha_vintage, archived_weeks, divine_cohort, load, marker_counts
from helpers.data.outcomes import OUTCOMES, as_of, baseline_risks, follow_up, stratum_dates
from helpers.data.reading.schema import DOSES
from helpers.data.sources import published
from helpers.study import Study, load_study

__all__ = [
    "DOSES", "OUTCOMES", "RATIOS", "Dataset", "MainModel", "Study", "alpha_vintage",
    "archived_weeks", "as_of", "baseline_risks", "convolution_series", "daily_counts",
    "daily_series", "divine_cohort", "follow_up", "lagged_series", "load", "load_study",
    "local_starts", "main_model", "marker_counts", "onset_month", "public", "published",
    "ratio_series", "simulate", "stratum_dates", "tidy_counts", "with_first",
]  # fmt: skip

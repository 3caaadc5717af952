"""Files in, checked tidy frames out; and the simulators."""

from helpers.data import public, simulate
from helpers.data.areas.series import (
    OTHER_DELAYS,
    RATIOS,
    USUAL_DELAYS,
    convolution_series,
    daily_series,
    lagged_series,
    ratio_series,
    tidy_counts,
    within,
)
from helpers.data.areas.takeover import placebos, takeover_dates
from helpers.data.areas.weeks import split_series
from helpers.data.cohorts.community import daily_counts, local_starts
from helpers.data.cohorts.covariates import MainModel
from helpers.data.cohorts.designs import main_model
from helpers.data.cohorts.following import follow_up
from helpers.data.cohorts.hospital import onset_month
from helpers.data.cohorts.marker import is_typed
from helpers.data.cohorts.mixtures import lineage_groups
from helpers.data.cohorts.outcomes import (
    OUTCOMES,
    main_outcome,
    recorded,
)
from helpers.data.dataset import Dataset, bands, with_first
from helpers.data.inputs import (
    alpha_vintage,
    archived_weeks,
    cohort,
    divine_cohort,
    linkage,
    load,
    marker_counts,
    tidy_records,
)
from helpers.data.linking.linkage import Linkage
from helpers.data.reading.schema import DOSES
from helpers.data.scores import scores
from helpers.data.sources import published
from helpers.study import Study, load_study

__all__ = [
    "DOSES", "OTHER_DELAYS", "OUTCOMES", "RATIOS", "USUAL_DELAYS", "Dataset", "Linkage",
    "MainModel", "Study", "alpha_vintage", "archived_weeks", "bands", "cohort",
    "convolution_series", "daily_counts", "daily_series", "divine_cohort", "follow_up", "is_typed",
    "lagged_series", "lineage_groups", "linkage", "load", "load_study", "local_starts",
    "main_model", "main_outcome", "marker_counts", "onset_month", "placebos", "public", "published",
    "ratio_series", "recorded", "scores", "simulate", "split_series", "takeover_dates",
    "tidy_counts", "tidy_records", "with_first", "within",
]  # fmt: skip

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
    table_outcomes,
    tidy_records,
)
from helpers.data.linking.linkage import Linkage
from helpers.data.reading.schema import DOSES
from helpers.data.scores import scores
from helpers.data.sources import published
from helpers.study import Study, load_study

# The manual's vocabulary. The other names above serve the book's own chapters, and may change.
__all__ = [
    "Dataset", "MainModel", "Study", "bands", "cohort", "follow_up", "linkage", "load",
    "load_study", "main_model", "main_outcome", "ratio_series", "recorded", "simulate",
    "split_series", "tidy_records",
]  # fmt: skip

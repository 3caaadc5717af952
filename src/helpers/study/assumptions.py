"""What a study says about one of its files, where the file alone leaves the meaning open."""

from datetime import date
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

LEAVE_OUT = "LEAVE_OUT"  # as a label, it excludes the rows that have the value
OneOrMore = BeforeValidator(lambda v: [v] if isinstance(v, str) else v)
Texts = Annotated[list[str], OneOrMore]
Order = Literal["day_first", "month_first", "year_first"]
Calendar = Literal["iso", "mmwr"]
Oddity = Literal[
    "exclusions", "common_event", "one_sex", "falling_marker", "blanks", "few_matches",
    "rounded_dates", "smooth_counts", "full_sheet", "quiet_weeks", "jump", "quiet_places",
]  # fmt: skip
Count = Literal["cases", "attendances", "admissions", "icu", "deaths", "sgtf", "non_sgtf", "none"]


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("Name a time zone, such as Europe/Paris or UTC") from None


class Assumptions(BaseModel):
    """The keys under `assume`, for one input. Each answers the rule that names it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    sheets: Texts = []
    line_breaks: Literal["end_rows", "in_cells"] | None = None
    uneven_rows: Literal["leave_out", "pad"] | None = None
    ignore: Texts = []
    other_columns: Literal["harmless"] | None = None
    fill_down: Texts | None = None
    row_counts: str | None = None
    unreadable: Literal["leave_out"] | None = None
    undated_events: Literal["leave_out"] | None = None
    expected: Annotated[list[Oddity], OneOrMore] = []

    date_order: Order | None = None
    week_calendar: Calendar | None = None
    day_zero: date | None = None
    swapped_dates: bool | None = None
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    far_dates: Literal["leave_out", "keep"] | None = None

    thousands: Literal["point", "comma"] | None = None
    bands: Literal["midpoint"] | None = None
    hospital_load: Literal["fraction", "percent"] | None = None
    leading_zeros: Literal["ignore", "matter"] | None = None
    ids: Literal["loose", "exact"] | None = None
    unknown_lineages: Literal["untyped"] | None = None
    poor_sequences: Literal["untyped", "keep"] | None = None
    disagreements: Literal["untyped"] | None = None
    same_day_stays: Literal["leave_out", "keep"] | None = None
    same_names: Literal["separate", "one_place"] | None = None
    repeated_rows: Literal["last", "add", "keep"] | None = None

    totals: Literal["leave_out", "keep"] | None = None
    running_totals: Annotated[list[Count], OneOrMore] | None = None
    backlogs: Literal["leave_out", "keep"] | None = None

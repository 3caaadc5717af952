"""Series that end before the rest, and those that take their place."""

import pandas as pd

WEEK = pd.Timedelta(weeks=1)


def successions(rows: pd.DataFrame, place: str, count: str) -> pd.Series:
    """For each place whose `count` has ended, the place in its region that starts next, if any.

    A place with no successor is taken to be late, not ended, for two weeks.
    """
    counted = rows[[*dict.fromkeys([place, "date", *rows.filter(["region"])])]]
    if not (given := rows[count].notna()).all():
        counted = counted[given]
    by_place = counted.groupby(place, observed=True)
    spans = by_place["date"].agg(["min", "max"])
    early = spans["max"] < spans["max"].max()
    if not early.any():
        return pd.Series(dtype=object)
    spans["region"] = by_place["region"].first() if place != "region" and "region" in rows else ""
    spans = spans.reset_index(names="name").astype({"name": str, "region": str})
    starts = spans.sort_values("min")[["region", "min", "name"]].rename(columns={"name": "next"})
    ends = spans[early.to_numpy()].sort_values("max")[["region", "max", "name"]]
    found = pd.merge_asof(
        ends, starts, left_on="max", right_on="min", by="region", direction="forward",
        tolerance=2 * WEEK, allow_exact_matches=False,
    )  # fmt: skip
    found = found[found["next"].notna() | (found["max"] < spans["max"].max() - 2 * WEEK)]
    return found.set_index("name")["next"]

"""The public files as tidy frames.

A reader is handed the paths of its files, so a caller passes only what follows them, as in
`alpha_areas("2021-01-13")`. It returns None when its files are out of reach.
"""

import functools
import gc
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from helpers.data import sources
from helpers.environment.keeping import kept
from helpers.study import Study

SGENE = {day: f"sgene_by_utla_{day}.rds" for day in ("2021-01-13", "2021-01-27")}
AREA_FILES = ["utla_cases.rds", "offline_hosp.rds", "offline_mapping.rds", "offline_utla_names.rds"]
OMICRON_FILES = ["sgtf-by-region-and-age.csv", "england_region_data.csv"]
# Each age group's bands in the file of tests, and in the file of admissions.
OMICRON_AGES = {
    "Under 30": (["0-14", "15-29"], ["0_9", "10_19", "20_29"]),
    "30-59": (["30-44", "45-59"], ["30_39", "40_49", "50_59"]),
    "60+": (["60-74", "75+"], ["60_69", "70_79", "80_plus"]),
}
NHS_REGION_OF = {
    "North East": "North East and Yorkshire",
    "Yorkshire and The Humber": "North East and Yorkshire",
    "East Midlands": "Midlands",
    "West Midlands": "Midlands",
}


def _reads(*names: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Call the reader with the paths of its files first."""

    def decorate(reader: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(reader)
        def read(*arguments: Any) -> Any:
            if sources.fetch(list(names)):
                return None
            return reader(*map(sources.find_local, names), *arguments)

        return read

    return decorate


def _parse_r(path: Path) -> pd.DataFrame:
    import rdata

    gc.disable()  # it makes an object of each cell, and searching them takes a third of the time
    try:
        with warnings.catch_warnings(action="ignore"):  # of dates and tibbles, read by base type
            found = rdata.read_rds(path)
    finally:
        gc.enable()
    return (found.popitem()[1] if path.suffix == ".rda" else found).rename(columns=str)


def _read_r(path: Path) -> pd.DataFrame:
    """Parsing takes seconds, and a pinned file never changes."""
    key = sources.public_sources().at[path.name, "sha256"], pd.__version__
    return kept("parsed", key, lambda: _parse_r(path))


def _dates(days: pd.Series) -> pd.Series:
    return pd.to_datetime(days.astype(int), unit="D")


@_reads("lagged_severity_data.rds")
def weekly_tables(path: Path) -> dict[tuple[str, str], pd.DataFrame]:
    """Abbott and Funk's six weekly tables in `path`, by level ("utla" or "region") and ratio."""
    names = {"loc": "area", "cases": "primary", "deaths": "secondary", "prop_sgtf": "share"}
    tables = {}
    for ratio, level, table in _read_r(path)[["target", "loc", "data"]].to_numpy():
        table = table.rename(columns=str).rename(columns=names).astype({"area": str})
        table["date"] = _dates(table["week_infection"] + 7)
        tables[level, ratio] = table[[*names.values(), "date", "samples", "lag"]]
    return tables


@_reads(*AREA_FILES, *SGENE.values())
def alpha_areas(
    cases: Path, trusts: Path, mapping: Path, names: Path, early: Path, late: Path, vintage: str
) -> pd.DataFrame:
    """Daily counts by UTLA, with the S-gene results held on `vintage`, a date in `SGENE`.

    The files give the `cases` and deaths, admissions by `trusts`, their `mapping` to areas, the
    areas' `names`, and the `early` and `late` S-gene results. A week's S-gene counts are spread
    evenly over its days. An area that spans two regions has its rows pooled, and goes to the region
    that has most of its samples.
    """
    sgene = _read_r(dict(zip(SGENE, [early, late], strict=True))[vintage])
    sgene = sgene.assign(area=sgene["utla_name"].astype(str), week=_dates(sgene["week_specimen"]))
    sgene["sgtf"] = (sgene["prop_sgtf"] * sgene["samples"]).fillna(0)
    sgene["non_sgtf"] = sgene["samples"] - sgene["sgtf"]
    samples = sgene.groupby(["area", "nhser_name"])["samples"].sum().sort_values()
    region = samples.reset_index().groupby("area")["nhser_name"].last().astype(str)

    rows = _read_r(cases).rename(columns={"cases_new": "cases", "deaths_new": "deaths"})
    rows = rows.assign(area=rows["authority"].astype(str), date=_dates(rows["date"]))
    shares = _read_r(mapping).merge(_read_r(names))
    by_code = sgene.groupby("utla_code")["area"].first()
    shares["area"] = shares["geo_code"].map(by_code).fillna(shares["geo_name"]).astype(str)
    stays = _read_r(trusts).dropna(subset="all_adm")
    stays = stays.merge(shares, left_on="id", right_on="trust_code")
    stays = stays.assign(date=_dates(stays["date"]), admissions=stays["all_adm"] * stays["p_trust"])
    admissions = stays.groupby(["area", "date"])["admissions"].sum().round()

    rows = rows[rows["area"].isin(region.index)]
    rows = rows[rows["date"].between(sgene["week"].min(), stays["date"].max())]
    monday = rows["date"].dt.to_period("W").dt.start_time
    rows = rows.assign(region=rows["area"].map(region), week=monday)
    weekly = sgene.groupby(["area", "week"])[["sgtf", "non_sgtf"]].sum() / 7
    rows = rows.join(admissions, on=["area", "date"]).join(weekly, on=["area", "week"])
    columns = ["area", "region", "date", "cases", "admissions", "deaths", "sgtf", "non_sgtf"]
    return rows[columns].reset_index(drop=True)


@_reads("sgtf-2021-01-18.csv")
def alpha_counts(path: Path) -> pd.DataFrame:
    """The daily SGTF counts in `path`, by NHS region, from October 2020 to January 2021."""
    names = {"nhs_name": "region", "other": "non_sgtf"}
    return pd.read_csv(path, parse_dates=["date"]).rename(columns=names)


@_reads("sgtf_voc.csv")
def authors_curves(path: Path) -> pd.DataFrame:
    """Davies et al.'s fitted `variant` share and `p_voc` in `path`, by region and date."""
    names = {"group": "region", "vmd": "variant", "sgtfv": "p_voc"}
    return pd.read_csv(path, parse_dates=["date"]).rename(columns=names)[["date", *names.values()]]


@_reads("sgtf_voc_sequencing.csv")
def sequenced_share(path: Path) -> pd.DataFrame:
    """Dates by regions: Alpha's share of the sequences in `path` that have the deletion.

    After the last of them, the share is 1.
    """
    rows = pd.read_csv(path, parse_dates=["date"])
    rows["share"] = rows["voc"] / rows["sgtf"]
    share = rows.pivot(index="date", columns="group", values="share")
    share[share.index > "2020-12-31"] = 1
    return share.interpolate(limit_direction="both")


@_reads("ons_infection_survey_2021-01-29.xlsx")
def survey_share(path: Path) -> pd.DataFrame:
    """The Alpha-compatible share of typed infections in the ONS's `path`, by date and `area`."""
    sheet = pd.read_excel(path, "6d", header=None, engine="calamine")
    body = sheet[sheet[0].map(lambda cell: hasattr(cell, "year"))]
    frames = []
    for column, area in sheet.iloc[4, 1:].dropna().items():
        new, other = body[column].astype(float), body[column + 3].astype(float)
        place = {"area": area, "region": NHS_REGION_OF.get(area, area)}
        shares = {"date": pd.to_datetime(body[0]), "share": new / (new + other)}
        frames.append(pd.DataFrame(place | shares))
    return pd.concat(frames, ignore_index=True)


@_reads("utla_uk.shp", "utla_uk.shx", "utla_uk.dbf")
def boundaries(shp: Path, shx: Path, dbf: Path) -> pd.DataFrame:
    """England's UTLAs: a row for each `ring` of each `area`, named as in `alpha_areas`.

    The shapefile has its shapes in `shp`, their index in `shx` and their names in `dbf`.
    """
    import shapefile

    joined = dict.fromkeys(["Hackney", "City of London"], "Hackney and City of London")
    joined |= dict.fromkeys(["Cornwall", "Isles of Scilly"], "Cornwall and Isles of Scilly")
    with shp.open("rb") as shapes, shx.open("rb") as index, dbf.open("rb") as records:
        features = shapefile.Reader(shp=shapes, shx=index, dbf=records).shapeRecords()
    rings = [
        (joined.get(item.record["ctyua19nm"], item.record["ctyua19nm"]), ring)
        for item in features
        if item.record and item.shape and item.record["ctyua19cd"].startswith("E")
        for ring in np.split(np.array(item.shape.points), item.shape.parts[1:])
    ]
    return pd.DataFrame(rings, columns=["area", "ring"])


def _activity(path: Path) -> pd.DataFrame:
    """The file of counts by NHS region and day, with the regions as they are usually written."""
    names = {"pillar2_positives_pcr_all": "cases", "phe_admissions": "admissions"}
    rows = pd.read_csv(path, parse_dates=["date"]).rename(columns=names)
    region = rows["region"].str.replace("_", " ").str.title()
    region = region.str.replace(r" (Of|And) ", lambda word: word[0].lower(), regex=True)
    return rows.assign(region=region, area=region)[region != "England"]


@_reads("england_region_data.csv")
def delta_regions(activity: Path) -> pd.DataFrame:
    """Daily counts by NHS region, February to November 2021, from the file `activity`.

    `sgtf` holds those typed as Delta.
    """
    rows = _activity(activity).query("'2021-02-01' <= date <= '2021-11-21'")
    places = [f"ons_death_{place}" for place in ("hospital", "carehome", "noncarehome")]
    counts = {
        "deaths": rows[places].sum(axis=1),
        "sgtf": rows["n_symp_delta_variant"].fillna(0),
        "non_sgtf": rows[["n_symp_alpha_variant", "n_symp_wildtype_variant"]].sum(axis=1),
    }
    given = rows[["area", "region", "date", "cases", "admissions"]]
    return given.assign(**counts).reset_index(drop=True)


@_reads(*OMICRON_FILES)
def omicron_ages(sgtf: Path, activity: Path) -> pd.DataFrame:
    """`omicron_regions` in three age groups, from the same files `sgtf` and `activity`.

    The file of tests is incomplete in its last days, so it gives only each week's mix of ages.
    """
    tests = pd.read_csv(sgtf, parse_dates=["date"]).query("date >= '2021-06-01'")
    key, counts, groups = ["region", "date"], _activity(activity), []
    for name, (tested, admitted) in OMICRON_AGES.items():
        own = tests[tests["age_group"].isin(tested)].groupby(key)
        admissions = counts[[f"admissions_{band}" for band in admitted]].sum(axis=1)
        group = counts[["area", *key, "cases"]].assign(age_group=name, admissions=admissions)
        groups.append(group.merge(own[["sgtf", "non_sgtf", "total_cases"]].sum().reset_index()))
    rows = pd.concat(groups, ignore_index=True)
    found, week = rows.pop("total_cases"), [rows["region"], rows["date"].dt.to_period("W")]
    mix = found.groupby([*week, rows["age_group"]]).transform("sum")
    rows["cases"] *= mix / found.groupby(week).transform("sum")
    return rows.astype({"age_group": pd.CategoricalDtype(list(OMICRON_AGES))})


@_reads(*OMICRON_FILES)
def omicron_regions(sgtf: Path, activity: Path) -> pd.DataFrame:
    """Daily counts by NHS region, to 9 January 2022.

    The file `sgtf` gives the S-gene results, and `activity` the cases and admissions.
    """
    tests = pd.read_csv(sgtf, parse_dates=["date"]).query("region != 'England'")
    tests = tests.groupby(["region", "date"])[["sgtf", "non_sgtf"]].sum().reset_index()
    counts = _activity(activity)[["date", "region", "admissions", "cases"]]
    rows = counts.merge(tests, how="left").assign(area=lambda rows: rows["region"])
    return rows[rows["date"].between("2021-06-01", tests["date"].max())].reset_index(drop=True)


@_reads("divine_demographic.rda", "divine_end_followup.rda", "divine_vaccine.rda")
def divine(*paths: Path) -> pd.DataFrame:
    """The DIVINE cohort, joined from the three files in `paths`.

    It has `wave`, `centre`, `age`, `sex`, `vaccinated`, `outcome` and `stay`.
    """
    rows = functools.reduce(pd.merge, map(_read_r, paths))
    died, left = rows["exitus"] == "Yes", rows["discharge"] == "Yes"
    outcome = np.select([died, left], ["death", "discharge"], "")
    return pd.DataFrame(
        {
            "wave": pd.Categorical(rows["covid_wave"].astype(str)),
            "centre": pd.Categorical(rows["center"].astype(str)),
            "age": rows["age"],
            "sex": pd.Categorical(rows["sex"].astype(str)),
            "vaccinated": pd.Categorical(rows["vaccine"].astype(str), ["No", "Yes"]),
            "outcome": pd.Categorical(outcome, ["death", "discharge", "censored"]),
            "stay": rows["exitus_days"].where(died, rows["discharge_days"]),
        }
    )


def within_reach(study: Study) -> bool:
    """Whether the public line list that a `study` names is here, or could be downloaded."""
    return not sources.fetch(list(study.pinned.values()))

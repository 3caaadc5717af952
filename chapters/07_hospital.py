# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (hospital)=
# # Death and discharge in hospital
#
# How did the risk of death after admission change from month to month, and with vaccination? Following
# {cite:t}`kirwan2022`, this chapter treats discharge as a {term}`competing risk`. It needs a line list
# of admissions with their outcomes. It compares months, not variants, so it bears on a variant only
# through the calendar.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError

study = data.load_study()
page = report.Page("hospital", study)
MEASURES = {
    "hfr": "Fatality risk",
    "stay_death": "Median stay before death",
    "stay_discharge": "Median stay before discharge",
}
resamples = 100 if study.quick else 500

# %% [markdown]
# ## The cohort
#
# Follow-up runs from admission to death, discharge or a cap, and a stay of 0 days counts as half a
# day. Where the columns allow, a death within 14 days of discharge and 90 of the test counts as a
# death; vaccination status is set at the test date from the dates of the doses; and hospital load is
# a trust's admissions in the surrounding seven days, as a share of its busiest seven.

# %%
cohort = data.load(study, "hospital")
rows = cohort.rows
factors = page.available(
    rows, "age_group", "sex", "ethnicity", "region", "comorbidity", "load"
)
others = page.available(rows, "imd_quintile", "vaccination", "route")

# %% tags=["hide-input"]
page.uses(
    cohort.source,
    "The records are confidential, so these admissions were generated with the published hazard ratios as their truth. Any likeness to the paper is built in.",
)
page.flow(cohort.excluded, len(rows), "Admissions")
page.say(f"Follow-up is capped at {study.hospital_follow_up_days} days.")
page.changes(cohort.amended)
if not page.hide.small(len(rows)):
    page.record("admissions", "Admissions in the cohort", len(rows))
outcomes = report.cohort_table(rows, [*factors, *others, "month"], "outcome", page.hide)
page.table(
    outcomes.rename(columns=str.capitalize),
    "Outcomes by characteristic, with each row's percentages.",
    grouped=True,
)

# %% [markdown]
# ## Fatality risk and length of stay
#
# With $n_j$ patients in hospital on day $t_j$, of whom $d_j$ die, and $S$ the share not yet dead or
# discharged, the Aalen-Johansen estimate of the share who have died is
#
# $$F(t) = \sum_{t_j \le t} S(t_{j-1})\,\frac{d_j}{n_j}.$$
#
# The fatality risk is the curve's last value. An outcome's median stay is where its curve reaches
# half its last value, interpolated linearly, with a bootstrap interval.

# %%
monthly = models.hospital_outcomes(
    rows, ["month"], resamples=resamples, seed=study.seed
)


# %% tags=["hide-input"]
def concealed(estimates, hidden):
    """Blank the estimates whose deaths or discharges are in `hidden`, a mask for each outcome."""
    hide = np.where(
        estimates["measure"] == "stay_discharge", hidden["discharge"], hidden["death"]
    )
    hide |= page.hide.small(
        estimates["people"],
        estimates["events"],
        estimates["people"] - estimates["events"],
    )
    estimates = estimates.assign(hidden=hide, name=estimates["measure"].map(MEASURES))
    estimates.loc[hide, report.INTERVAL] = np.nan
    stays, risks = (
        report.intervals(estimates, "days"),
        report.intervals(estimates, "percent"),
    )
    text = risks.where(estimates["measure"] == "hfr", stays).mask(
        estimates["events"] == 0, "–"
    )
    return estimates.assign(text=text.mask(hide, report.HIDDEN))


def monthly_chart(frame, **roles):
    frame = frame.assign(
        date=pd.to_datetime(frame["month"].astype(str)),
        name=frame["measure"].map(MEASURES),
    )
    frame.loc[frame["measure"] == "hfr", report.INTERVAL] *= 100
    frame["name"] = frame["name"].replace({"Fatality risk": "Fatality risk (%)"})
    return page.chart("Month of admission", "Per cent, or days", free=True).add(
        frame, "date", panel="name", **roles
    )


by_month = (outcomes.loc["month"] == report.HIDDEN).reindex(
    monthly["month"], columns=["death", "discharge"], fill_value=False
)
monthly = concealed(monthly, by_month)
for row in monthly.itertuples():
    page.record(
        f"{row.measure}.{row.month}",
        f"{row.name}, {row.month}",
        (row.estimate, row.lower, row.upper),
    )
risks = monthly.query("measure == 'hfr'").dropna(subset="estimate").set_index("month")
if len(risks) > 1:
    high, low = risks["estimate"].idxmax(), risks["estimate"].idxmin()
    page.say(
        f"The fatality risk was highest for admissions in {pd.Timestamp(high):%B %Y}, at **{report.intervals(risks, 'percent')[high]}**, and lowest in {pd.Timestamp(low):%B %Y}, at **{report.intervals(risks, 'percent')[low]}**."
    )
page.figure(
    monthly_chart(monthly, mark="points"),
    "Fatality risk and median stays by month of admission, with 95% intervals.",
)
cells = monthly.pivot(index="month", columns="name", values="text")
page.table(
    cells.rename_axis("Month"),
    "The same estimates, with stays in days. A dash marks too little to estimate.",
)

# %% tags=["alpha", "hide-input"]
paper = data.published("estimates")
paper = paper.join(
    paper["id"].str.extract(r"hospital\.(?P<measure>hfr|stay_\w+)\.(?P<month>.+)")
).dropna(subset="month")
page.figure(
    monthly_chart(paper, mark="points"),
    "The real figures, as published by Kirwan et al. Their stays attach each step to the day before it, and so run up to a day shorter than this book's would.",
    "published",
)

# %% [markdown]
# ### By month and characteristic
#
# These estimates adjust for nothing else. The figures show the estimates, and the folded tables add
# their intervals.

# %% tags=["hide-input"]
for factor in factors:
    estimates = models.hospital_outcomes(
        rows, [factor, "month"], resamples=resamples, seed=study.seed
    )
    cell, hidden = list(zip(estimates[factor], estimates["month"], strict=True)), {}
    for outcome in ("death", "discharge"):
        counts = report.cross_table(
            rows.assign(had=rows["outcome"] == outcome), [factor], "month", "had"
        )
        mask = page.hide.withhold(counts).loc[factor]
        hidden[outcome] = (
            np.array([mask.at[place] for place in cell], bool)
            | estimates["month"].isin(by_month.index[by_month[outcome]]).to_numpy()
        )
    estimates, name = concealed(estimates, hidden), report.heading(factor)
    drawn = estimates.assign(
        lower=np.nan,
        upper=np.nan,
        estimate=estimates["estimate"].where(estimates["events"] >= 5),
    )
    every = (
        estimates[[factor, "measure"]]
        .drop_duplicates()
        .merge(monthly[["month"]].drop_duplicates(), "cross")
    )
    page.figure(
        monthly_chart(every.merge(drawn, "left"), hue=factor),
        f"{name}: fatality risk and median stays by month. Points with under five outcomes are not drawn.",
    )
    cells = estimates.pivot(index=["month", factor], columns="name", values="text")
    page.table(
        cells.rename_axis(["Month", name]),
        f"{name}: estimates by month, with 95% intervals.",
        grouped=True,
    )

# %% [markdown]
# ### Why not Kaplan-Meier?
#
# One minus the Kaplan-Meier curve treats discharged patients as if they were still at the risk of
# those who stay. It therefore overstates the share who die.

# %% tags=["hide-input"]
rows = rows.assign(died=rows["outcome"] == "death", everyone="All")
right, wrong = (
    models.aalen_johansen(rows, ["everyone"]),
    models.kaplan_meier(rows, ["everyone"]),
)
chart = page.chart("Days since admission", "Share who have died", scale="percent")
chart.add(page.hide.coarsen(right, []), "time", "step", label="Aalen-Johansen")
chart.add(page.hide.coarsen(wrong, []), "time", "step", label="1 minus Kaplan-Meier")
if not page.hide.small(rows["died"].sum(), (~rows["died"]).sum()):
    page.figure(
        chart,
        f"The two curves for the whole cohort end at {right['estimate'].iloc[-1]:.1%} and {wrong['estimate'].iloc[-1]:.1%}.",
    )

# %% [markdown]
# ## Adjusted comparisons
#
# The Fine-Gray model {cite:p}`fine1999` acts on $F$ itself, so a {term}`sub-distribution hazard ratio` above
# 1 means that more patients die:
#
# $$1 - F(t \mid x) = \{1 - F_s(t)\}^{\exp(\beta^\top x)}.$$
#
# Each stratum $s$ has its own baseline. Ties follow Efron's rule, and errors are clustered by patient.
# Beside it go the *cause-specific* ratios, from Cox models of the daily rates of death and of
# discharge among those still in hospital.

# %%
adjust = page.available(
    rows, "sex", "ethnicity", "imd_quintile", "comorbidity", "load", quietly=True
)


def compare(rows, exposure, third, adjust=adjust, strata=("age_group", "region")):
    if rows[exposure].nunique() < 2:
        raise AnalysisError(f"`{exposure}` has only one level")
    formula = " + ".join([exposure, *adjust])
    options = {
        "strata": page.available(rows, *strata, third, quietly=True),
        "cluster": "id",
    }
    fits = {"Sub-distribution: death": models.fine_gray(formula, rows, **options)}
    for outcome in ("death", "discharge"):
        if (had := rows["outcome"] == outcome).any():
            fits[f"Cause-specific: {outcome}"] = models.cox(
                formula, rows.assign(died=had), **options
            )
    return fits


# %% tags=["hide-input"]
def present(fits, exposure, reference, id_, names=None, terms=adjust):
    """Record and show one comparison, and return its Fine-Gray fit."""
    main, parts = fits["Sub-distribution: death"], []
    if (deaths := main.deaths_by(exposure).get(reference, 0)) == 0 or page.hide.small(
        deaths
    ):
        remedy = ". Set another `reference_month`" * (exposure == "month")
        raise AnalysisError(f"the reference, {reference}, has too few deaths{remedy}")
    for model, fit in fits.items():
        ratios = pd.concat(
            {term: fit.ratios(term) for term in [exposure, *terms]},
            names=["factor", "level"],
        )
        ratios = ratios.assign(model=model, hidden=page.hide.small(ratios["deaths"]))
        parts.append(page.hide.blank(ratios, ratios["deaths"]).reset_index())
    ratios = pd.concat(parts, ignore_index=True)
    kinds = {
        "Sub-distribution: death": "shr",
        "Cause-specific: death": "cause_specific.death",
        "Cause-specific: discharge": "cause_specific.discharge",
    }
    for row in ratios.dropna().itertuples():
        place = (
            f"{exposure}.{(names or {}).get(row.level, row.level)}"
            if row.factor == exposure
            else f"{exposure}_model.{row.factor}.{report.slug(row.level)}"
        )
        page.record(
            f"{id_}{kinds[row.model]}.{place}",
            f"{row.model}, {report.heading(row.factor)} {row.level}",
            (row.estimate, row.lower, row.upper),
        )
    found = ratios.query(
        "model == 'Sub-distribution: death' and factor == @exposure"
    ).dropna()
    if len(found):
        far = found.loc[np.abs(np.log(found["estimate"])).idxmax()]
        text = report.interval(far[report.INTERVAL])
        page.say(
            f"Against “{reference}”, the largest difference is for “{far['level']}”: a sub-distribution hazard ratio of **{text}**."
        )
    page.fit_notes(main.rows, main.left_out, main.notes)
    own = ratios[ratios["factor"] == exposure].sort_values(
        "level", kind="stable", key=None if exposure == "month" else np.zeros_like
    )
    page.figure(
        report.forest(own, "level", "Hazard ratio", panel="model"),
        f"{report.heading(exposure)}: adjusted hazard ratios against “{reference}”, with 95% intervals.",
    )
    ratios["text"] = report.intervals(ratios).mask(ratios["hidden"], report.HIDDEN)
    page.table(
        ratios.pivot_table("text", ["factor", "level"], "model", "first", sort=False),
        "Every term of the three models. The first group of each is its reference.",
        grouped=True,
    )
    return main, ratios.query(
        "model == 'Sub-distribution: death' and factor != @exposure"
    )


# %% [markdown]
# ### By month
#
# The strata are age, region and vaccination status.

# %%
reference, by_month_fit = study.reference_month or rows["month"].cat.categories[0], None
with page.optional("The comparison of months"):
    fits = compare(
        rows.assign(month=data.with_first(rows["month"], reference)),
        "month",
        "vaccination",
    )
    by_month_fit, terms = present(fits, "month", reference, "")

# %% tags=["hide-input"]
if by_month_fit and len(terms):
    terms = terms.assign(factor=terms["factor"].map(report.heading))
    page.figure(
        report.forest(terms, "level", "Sub-distribution hazard ratio", group="factor"),
        "The adjustment terms of the model of months.",
    )

# %% [markdown]
# ### By vaccination
#
# The strata are age, region and month, from the first month with a vaccinated admission.

# %%
with page.optional("The comparison by vaccination"):
    page.require(rows, "vaccination")
    month = rows["month"].astype(str)
    vaccinated = month[
        rows["vaccination"].notna() & (rows["vaccination"] != "Unvaccinated")
    ]
    recent = rows[month >= (study.vaccination_start or min(vaccinated, default=""))]
    ids = dict(
        zip(
            rows["vaccination"].cat.categories,
            ["none", "dose1_early", "dose1", "dose2"],
            strict=True,
        )
    )
    present(
        compare(recent, "vaccination", "month"), "vaccination", "Unvaccinated", "", ids
    )

# %% tags=["alpha", "hide-input"]
paper = data.published("estimates").query("id.str.startswith('hospital.shr')")
paper = paper.assign(
    term=paper["id"].str.split(".").str[2].map(report.heading),
    level=paper["label"].str.split(", ").str[1],
)
page.figure(
    report.forest(paper, "level", "Sub-distribution hazard ratio", group="term"),
    "The real hazard ratios, as published by Kirwan et al., against June 2020 and the unvaccinated.",
    "published",
)

# %% [markdown]
# ## Checks
#
# ### Does the model match the curves?
#
# The Fine-Gray model's predictions, averaged over a month's patients, should follow that month's
# Aalen-Johansen curve, which assumes no model.

# %% tags=["hide-input"]
with page.optional("The comparison of curves"):
    if by_month_fit is None:
        raise AnalysisError("the model of months could not be fitted")
    months = risks.index[
        np.unique(
            np.linspace(0, len(risks) - 1, min(len(risks), 6)).round().astype(int)
        )
    ]
    chart, days = (
        page.chart("Days since admission", "Share who have died", scale="percent"),
        np.arange(61),
    )
    for month in months:
        among = (rows["month"] == month) & by_month_fit.complete
        if among.any():
            curve = page.hide.coarsen(models.aalen_johansen(rows[among], ["month"]), [])
            chart.add(
                curve.query("time <= 60").assign(month=month),
                "time",
                "step",
                panel="month",
                label="Aalen-Johansen",
            )
            predicted = (
                by_month_fit.mean_incidence(among, days)
                .rename_axis("time")
                .reset_index(name="estimate")
            )
            chart.add(
                predicted.assign(month=month)[:: 10 if page.hide.threshold else 1],
                "time",
                "dashed",
                panel="month",
                label="Fine-Gray",
            )
    page.figure(
        chart, "Predicted and observed curves for months spread across the study."
    )

# %% [markdown]
# ### Epidemic phase
#
# If those who die reach symptoms faster or slower than others, a month of onset holds too many or too
# few of them while the epidemic grows or shrinks {cite:p}`seaman2021`. The gap is unknown, so the
# onset of those who died is moved back by 0 to 4 days, and the model is refitted by month of onset.
# Moving back corrects for a longer incubation in fatal cases; a shorter one would bias the other way.

# %%
shifted = []
with page.optional("The epidemic phase analysis"):
    page.require(rows, "onset_date")
    strata = page.available(rows, "age_group", "region", "vaccination", quietly=True)
    for shift in range(5):
        onset = data.onset_month(rows, shift)
        if reference not in onset.cat.categories:
            raise AnalysisError(f"no onset falls in the reference month, {reference}")
        moved = rows.assign(onset=data.with_first(onset, reference))
        fit = models.fine_gray(
            " + ".join(["onset", *adjust]), moved, strata=strata, cluster="id"
        )
        page.hide.require([fit.deaths_by("onset")[reference]])
        shifted.append(fit.ratios("onset", reference).assign(shift=shift))

# %% tags=["hide-input"]
if len(shifted) == 5:
    frame = (
        pd.concat(shifted)
        .rename_axis("month")
        .reset_index()
        .sort_values(["month", "shift"])
    )
    frame = page.hide.blank(frame, frame["deaths"])[
        frame["month"].isin(rows["month"].cat.categories)
    ]
    for row in frame.dropna().itertuples():
        page.record(
            f"phase.shift{row.shift}.{row.month}",
            f"Onset in {row.month}, deaths moved back {row.shift} days",
            (row.estimate, row.lower, row.upper),
        )
    chart = page.chart(
        "Month of onset", "Sub-distribution hazard ratio", scale="ratio", columns=1
    )
    chart.add(
        frame.assign(shift=frame["shift"].map("Shift of {}".format)),
        "month",
        "points",
        hue="shift",
    )
    page.figure(
        chart,
        f"Hazard ratios against {reference} by month of onset, under each shift in days.",
    )

# %% [markdown] tags=["alpha"]
# ## A real cohort: DIVINE
#
# The same functions run on the DIVINE cohort of adults admitted with COVID-19 to five Spanish
# hospitals {cite:p}`pallares2023`. It records waves, not dates or variants.

# %% tags=["alpha", "hide-input"]
if (divine := data.divine_cohort(study.hospital_follow_up_days)) is None:
    page.note("This section is left out: the public DIVINE files are absent.")
else:
    page.uses("real", "")
    real = divine.rows.assign(id=divine.rows.index)
    page.flow(divine.excluded, len(real), "Admissions")
    cells = {}
    for factor in ("wave", "age_group", "vaccinated"):
        estimates = models.hospital_outcomes(
            real, [factor], resamples=resamples, seed=study.seed
        )
        estimates = concealed(estimates, {"death": False, "discharge": False})
        cells[factor] = estimates.pivot(index=factor, columns="name", values="text")
        for row in estimates.itertuples():
            level = getattr(row, factor)
            page.record(
                f"divine.{row.measure}.{factor}.{report.slug(level)}",
                f"DIVINE: {row.name}, {report.heading(factor)} {level}",
                (row.estimate, row.lower, row.upper),
            )
    page.table(
        pd.concat(cells, names=["factor", "level"]),
        "Fatality risk and median stays in days. Vaccination was recorded only in the last two waves.",
        grouped=True,
    )
    chart = page.chart("Days since admission", "Share who have died", scale="percent")
    page.figure(
        chart.add(models.aalen_johansen(real, ["wave"]), "time", "step", hue="wave"),
        "Aalen-Johansen curves by wave, unadjusted.",
    )
    page.say(
        "The models below adjust for sex, within strata of age and hospital; that of vaccination is also stratified by wave."
    )
    options = {"adjust": ["sex"], "strata": ["age_group"]}
    waves = {level: report.slug(level) for level in real["wave"].cat.categories}
    present(
        compare(real, "wave", "centre", **options),
        "wave",
        "Wave 1",
        "divine.",
        waves,
        ["sex"],
    )
    options["strata"] = ["age_group", "wave"]
    present(
        compare(real, "vaccinated", "centre", **options),
        "vaccinated",
        "No",
        "divine.",
        {"Yes": "yes"},
        ["sex"],
    )

# %% [markdown]
# ## Limits
#
# - A month stands for its variant, and also for its treatments, its patients and its pressure on beds.
# - Everyone here was ill enough to be admitted. A vaccine or a variant that changes who is admitted
#   changes this risk without changing the disease.
# - Censoring is assumed to be unrelated to the outcome, and the same in every group.

# %% tags=["remove-input"]
page.finish()

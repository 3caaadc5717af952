# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,severity,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   severity:
#     inputs:
#     - community
#     - surveillance
#     public: true
#     results:
#     - cox
#     - descriptives
#     - hospital
#     - misclassification
#     - population
#     - sensitivity
#     seconds: 22
#     study: alpha
# ---

# %% [markdown]
# (papers)=
# # Beside the papers: what public data can repeat
#
# The line lists of {cite:t}`davies2021` and {cite:t}`kirwan2022` are not in this book, so the
# chapters on them ran on simulations, which say nothing about Alpha. The first has an anonymised
# release, which a study can name as its own data. But some real counts of the same tests are
# public, and so is another country's hospital cohort. This chapter takes those as far as they go.

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
import seaborn.objects as so
import statsmodels.api as sm
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from helpers.models import priors
from helpers.report.maps import ONS_CREDIT

study = data.load_study()
page, words = report.Page("papers", study, results="descriptives"), report.Words(study)
if not study.is_alpha:
    raise CannotSay("it belongs to the built-in study, and does not use your data")
areas, counts = data.load(study, "surveillance"), data.load(study, "sgtf_counts")
rings, survey = data.public.boundaries(), data.public.survey_share()
sequenced = data.public.sequenced_share()
divine = data.divine_cohort(study.hospital_follow_up_days)
has = {
    "map": areas.source == "real" and rings is not None,
    "survey": counts.source == "real" and survey is not None,
    "sequences": sequenced is not None,
    "later": areas.source == "real",
    "divine": divine is not None,
}
report.only_if(**has)
if not all(has.values()):
    report.note("**Some analyses are left out,** as their public files are absent.")

# %% [markdown]
# ## Did Alpha's cases die more often?
#
# Supplementary Table 2 of {cite:t}`davies2021` gives deaths and days of follow-up in
# {term}`strata <stratum>` of period, region, age and deprivation. The Mantel-Haenszel ratio
# compares the rates with and without {term}`SGTF` inside each, and pools those comparisons. A
# Poisson regression in statsmodels, with a term for each stratum, should give nearly the same.

# %%
cells = data.published("davies_strata").eval("survivors = tests - deaths")
strata = ["start", "regions", "age_group", "imd_group"]
rate_ratio = models.mantel_haenszel(cells, "sgtf", strata)

cells["stratum"] = cells.groupby(strata).ngroup()
has_deaths = cells.groupby("stratum")["deaths"].transform("sum") > 0
informative = cells[has_deaths & (cells["days"] > 0)]
poisson = sm.GLM.from_formula(
    "deaths ~ sgtf + C(stratum)",
    informative,
    family=sm.families.Poisson(),
    exposure=informative["days"],
).fit()

page.reads("published")
report.finding(page, "The rate ratio of death with Alpha", rate_ratio)
page.say(f"The Poisson regression gives {np.exp(poisson.params['sgtf']):.2f}.")
of = {"outcome": "death", "comparison": "people", "analysis": "rate_ratio"}
page.record("published.rate_ratio", "Rate ratio with Alpha", rate_ratio, **of)

# %% [markdown]
# That is below the paper's hazard ratio of 1.55, whose model matched on the local authority and the
# day of the test, and adjusted for exact age. These strata are far coarser, and may leave some
# {term}`confounding` in. Their worth is that anyone can work the ratio out from a printed table.
#
# ## What did it mean for one person?
#
# The paper's Table 1 turns its ratio into risks, by $1 - (1 - r)^{\mathrm{HR}}$, from the baseline
# risks $r$ of people tested before Alpha was common. Repeating that arithmetic should give back the
# table, apart from rounding. The ratio is the same at every age, but what it adds is not.

# %%
table = data.published("davies_absolute_risk").set_index(["sex", "age_group"])
paper = data.published("estimates").set_index("id")[report.INTERVAL]
ratios = {
    "sgtf_complete": models.Estimate(*paper.loc["cox.sgtf"]),
    "pvoc_ipw": models.Estimate(*paper.loc["misclassification.pvoc.ipw"]),
}


def risk_with_alpha(model):
    baseline = table.loc[table["model"] == model, "baseline_percent"] / 100
    return models.absolute_risk(baseline, ratios[model], delta=True)


risks = models.grid(risk_with_alpha, model=list(ratios))

# %% tags=["hide-input"]
page.reads("published")
VERSIONS = {"sgtf_complete": "Complete cases", "pvoc_ipw": "Corrected and weighted"}
named = risks.assign(version=risks["model"].map(VERSIONS))
id_ = "published.risk.{model}.{sex:slug}_{age_group:slug}"
page.record_each(named, id_, "28-day risk, {sex} {age_group}, {version}", results="cox")
printed = data.published("davies_absolute_risk", as_printed=True).query(
    "model == 'sgtf_complete'"
)
limits = printed["lower_percent"] + "% to " + printed["upper_percent"] + "%)"
beside = printed[["sex", "age_group"]].assign(
    Before=printed["baseline_percent"] + "%",
    Published=printed["estimate_percent"] + "% (" + limits,
    Recomputed=report.intervals(
        risks.query("model == 'sgtf_complete'"), "percent"
    ).to_numpy(),
)
caption = "The risk of death within 28 days of a positive test, before Alpha and with it, from the complete cases."
page.table(beside, caption, grouped=True)

# %% [markdown]
# ## Checks
#
# The first page quotes the paper's ratio, which cannot have the scrutiny of one of our own. The
# paper's model lacks long-term illness, and we cannot add that without the records. The
# {term}`E-value` says how strong a confounder it would have to be. Nor can we test whether
# {term}`epidemic phase` explains it.
#
# So the first page's {term}`range` has only the standing allowance of 12%. The paper matched on the
# day of the test, and lacked vaccination. A ratio of our own would get an allowance for each, so we
# also work out the range with those, at the authors' rate of growth.


# %%
def has_confounders(outcome):
    adjusted_for = ["age", "sex", "deprivation", "ethnicity", "residence"]
    wanted = ["age", "comorbidity"]
    lacking = [name for name in wanted if name not in adjusted_for]
    _, strength = models.e_value(ratios["sgtf_complete"])
    return report.Check(
        bool(lacking), {"lacking": lacking, "strength": strength}, wanted
    )


def survives_timing(outcome):
    raise CannotSay("the ratio is quoted from the paper, and not refitted")


page.reads("published")
page.checks("people.published_confounders", has_confounders, ["death"])
page.checks("people.published_quoted", survives_timing, ["death"])

# %%
growth = np.exp(paper["estimate"].filter(like="misclassification.slope.").median())
assumed = recipes.Assumptions()
standing, timing = report.SIMILAR[1] ** 0.5, growth**assumed.unknown_days
allowances = [
    report.Allowance(standing, standing),
    report.Allowance(timing, timing),
    report.Allowance(assumed.lacking**0.5, assumed.lacking),  # no vaccination
]
allowance = report.Allowance.combined(allowances)
stricter = report.widened(ratios["sgtf_complete"], allowance)
word = report.weekly_word(ratios["sgtf_complete"], allowance)
sure = report.confidence(
    ratios["sgtf_complete"], allowance, [*page.ledger.checks.values()]
)
page.say(
    f"That range is **{stricter.lower:.2f} to {stricter.upper:.2f}**, which is “{word}” with {sure} confidence."
)

# %% [markdown] tags=["if-map"]
# ### Who has an S-gene result?
#
# Only some laboratories used the assay that shows the {term}`marker`, so some parts of the country
# stand in for the rest. That does not by itself bias a comparison made within areas, but it decides
# whose ratio is being estimated. The boundaries come from the Office for National Statistics,
# contain Ordnance Survey data, and are used under the [Open Government Licence
# v3.0](https://www.nationalarchives.gov.uk/doc/open-government-licence/version/3/).

# %% tags=["if-map"]
if has["map"]:
    window = areas.rows[areas.rows["date"].between("2020-11-02", "2021-01-03")]
    totals = window.groupby("area", observed=True)[["variant", "other", "cases"]].sum()
    coverage = (totals["variant"] + totals["other"]) / totals["cases"]

    label = "Cases with an S-gene result"
    page.record("coverage.median", f"{label}, median UTLA", coverage.median(), "real")
    page.say(f"In the middle area, **{coverage.median():.0%} of cases** have one.")
    drawing = report.choropleth(rings, coverage, label, credit=ONS_CREDIT)
    caption = (
        f"{label}, by upper-tier local authority, 2 November 2020 to 3 January 2021."
    )
    page.figure(drawing, caption, source="real")

# %% [markdown] tags=["if-survey"]
# ### Were the people tested typical?
#
# If Alpha's mild infections were more often missed, those that were found would look more deadly.
# The Office for National Statistics tested a random sample of households, ill or not. That survey
# counts people who are still positive, so it should trail a growing variant a little. Tests that
# lagged behind it, or levelled off at another height, would be a warning. Each of its nine regions
# is set beside the nearest NHS region.

# %% tags=["if-survey"]
if has["survey"]:
    tested = counts.rows.eval("tests = variant / (variant + other)")[
        ["region", "date", "tests"]
    ]
    days = survey.merge(tested).rename(
        columns={"share": "Random survey", "tests": "Community tests"}
    )
    gap = 100 * (days["Community tests"] - days["Random survey"]).mean()
    page.say(
        f"On average, Alpha's share of community tests differs from the survey's by **{gap:+.0f} percentage points**."
    )

    both = days.melt(
        ["area", "date"], ["Community tests", "Random survey"], "sample", "estimate"
    )
    plot = so.Plot(both, x="date", y="estimate", color="sample").facet("area", wrap=3)
    plot = plot.add(so.Line()).scale(y=report.PERCENT)
    plot = plot.label(x="Date", y="Alpha's share")
    page.figure(plot, "Alpha in community tests and in the survey.", both, "real")

# %% [markdown] tags=["if-sequences"]
# ### Does sequencing give the same correction?
#
# The {ref}`correction for false markers <misclassification>` leans on a growth model. England also
# sequenced a sample of its tests, which measures {term}`p_VOC` with no model: it is Alpha's share
# of the sequences that have the deletion. Those shares are real, but the tests that we apply them
# to are simulated. So this shows only how far a ratio depends on the source of p_VOC.


# %% tags=["if-sequences"]
def hazard_ratio(exposure, sample):
    return known.varied(replace(known.design, weights=sample), exposure).ratio


if has["sequences"]:
    main = recipes.main_fit(study, "death")
    weight = recipes.typed_weight(main, main.design.missingness)
    chance = models.variant_probability(main.people.rows, sequenced)
    known = main.varied(typed_weight=weight, p_voc=chance)

    exposures = {"By sequencing": "p_voc", "The marker alone": "variant"}
    samples = {"complete": None, "ipw": "typed_weight"}
    corrected = models.grid(hazard_ratio, exposure=exposures, sample=samples)

# %% tags=["hide-input", "if-sequences"]
if has["sequences"]:
    page.reads(main.cohort)
    page.estimates(
        corrected, "Hazard ratios, with 95% intervals.", ["sample"], "exposure"
    )
    page.failures(corrected)
    ours, label = (
        corrected.query("exposure == 'By sequencing'"),
        "{label} by sequencing, {sample}",
    )
    page.record_each(
        ours, "pvoc.{sample}_sequencing", label, results="misclassification"
    )
    page.record_each(ours, "pvoc.sequencing.{sample}", label, results="sensitivity")

# %% [markdown] tags=["if-later"]
# ## Two more weeks of counts
#
# {cite:t}`abbott2021` did not archive their daily table, so the book rebuilds it from the UK
# dashboard, with the S-gene results held on 13 January 2021. A file from two weeks later also
# survives. How far would it have moved the {ref}`adjusted convolution <population>` of deaths on
# cases? The windows share most of their data, so if the model is right, each estimate should lie
# inside the earlier intervals. A drift means that something outside the model was changing too.


# %% tags=["if-later"]
def effect(scope, window):
    daily = data.daily_series(
        later, "cfr", "region" if scope == "region" else "area", *window
    )
    days, prior = data.convolution_series(daily).rows, priors.convolution("cfr")
    sampling = models.Sampling.of(study.seed, study.quick)
    return models.severity_ratio(
        days, "convolution", "adjusted", prior, sampling
    ).summary("effect")


if has["later"]:
    later = data.alpha_vintage(study, "2021-01-27")
    dates = data.within(areas.rows, study.population_start, study.population_end)[
        "date"
    ]
    first_day, last_day, week = dates.min(), dates.max(), pd.Timedelta(weeks=1)
    spans = [(first_day, last_day + more * week) for more in (-2, -1, 0, 1, 2)]
    spans += [(first_day + week, last_day + 2 * week)]
    windows = {
        f"{start:%d %b %Y} to {end:%d %b %Y}": (start, end) for start, end in spans
    }
    scopes = ["region"] if study.quick else ["region", "utla"]
    effects = models.grid(effect, "Windows", study.jobs, scope=scopes, window=windows)

# %% tags=["hide-input", "if-later"]
if has["later"]:
    page.reads("real")
    for scope in scopes:
        with page.optional("This comparison"):
            before, after = (
                models.pick(effects, scope=scope, window=[*windows][n]) for n in (2, 4)
            )
            place = (
                "inside"
                if before.lower <= after.estimate <= before.upper
                else "outside"
            )
            moved = f"from {page.hide.text(before)} to {page.hide.text(after)}"
            page.say(
                f"{words.key(scope)}, two more weeks take the effect {moved}, **{place} the earlier interval**."
            )
    dated = effects.join(
        pd.DataFrame(spans, list(windows), ["first", "last"]), on="window"
    )
    id_ = "window.s_gene_file_of_27_january.{first:%Y%m%d}_{last:%Y%m%d}.{scope}.cfr"
    label = "Adjusted convolution, CFR, later file: {window}, {scope}"
    page.record_each(dated, id_, label, results="population")
    forest = report.forest(
        page.safe(effects), "window", "Odds ratio", panel="scope", shared=True
    )
    page.figure(
        forest,
        "The effect with the S-gene file of 27 January, with 95% credible intervals.",
    )
    page.failures(effects)

# %% [markdown] tags=["if-divine"]
# ## A real hospital cohort
#
# Here the {ref}`hospital chapter's methods <hospital>` meet real admissions: the DIVINE cohort of
# adults with COVID-19 in five Spanish hospitals {cite:p}`pallares2023`. It records waves, not
# variants, so it says nothing about Alpha.
#
# We compare waves and vaccination, first crudely, and then within age group and hospital, adjusting
# for sex, and for vaccination within wave too. Vaccination was recorded only in the last two waves,
# and the vaccinated were older. The gap between its two answers is the difficulty that a comparison
# of variants has too. For discharge, a ratio above 1 means going home sooner.

# %% tags=["if-divine"]
STRATA = {
    "wave": ["age_group", "centre"],
    "vaccinated": ["age_group", "wave", "centre"],
}


def risk_and_stays(factor):
    rows, resamples = (
        patients.assign(level=patients[factor]),
        100 if study.quick else 500,
    )
    return models.hospital_outcomes(
        rows, ["level"], resamples=resamples, seed=study.seed
    )


def hazard_ratios(exposure, model):
    formula, design = f"{exposure} + sex", {"strata": STRATA[exposure], "cluster": "id"}
    if model == "shr":
        return models.fine_gray(formula, patients, **design).all_ratios()
    ended = patients["outcome"] == model.removeprefix("cause_specific.")
    return models.cox(formula, patients.assign(died=ended), **design).all_ratios()


if divine:
    patients = divine.rows.assign(id=divine.rows.index)
    crude = models.grid(risk_and_stays, factor=["wave", "age_group", "vaccinated"])
    three = ["shr", "cause_specific.death", "cause_specific.discharge"]
    adjusted = models.grid(hazard_ratios, exposure=list(STRATA), model=three)

# %% tags=["hide-input", "if-divine"]
if divine:
    page.reads("real")
    own, others = (
        adjusted.query("factor == exposure"),
        adjusted.query("factor != exposure"),
    )
    label, file = "DIVINE: {model}, {factor} {level}", {"results": "hospital"}
    page.record_each(own, "divine.{model}.{factor}.{level:slug}", label, **file)
    page.record_each(
        others, "divine.{model}.{exposure}_model.{factor}.{level:slug}", label, **file
    )
    label = "DIVINE: {label}, {factor} {level}"
    page.record_each(crude, "divine.{measure}.{factor}.{level:slug}", label, **file)
    page.estimates(
        crude,
        "Crude fatality risk and median stays in days, with 95% intervals.",
        ["factor", "level"],
    )
    forest = report.forest(
        page.safe(own), "level", "Hazard ratio", group="factor", panel="model"
    )
    page.figure(
        forest,
        "Adjusted hazard ratios, with 95% intervals. The first group of each is its reference.",
    )
    page.failures(adjusted)

# %% [markdown]
# ## Limits
#
# - The paper's risks apply to people tested in the community in England, before vaccination. Among
#   patients who were already in hospital, a later study found no clear difference with Alpha
#   {cite:p}`stirrup2021`.
# - Its supplementary table leaves out four days, and our ratio from it adjusts for neither sex nor
#   residence.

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
#     seconds: 18
# ---

# %% [markdown]
# (ipw)=
# # Inverse probability weighting: the tests with no status
#
# Some tests were never typed, and they need not be a random sample: laboratories differ, and so do
# the people they serve. Would the ratio change if the typed resembled the whole cohort?
# {term}`Inverse probability weighting <IPW>` answers that, assuming that being typed depends only
# on what is recorded {cite:p}`seaman2013`.
#
# We model each test's chance of having no status, turn that into a weight, and fit the study's
# design again.

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
import seaborn.objects as so
from helpers import data, models, recipes, report
from helpers.errors import CannotSay

study = data.load_study()
page, words = report.Page("ipw", study), report.Words(study)

# %%
main = recipes.main_fit(study)
design, outcome = main.design, main.cohort.outcome
rows = main.cohort.rows
if not rows["missing"].any():
    raise CannotSay("every test has a status, so there is nothing to weight for")

# %% tags=["remove-input"]
page.reads(main.cohort)
event, days = page.ledger.follows(outcome), study.rules_for(outcome)["days"]
report.only_if(hazards=design.measure == "hazard ratio")

# %% [markdown]
# ## The weights
#
# A binary regression gives each test's chance $p_i$ of having no status, from the design's
# covariates and each region's level in each week. If only one in four tests of some kind is typed,
# each that is must speak for four:
#
# $$w_i = \frac{1}{1 - p_i}.$$
#
# The link matters where $p_i$ is near 1, as a small error there makes a huge weight.
# {cite:t}`davies2021` chose the cauchit, whose heavy tails keep $p_i$ away from 1, and we try two
# others beside it. statsmodels reads the same formula, but needs a number for every test and every
# region-week. The book's own regression stores only those that are not zero.

# %%
LINKS = ["cauchit", "gosset", "logit"]

chances = {
    link: models.binary_regression(design.missingness, rows, link) for link in LINKS
}
weights = {link: models.inverse_weights(chances[link]) for link in LINKS}

own = main.people.rows.get("weight", 1)  # the design may have weights already
known = main.varied(**{k: own * weights[k].to_numpy()[main.positions] for k in LINKS})

# %% tags=["hide-input"]
stranded = (chances["cauchit"].certain & rows["missing"]).sum()
if stranded >= page.hide.least:
    report.warn(
        f"**No weight can stand in for {page.hide.count(stranded)} tests.** Nobody like them was typed, so the result does not cover them."
    )
with report.fold("The regression's formula"):
    page.say(f"`{design.missingness}`")

# %% [markdown]
# ## The result
#
# The weighted people are not independent copies, so the errors are a *sandwich*, built from how
# much each pulls on the ratio. The paper takes each person's pull as independent. In a small
# {term}`stratum` they are not, so we sum the pulls within each stratum first, if enough strata hold
# an event.
#
# If the ratio hardly moves, gaps in typing that follow the recorded characteristics did not produce
# it. The three links should agree too. If they do not, the answer rests on a few large weights.


# %%
def fit_with(link, errors="person"):
    return known.varied(replace(design, weights=link, errors=errors))


fit = fit_with("cauchit")
ratios = {link: fit_with(link).ratio for link in LINKS}
if fit.model.strata >= recipes.FEWEST_STRATA:
    ratios = {"by_stratum": fit_with("cauchit", "stratum").ratio} | ratios

quoted = next(iter(ratios.values()))
same_finding = report.direction(quoted) == report.direction(main.ratio)

# %% tags=["hide-input"]
page.record_each(models.tabulate(ratios, "link"), "sgtf.{link}")
subject = f"With cauchit weights, the {design.measure} of {event.one} with {study.variant_name}"
report.finding(page, subject, quoted)
if page.hide.text(quoted) != report.HIDDEN:
    answer = (
        "leaves the interval where it was" if same_finding else "moves the interval"
    )
    page.say(
        f"**Weighting {answer}, in relation to 1.** Without it the ratio is {page.hide.text(main.ratio)}."
    )
caption = "Weighted ratios, with 95% intervals that allow for chance alone. Errors are by person unless stated."
page.estimates(models.tabulate(ratios, "link"), caption, ["link"])

# %% [markdown] tags=["if-hazards"]
# As in the unweighted model, the ratio may change over follow-up, or differ between groups. A
# weighted likelihood needs Wald tests, which reject too often when a group has few events.

# %% tags=["if-hazards"]
LEVEL = 0.05

if design.measure == "hazard ratio":
    trends = recipes.time_trends(fit, days, LEVEL)
    report.trend(page, trends, "The weighted ratio")
    report.interactions(page, recipes.interactions(fit), LEVEL)

# %% tags=["remove-input", "if-hazards"]
if design.measure == "hazard ratio":
    for trend in trends.query("failure == ''").drop_duplicates("shape").itertuples():
        shape = trend.shape.lower()
        page.record(
            f"time_wald.{shape}",
            f"Wald statistic, {shape} time",
            trend.statistic,
            public=True,
        )

# %% [markdown]
# ## Checks
#
# ### Does the regression fit?
#
# A weight is right only if $p_i$ is. So we sort the cohort into twentieths by $p_i$, and set the
# share that was missing against the share that was predicted. As a rough rule, a twentieth is badly
# fitted if its prediction lies over five percentage points outside the interval of its observed
# share. Look hardest at the right-hand end, where the weights are largest.


# %%
def twentieths(link):
    groups = chances[link].calibration(20)
    observed = models.shares(groups["observed"], groups["rows"], interval=True)
    predicted = groups["expected"] / groups["rows"]
    miss = (predicted - predicted.clip(observed["lower"], observed["upper"])).abs()
    return observed.assign(predicted=predicted.round(3), bad=miss > 0.05)


calibration = models.grid(twentieths, link=LINKS)
page.failures(calibration)

if "predicted" in calibration:
    shown = page.safe(calibration, "predicted")
    plot = so.Plot(shown, x="predicted", **report.WITH_LIMITS).facet("link")
    plot = plot.add(so.Line(color="grey", linewidth=0.8), y="predicted")
    plot = plot.add(so.Dot(pointsize=3)).add(so.Range())
    plot = plot.scale(x=report.PERCENT, y=report.PERCENT)
    plot = plot.label(x="Predicted share missing", y="Observed share missing")
    page.figure(
        plot,
        "Each link's fit, with 95% intervals. A perfect one lies on the line.",
        shown,
    )


# %% tags=["hide-input"]
def misfit(link):
    tested = {
        "Hosmer-Lemeshow": chances[link].hosmer_lemeshow(),
        "Hinkley": chances[link].hinkley(),
    }
    return report.tests(tested, "Test").assign(link=link.title())


if len(cauchit := calibration.query("link == 'cauchit' and failure == ''")):
    bad = f"**Not everywhere:** the cauchit fits {cauchit['bad'].sum()} of its {len(cauchit)} groups badly."
    page.say(
        bad
        if cauchit["bad"].any()
        else "**Well enough:** the cauchit fits no group badly."
    )
with page.optional("The table of tests"):
    caption = "Tests of each link's fit. In a large cohort they detect flaws too small to matter."
    page.table(
        pd.concat(map(misfit, LINKS)).set_index("link"),
        caption,
        grouped=True,
        folded=True,
    )

# %% [markdown]
# ### How uneven are the weights?
#
# A few large weights would leave the result resting on a few people. The
# {term}`effective sample size`, $(\sum w_i)^2 / \sum w_i^2$, is roughly how many equally weighted
# tests would be as informative. In the figure, look for a thin tail far to the right.

# %%
sizes = {link: models.effective_size(known.people.rows[link]) for link in LINKS}
share_kept = sizes["cauchit"] / len(known.people.rows)
page.say(f"**The cauchit weights keep {share_kept:.0%} of the sample's worth.**")

lowest = {link: 2 ** (np.log2(weights[link]) // 0.5 / 2) for link in LINKS}
binned = {link: lowest[link].round(1).value_counts() for link in LINKS}
counts = pd.concat(binned, names=["link", "weight"]).reset_index(name="tests")

shown = page.safe(counts, "weight")
plot = so.Plot(shown, x="weight", y="tests").facet("link").add(so.Dot(pointsize=3))
plot = plot.scale(x=report.LOG, y=report.LOG)
plot = plot.label(x="Weight, at least", y="Tests", title=str.capitalize)
page.figure(plot, "The weights under each link.", shown)

# %% tags=["remove-input"]
for link, size in sizes.items():
    page.record(
        f"effective_size.{link}", f"Effective sample size, {link} weights", size
    )

# %% [markdown]
# ### Do the weighted tests resemble the cohort?
#
# Each point is the gap between a group's share of the typed tests and its share of the whole
# cohort, in standard deviations. Weighting should pull every point towards zero, and a common rule
# accepts a gap of up to a tenth.

# %%
wanted = dict.fromkeys([*design.groups, *design.added_groups, "asymptomatic", "region"])
factors = [column for column in wanted if column in design.categories]
gaps = models.balance_gaps(rows[factors], weights["cauchit"]).dropna()
largest = gaps.query("sample == 'ipw'")["estimate"].abs().max()

# %% tags=["hide-input"]
page.record("largest_imbalance", "Largest standardised gap after weighting", largest)
if pd.isna(largest):
    page.say("**There are no groups to compare.**")
else:
    answer = (
        "**Yes:** no gap is"
        if largest <= 0.1
        else "**Not in every group:** some gap is"
    )
    page.say(f"{answer} over 0.1 after weighting.")
    with report.fold("The gap in each group"):
        axis, layout = "Standardised gap", {"scale": "plain", "null": 0}
        forest = report.forest(
            page.safe(gaps), "level", axis, group="factor", hue="sample", **layout
        )
        page.figure(forest, "Balance before and after cauchit weighting.")

# %% [markdown]
# ## Limits
#
# - The weights use what is known at the test. If typing depends on both the variant and the event,
#   they do not remove the bias.
# - Balance on recorded characteristics says nothing about unrecorded ones.
# - The sandwich errors treat the weights as known.

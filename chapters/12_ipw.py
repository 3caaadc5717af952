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
# # Weighting for missing results
#
# Many tests have no variant status, and they are not a random sample: laboratories differ, and so do
# the people they serve. Would the ratio change if the tests with a status resembled the whole
# cohort? {term}`Inverse probability weighting <IPW>` answers that, assuming that missingness depends
# only on recorded characteristics {cite:p}`seaman2013`.
#
# It takes three steps. We model each test's chance of having a status, turn that chance into a weight, and
# fit the study's own design again with the weights. Later chapters take the same steps by calling `recipes.typed_weight`.

# %% tags=["hide-input"]
from dataclasses import replace

import pandas as pd
from helpers import data, models, recipes, report

study = data.load_study()
page = report.Page("ipw", study)
name = study.variant_name

# %% [markdown]
# ## The data
#
# The whole {ref}`cohort <descriptives>` is used, with and without a status. The tests without one never enter
# the Cox model, since we do not know their lineage. Their part is to show what kinds of people the
# {term}`complete cases` are short of. A test that was typed as some third lineage is not missing. It stays out of
# the Cox model too, but it shows that people like its own could be typed.

# %%
main = recipes.main_fit(study)
design, outcome = main.design, main.cohort.outcome
rows = main.cohort.rows.assign(missing=~main.cohort.rows["is_typed"])

# %% tags=["remove-input"]
page.reads(main.cohort)
event, days = page.follows(outcome), study.rules_for(outcome)["days"]

# %% [markdown]
# ## The chance of a missing status
#
# A binary regression on a test's characteristics $z_i$ gives its chance $p_i$ of a missing status:
#
# $$p_i = F(\theta^\top z_i).$$
#
# It should hold whatever bears on both having a status and the risk of the event. A term that bears on the status alone
# removes no bias, and only makes the weights more uneven.
#
# The terms $z$ are those of {ref}`the main model <cox>`, with screening and with each region's own level in
# each week, since laboratories come and go. The link $F$ turns their sum into a probability. We start with the
# cauchit, which {cite:t}`davies2021` chose. Its heavy tails are slow to let $p_i$ approach 1.

# %%
missingness = models.binary_regression(design.missingness, rows, "cauchit")

# %% [markdown]
# ## The weights
#
# If only one in four tests of some kind gets a status, each that does must speak for four. So a complete case
# has the weight
#
# $$w_i = \frac{1}{1 - p_i}.$$
#
# That works only if every kind of test has some chance of a status. Where a whole region has none for a week,
# nobody is left to speak for it, and no weight can mend that. The page warns of any such tests.

# %%
weight = models.inverse_weights(missingness)
stranded = (missingness.certain & rows["missing"]).sum()

# %% tags=["hide-input"]
page.say(f"The model is `{design.missingness}`.")
unused = missingness.left_out
page.fit_notes(len(rows) - unused, unused, missingness.notes)
if stranded >= page.hide.least:
    lost = f"**No weight can stand in for {page.hide.count(stranded)} tests.**"
    why = "Every status in their cell is missing, so the result does not cover them."
    page.warn(f"{lost} {why}")
if not rows["missing"].any():
    page.note("No status is missing, so every weight is 1.")

# %% [markdown]
# The link matters where $p_i$ is near 1, because a small error there makes a huge weight: a chance of 98% gives
# a weight of 50, and one of 99% gives 100. Two more links show how much that choice matters here. The logit is
# the usual one, with the lightest tails. The Gosset, which is Student's $t$ with four degrees of freedom, lies
# between the two.

# %%
chances = {
    "cauchit": missingness,
    "gosset": models.binary_regression(design.missingness, rows, "gosset"),
    "logit": models.binary_regression(design.missingness, rows, "logit"),
}
weights = {link: models.inverse_weights(chance) for link, chance in chances.items()}
own = main.people.rows.get("weight", 1)  # the design may have weights already
columns = {
    link: own * each.to_numpy()[main.positions] for link, each in weights.items()
}
known = main.varied(**columns)

# %% [markdown]
# ## The weighted ratio
#
# The main fit is made again with each complete case counted $w_i$ times. Those copies are not independent
# people, so the usual standard error would be too small. The *sandwich* estimate takes its place. It measures
# how much each person pulls on the ratio, and builds the error from the spread of those pulls.


# %%
def fit_with(link, errors="person"):
    return known.varied(replace(design, weights=link, errors=errors))


fit = fit_with("cauchit")
by_person = {link: fit_with(link).ratio for link in weights}
unweighted = main.ratio

# %% [markdown]
# Here the book departs from the paper, whose sandwich treats each person as independent. In a small
# {term}`stratum` they are not, as each is measured against a mean that they help to set, and
# in simulations that interval misses the truth too often. So the interval to quote sums the
# pulls within each stratum first. The estimate stays the same. A spread cannot be judged from a handful of
# sums, so if too few strata hold an event, the paper's interval is quoted after all.

# %%
enough_strata = fit.model.strata >= recipes.FEWEST_STRATA
quoted = (fit_with("cauchit", "stratum") if enough_strata else fit).ratio
same_finding = report.direction(quoted) == report.direction(unweighted)

# %% [markdown]
# ## The result
#
# If the weighted and unweighted ratios agree, missingness that follows the recorded characteristics is not what
# produced the result. They often do, because the Cox model already adjusts for most of those characteristics.
# Weights then move the ratio chiefly when the variant's effect differs in the groups that were short of results.
# We say that the *finding* is the same if both intervals lie above 1, both below it, or both across it.

# %% tags=["hide-input"]
errors = "stratum" if enough_strata else "person"
subject = f"With cauchit weights and errors by {errors}, the {design.measure} of {event.one} with {name}"
page.finding(subject, quoted)
page.note(
    "This interval allows for chance alone, and gives no word of its own.", "small"
)
if page.text(quoted) != report.HIDDEN:
    answer = "leaves the finding as it was" if same_finding else "changes the finding"
    page.say(
        f"**Weighting {answer}.** Without it the ratio is {page.text(unweighted)}."
    )
rule = f"Errors by stratum need {recipes.FEWEST_STRATA} strata with an event, and these data have {'enough' if enough_strata else 'too few'}."
page.note(rule, "small")

# %% [markdown]
# In the figure, the three links should lie close together. If they do not, the answer rests on a few large
# weights, and none of the three deserves much trust. Expect the weighted intervals to be wider than the
# unweighted one when the weights are very uneven. That is the price of speaking for the whole cohort.

# %%
by_stratum = {"by_stratum": quoted} if enough_strata else {}
ratios = models.tabulate(by_stratum | by_person | {"The main fit": unweighted}, "link")
caption = "Ratios, with 95% intervals. Weighted errors are by person unless stated."
page.forest(ratios, caption, ["link"])

# %% tags=["remove-input"]
page.record_each(ratios.query("link != 'The main fit'"), "sgtf.{link}")

# %% [markdown]
# ### Does it change with time?
#
# As in {ref}`the last chapter <cox>`, the log of the ratio may follow a straight line in the days since the test, or a
# curve. A weighted likelihood gives no likelihood-ratio test, so each added term gets a Wald test from the sandwich
# errors. We call the trend a rise or a fall only if its P value is under the usual level. In the figure, a band
# through which a level line could be drawn gives little reason to give up the single ratio.

# %%
LEVEL = 0.05

trends = None
with page.optional("The trend over follow-up"):
    trends = recipes.time_trends(fit, days, LEVEL)
    caption = "The weighted hazard ratio over follow-up, with 95% bands."
    page.trend(trends, caption, "day", panel="shape", series=page.variant)
    page.failures(trends)

# %% tags=["hide-input"]
fitted = (
    [] if trends is None else trends.query("failure == ''").drop_duplicates("shape")
)
for trend in fitted.itertuples() if len(fitted) else []:
    shape, p_value = trend.shape.lower(), report.p_phrase(trend.p)
    label = f"Wald statistic, {shape} time"
    page.record(f"time_wald.{shape}", label, trend.statistic, public=True)
    if shape == "linear":
        line = trends.query("shape == 'Linear'")
        first, last = (page.text(models.pick(line, day=day)) for day in (1, days))
        ends = f"The linear trend goes from {first} on day 1 to {last} on day {days}."
        page.say(f"**The ratio {trend.change}** ({p_value}).", ends)
    else:
        better = "fits better" if trend.p < LEVEL else "is not clearly better"
        page.say(f"A trend that bends {better} ({p_value}).")

# %% [markdown]
# ### Does it differ between groups?
#
# This matters more here than before. If the variant's effect is the same in every group, it makes little odds how the
# groups are weighted. If it is not, the weighted ratio is an average for the whole cohort, and the unweighted one for
# those who happened to get a result.
#
# The Wald test rejects too often when a group has only a few events. So be wary of a small P value that shows here
# and not without the weights.

# %%
by_group = with_time = {}, {}
with page.optional("The set of interactions"):
    model = {**fit.options, "formula": fit.formula, "data": fit.people}
    by_group = models.interaction_tests(terms=design.groups, partner="variant", **model)
    with_time = models.interaction_tests(terms=design.columns, partner="time", **model)

group_tests, _ = by_group
differing = [group for group, test in group_tests.items() if test.p < LEVEL]

# %% tags=["hide-input"]
named = report.listed([f"“{page.words.heading(group)}”" for group in differing])
answer = "**No difference is shown.**" if group_tests else "**These data cannot say.**"
page.say(f"**Perhaps:** P is under {LEVEL} for {named}." if differing else answer)
with page.fold("Tests of interaction"):
    page.tests(*by_group, "modification", "Tests that the ratio differs by group.")
    page.tests(*with_time, "by_time", "Tests that a covariate changes its effect.")

# %% [markdown]
# ## Checks
#
# ### Does the missingness model fit?
#
# A weight is right only if $p_i$ is. So we sort the cohort into twentieths by $p_i$, and set the share that was
# predicted to be missing against the share that was. As a rough rule, a twentieth is badly fitted if its
# prediction lies more than five percentage points outside the interval of its observed share.

# %%
LARGEST_MISS = 0.05


def twentieths(link):
    groups = chances[link].calibration(20)
    observed = models.shares(groups["observed"], groups["rows"], interval=True)
    predicted = groups["expected"] / groups["rows"]
    miss = (predicted - predicted.clip(observed["lower"], observed["upper"])).abs()
    return observed.assign(predicted=predicted, bad=miss > LARGEST_MISS)


calibration = models.grid(twentieths, link=list(chances))

# %% [markdown]
# Points on the diagonal are well fitted. Look hardest at the right-hand end, where the weights are largest: a
# point above the line there means that more was missing than predicted, so those weights are too small, and
# their people are still under-represented.

# %% tags=["hide-input"]
seen = calibration.query("failure == ''")
if len(cauchit := seen.query("link == 'cauchit'")):
    bad = f"**Not everywhere:** the cauchit fits {cauchit['bad'].sum()} of its {len(cauchit)} groups badly."
    good = "**Well enough:** the cauchit fits no group badly."
    page.say(bad if cauchit["bad"].any() else good)
    axes = "Predicted share missing", "Observed share missing"
    chart = page.chart(*axes, scale="percent", xscale="percent")
    diagonal = pd.DataFrame({"predicted": [0, 1], "estimate": [0, 1]})
    ideal = models.tabulate(dict.fromkeys(seen["link"], diagonal), "link")
    chart.add(
        ideal,
        "predicted",
        "dashed",
        panel="link",
        label="Perfect calibration",
        public=True,
    )
    chart.add(seen, "predicted", "points", panel="link", label="Observed")
    page.figure(chart, "Calibration of each link, with 95% intervals.")
page.failures(calibration)

# %% [markdown]
# Two tests put a number on the fit. The Hosmer-Lemeshow test makes the same comparison in tenths. Hinkley's test asks
# whether the squared predictor would improve the model, which points to the wrong link. For both, a small P value
# is evidence of a flaw. In a very large cohort they detect flaws too small to matter, so trust the figure over the
# P values, and use the statistics only to rank the links.


# %%
def misfit(link):
    tested = {
        "Hosmer-Lemeshow": chances[link].hosmer_lemeshow(),
        "Hinkley": chances[link].hinkley(),
    }
    return report.tests(tested, "Test").assign(link=link.title())


with page.optional("The table of tests"):
    misfits = pd.concat(map(misfit, chances)).set_index("link")
    page.table(misfits, "Tests of each link's fit.", grouped=True)

# %% [markdown]
# ### How uneven are the weights?
#
# A few large weights would leave the result resting on a few people. The {term}`effective sample size`,
#
# $$n_\mathrm{eff} = \left(\textstyle\sum_i w_i\right)^2 \Big/ \textstyle\sum_i w_i^2,$$
#
# is roughly how many equally weighted tests would be as informative. It equals the number of complete cases
# if the weights are all alike, and falls as they spread. It takes no account of who had the event, so the loss is greater
# than it suggests if the large weights fall on those most at risk.

# %%
sizes = {link: models.effective_size(known.people.rows[link]) for link in weights}
share_kept = sizes["cauchit"] / len(known.people.rows)

# %% tags=["hide-input"]
worth = [f"{page.hide.count(size)} with {link} weights" for link, size in sizes.items()]
said = f"The {page.hide.count(len(known.people.rows))} complete cases are worth {report.listed(worth)}."
page.say(f"**The cauchit weights keep {share_kept:.0%} of the sample's worth.**", said)
for link, size in sizes.items():
    label = f"Effective sample size, {link} weights"
    page.record(f"effective_size.{link}", label, size)

# %% [markdown]
# The figure counts the tests at each weight, on a logarithmic axis so that the rare ones show. Look for a thin tail
# far to the right. One event among those tests can move the ratio as much as dozens elsewhere. The lighter a link's
# tails, the further its weights tend to reach.


# %%
def histogram(link):
    heaviest = max(each.max() for each in weights.values())
    width = max(heaviest // 40, 0.5)
    binned = weights[link] // width * width
    return models.counted(binned.rename("weight").value_counts())


spread = models.grid(histogram, link=list(weights))
layout = {"panel": "link", "ylabel": "Tests", "scale": "log"}
page.trend(spread, "The weights under each link.", "weight", "points", **layout)

# %% [markdown]
# ### Do the weighted tests resemble the cohort?
#
# That is the whole aim, so it can be checked directly. Each point is the gap between a group's share of
# the typed tests and its share of the whole cohort, in standard deviations. Weighting should pull
# every point towards zero, and a common rule of thumb accepts a gap of up to a tenth. A group that stays far to
# the left is still short of results, and the weighted ratio says less about it than it should.

# %%
LARGEST_GAP = 0.1

wanted = dict.fromkeys([*design.groups, *design.added_groups, "asymptomatic", "region"])
factors = [column for column in wanted if column in design.categories]
gaps = models.balance_gaps(rows[factors], weight).dropna()
after = gaps.query("sample == 'ipw'")
balanced = (after["estimate"].abs() <= LARGEST_GAP).all()

# %% tags=["hide-input"]
largest = page.hide.shown(after)["estimate"].abs().max()
exact = after["estimate"].abs().max()
page.record("largest_imbalance", "Largest standardised gap after weighting", exact)
if pd.notna(largest):
    answer = "**Yes:** no gap is" if balanced else "**Not in every group:** some gap is"
    worst = f"The largest shown is {largest:.3f}."
    page.say(f"{answer} over {LARGEST_GAP} after weighting.", worst)
else:
    page.say("**There are no groups to compare.**")
axis = "Standardised difference from the whole cohort"
caption = "Covariate balance before and after cauchit weighting."
page.forest(gaps, caption, ["factor", "level"], axis, hue="sample")

# %% [markdown]
# ## Limits
#
# - The weights use what is known at the test. If results go missing for a reason tied to both the
#   variant and the event, they do not remove the bias. The built-in study simulates such a case.
# - Balance on recorded characteristics says nothing about unrecorded ones.
# - The sandwich errors treat the weights as known. Those of the tests and bands over time are by person.

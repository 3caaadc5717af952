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
#     seconds: 5
# ---

# %% [markdown]
# %% [markdown]
# (shares)=
# # Which lineages were circulating
#
# Before asking whether a variant is more severe, it pays to see what it is up against. Two lineages can be compared
# only in the weeks when both were present. A fast one is the most open to {term}`epidemic phase` bias, and will soon be
# most of the cases, whatever its severity.
#
# We look at how many cases were typed, then at each lineage's share of them, and last at how fast those shares are
# moving.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("shares", study)
page.words.update(lineage="Lineage", week="Week of the test", date="Test date")

# %% [markdown]
# ## The data
#
# Every positive test in the study's dates counts, whatever became of it. Each of the study's variants is a group, and
# so is its reference. Any other lineage that has a twentieth of the typed cases gets a group of its own. A rarer one
# joins its parent, and those that never reach so many make one group together. If the reference was left open, its
# parts are shown in the same way.

# %%
tests = data.load(study, "community")
dates = tests.rows["date"]
first, last = study.community_start or dates.min(), study.community_end or dates.max()
in_study = dates.between(pd.Timestamp(first), pd.Timestamp(last))

wanted = ["date", "variant", "lineage", "is_typed", "sequencing_reason"]
rows = tests.rows.filter(wanted)[in_study].copy()
rows["lineage"] = data.lineage_groups(rows, study)
rows["week"] = rows["date"] - pd.to_timedelta(rows["date"].dt.weekday, "D")

# %% tags=["remove-input"]
page.reads(tests, "")
page.say(page.words.marking)

# %% [markdown] tags=["if-marker"]
# This study knows its variant by a {term}`marker`, so it has just two groups. Other lineages can carry the marker too,
# which makes the early shares too high and the growth too slow. {ref}`A later chapter <misclassification>` allows for that.

# %% [markdown]
# ## How many cases were typed?
#
# The shares below describe the typed cases, and stand for the rest only if typing was blind to the lineage. A low
# share costs precision, and need do no other harm. A sudden step is more worrying, as it often marks a change in who
# was chosen. Expect a fall in the last weeks, whose results have not all come back.

# %%
typed = rows["lineage"].notna()
by_week = typed.groupby(rows["week"])
coverage = models.shares(by_week.sum(), by_week.size(), interval=True)
overall = models.shares(pd.Series([typed.sum()]), pd.Series([len(typed)]))

# %% tags=["hide-input"]
page.record_each(overall, "typed", "Share of cases typed")
if pd.notna(share := page.hide.share(typed)):
    page.say(f"**{share:.0%}** of the {page.hide.count(len(rows))} cases were typed.")
caption = "The share of each week's cases that was typed, with 95% bands."
page.trend(coverage, caption, "week", ylabel="Share typed", series="Observed")

# %% [markdown]
# ## Each lineage's share
#
# A share is of everything that was typed that week, including lineages that the study does not compare. To leave those out
# would make the variant seem commoner than it is, and its takeover earlier. A sample that is labelled as targeted is left
# out, since it was picked for what it was likely to be.

# %%
if "sequencing_reason" in rows:
    typed = rows["lineage"].notna() & ~rows["sequencing_reason"].isin(["targeted"])

weekly = rows[typed].groupby(["week", "lineage"], observed=False).size()
weekly_total = weekly.groupby("week").transform("sum")
shares = models.shares(weekly, weekly_total, interval=True).reset_index()
latest = shares[shares["week"] == shares["week"].max()]

# %% [markdown]
# Look for the weeks in which the variant's line and its reference's are both well above zero. The comparisons of severity
# rest on those weeks alone. The last week often has few results, so read its interval before its share.

# %% tags=["hide-input"]
page.record_each(latest, "latest.{lineage:slug}", "Share in the last week: {lineage}")
caption = "Each lineage's share of the typed cases, with 95% bands."
page.trend(shares, caption, "week", hue="lineage", ylabel="Share of the typed")
if len(latest):
    whole = rows["lineage"][typed].value_counts(sort=False)
    whole = models.shares(whole, pd.Series(typed.sum(), whole.index), interval=True)
    label = "Share over all the weeks: {lineage}"
    page.record_each(whole, "overall.{lineage:slug}", label)
    when = f"In the week from {report.day(latest['week'].iloc[0])}"
    both = models.tabulate({"Over all the weeks": whole, when: latest}, "when")
    page.estimates(both, "Shares, with 95% intervals.", ["lineage"], "when")
compared = rows["lineage"].isin([*study.variants, study.variant_name]) | (
    rows["variant"] == 0
)
if compared.sum() < rows["lineage"].count() / 2:
    page.note(
        "**Most results are in none of the study's groups.** If some are negative tests or other viruses, leave them out with `keep`, or these shares will mislead."
    )

# %% [markdown]
# ## How fast is each one growing?
#
# If each lineage grows or shrinks at its own steady rate, then the log of its odds against any other follows a straight
# line. With the first group as the baseline, lineage $k$ has the share
#
# $$p_k(t) = \frac{\exp(a_k + g_k t)}{\sum_j \exp(a_j + g_j t)}, \qquad a_1 = g_1 = 0,$$
#
# on day $t$. This is a *multinomial* logistic model, and $g_k$ is the lineage's *growth advantage*. It is not the slope of its
# share: a lineage can be gaining on the baseline while its own share falls, if a third is gaining faster.
#
# An advantage lasts only as long as the immunity that gave rise to it, so we fit the last half year at most. Cases come in
# clusters, so the intervals are widened if the weekly counts scatter about the curves by more than chance.

# %%
RECENT = pd.Timedelta(weeks=26)

recent = rows[typed & (rows["date"] > rows["date"].max() - RECENT)]
daily = recent.groupby(["date", "lineage"], observed=False).size().unstack()

fit = None
with page.optional("The growth of each lineage"):
    fit = models.multinomial_growth(daily)

# %% [markdown]
# The table gives $e^{7 g_k}$, the factor by which a lineage's odds against the baseline are multiplied each week. A factor of 2
# takes a lineage from a tenth of the two to a half in about three weeks. Growing faster says nothing of severity, and
# need not mean that it is more infectious: it may only escape immunity better.

# %% tags=["hide-input"]
if fit:
    baseline, each_day = daily.columns[0], models.tabulate(fit.growth, "lineage")
    each_week = each_day.assign(**each_day[report.INTERVAL] ** 7)
    label = "Daily growth of the odds against the baseline: {lineage}"
    page.record_each(each_day, "growth.{lineage:slug}", label)
    WAYS = {"higher": "is **gaining on**", "lower": "is **losing ground to**"}
    where = " in the simulated data" if tests.source == "simulated" else ""
    for name, growth in fit.growth.items():
        way = WAYS.get(report.direction(growth), "shows **no clear change** against")
        if page.text(growth) != report.HIDDEN:
            page.say(f"{page.words.value('lineage', name)} {way} {baseline}{where}.")
    span = " to ".join(map(report.day, page.hide.span(recent["date"])))
    caption = f"Growth against {baseline} from {span}, with 95% intervals."
    page.estimates(each_week.assign(label="Factor a week"), caption, ["lineage"])
    if unfitted := [name for name in daily.columns[1:] if name not in fit.growth]:
        page.note(
            f"There are too few cases beside {baseline} to fit {report.listed(unfitted)}."
        )

# %% [markdown]
# ### Do the curves fit?
#
# Each curve should run through its points, which stand at the middle of their weeks. Points that stay on one side for a
# month mean that the advantage changed, and then one figure for it is only an average. As a rough rule, the fit is poor if
# the weekly counts scatter over three times as much as chance would have them.
#
# In a large file chance is tiny, so even a small bend in the curve fails that rule. Look at the figure to judge whether it
# matters. A poor fit makes the growth above a rough guide, and leaves the verdict alone: the
# {ref}`allowance for timing <how_sure>` measures growth afresh, within each place and four-week period.

# %%
MOST_SCATTER = 3

fits_well = fit and fit.scatter <= MOST_SCATTER

# %% tags=["hide-input"]
if fit:
    answer = "**Well enough:**" if fits_well else "**Not well:**"
    how = (
        f"{report.number(fit.scatter, 'figures')} times as much as"
        if fit.scatter > 1.05
        else "no more than"
    )
    page.say(f"{answer} the counts scatter {how} chance would have them.")
    seen = shares.assign(date=shares["week"] + pd.Timedelta(days=3))
    seen = seen[seen["date"] >= daily.index[0]].drop(columns=["lower", "upper"])
    chart = page.chart("Test date", "Share of the typed", scale="percent")
    chart.add(seen, "date", "points", hue="lineage")
    curves = fit.shares
    if page.hide.applies:  # or its dates would be those of single tests
        curves = curves[
            curves["date"].isin(daily.index[daily.sum(axis=1) >= page.hide.least])
        ]
    chart.add(curves, "date", hue="lineage")
    page.figure(chart, "The fitted shares, and each week's own.")

# %% [markdown]
# ## Limits
#
# - All places are pooled. If typing moves between places, or a lineage arrives in one after another, its growth here is not
#   that within any one of them.
# - If the badly ill are typed more often, a more severe lineage has too large a share.
# - The curves describe these weeks. They are no forecast, as the next lineage is not in them.

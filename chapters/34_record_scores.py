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
#     results:
#     - calibration
#     seconds: 3
#     study: alpha
# ---

# %% [markdown]
# (record_scores)=
# # How often is a verdict from records wrong?
#
# Individual records outrank everything else in this book, so their word had better be right. This chapter scores
# {ref}`the analysis that gives it <cox>` on files with the faults of today's surveillance, where we know the
# truth because we set it. Does it call an effect that is not there? Does its range hold the truth? Does it find an effect that
# is there? And does its {term}`confidence` tell a reader which words to trust?
#
# Each file goes to `recipes.answer`, just as an analyst's would, with its default settings. That takes too long for a build,
# so `make validate` runs the studies, and this chapter reads what it stored.

# %% tags=["hide-input"]
from helpers import data, models, report

study = data.load_study()
page = report.Page("record_scores", study, results="calibration")
page.require_built_in()
page.uses("simulated", "Every study in this chapter is generated.")

# %% [markdown]
# ## The scenarios
#
# The simulator starts from infections, and not from any model that is then fitted. Two lineages spread through
# nine regions for 13 weeks. Each person falls ill, tests, is admitted and is sequenced after delays of their own,
# and the file holds only what was known on its last day. Onset is recorded for about half, and recalled with an
# error. About one admission in ten is wrongly coded as being for the infection, or not for it. The variant's odds grow by
# about a tenth each day, unless it is called fast.
#
# Each scenario adds a fault: in the timing of tests, in who is typed, in what the file knows of immunity, or in the records
# themselves. The outcome is admission, unless its name says death or hospital. One scenario asks on nine Mondays in a row, and
# counts the first call that is made. One pools five sites. The last has a fault that no file can reveal, so we expect to be
# fooled by it, and want to see how badly.

# %%
runs, is_stale = data.scores("records")
if is_stale:
    page.warn(
        "**These scores are stale.** The code has changed since they were made. Run `make validate`."
    )

# %% [markdown]
# A word is *right* if it names the direction of a true ratio of 1.7 or 0.5. It is *wrong* if it says higher or lower when
# that is not so, or similar when there is such an effect. A study with no estimate counts as unsettled, so that a hard one is
# not dropped from the score. Each share has a Monte Carlo interval.

# %%
truth = runs["truth"].map({1: "similar", 1.7: "higher", 0.5: "lower"})
runs["right"] = runs["word"] == truth
runs["wrong"] = ~runs["right"] & (runs["word"] != "unsettled")


def share(marked, among, by="scenario"):
    total = among.groupby(by, sort=False)["studies"].sum()
    hits = (among["studies"] * among[marked].astype(int)).groupby(among[by]).sum()
    return models.shares(hits[total.index], total, interval=True)


scores = {
    "False calls": share("wrong", runs.query("truth == 1")),
    "Range covers the truth": share("covered", runs.dropna(subset="covered")),
    "Right word": share("right", runs.query("truth != 1")),
}

# %% [markdown]
# ## The result
#
# With no true effect, a false call should come in at most 5% of studies, and the range should hold the truth in 95% or more. We
# hold a scenario against the method only if the whole of its interval is on the wrong side. Saying "unsettled" every time would
# pass both tests, so the last column matters too. The right word comes less often where few cases are typed, or where a fast
# variant leaves few weeks with both lineages in them. Lineages that were assigned by date should never get one.

# %%
MOST_FALSE, LEAST_COVERED = 0.05, 0.95

fooled = scores["False calls"].query("lower > @MOST_FALSE").index
missed = scores["Range covers the truth"].query("upper < @LEAST_COVERED").index

# %% tags=["hide-input"]
table = models.tabulate(scores, "score")
page.record_each(table, "records.{scenario:slug}.{score:slug}", "{score}: {scenario}")
count = runs["scenario"].nunique()
page.say(
    f"False calls are clearly above {MOST_FALSE:.0%} in **{len(fooled)} of the {count} scenarios**{': ' if len(fooled) else ''}{'; '.join(fooled)}.",
    f"The range clearly misses too often in **{len(missed)}**{': ' if len(missed) else ''}{'; '.join(missed)}.",
)
caption = f"False calls, with 95% Monte Carlo intervals and a line at {MOST_FALSE:.0%}."
axis = "Share of studies called higher or lower"
page.forest(scores["False calls"], caption, ["scenario"], axis, null=MOST_FALSE)
page.estimates(
    table, "Each score, with its Monte Carlo interval.", ["scenario"], "score"
)

# %% [markdown]
# ### Does confidence tell?
#
# Take every word that was given, other than *unsettled*, in the scenarios within reach. If confidence means anything, a wrong word
# should be rare when it is high. The shares depend on our mixture of scenarios, so read their order more than their size.

# %%
given = runs.query("within_reach and word != 'unsettled'")
by_confidence = share("wrong", given, "confidence")
by_confidence = by_confidence.reindex(["high", "moderate", "low"]).dropna(how="all")

caption = "The share of words that were wrong, with 95% Monte Carlo intervals."
page.estimates(by_confidence.assign(label="Wrong"), caption, ["confidence"])
label = "Share wrong at {confidence} confidence"
page.record_each(by_confidence, "records.confidence.{confidence}.wrong", label)

# %% [markdown]
# ### Are the absolute risks right?
#
# Where the simulator knows the recent cases' true risk of admission, we divide ours by it. The table has the median study of
# each scenario, for a true ratio of 1.7. A value of 1.10 is a tenth too high. A single study scatters about that by chance.

# %%
columns = {"risk_reference": "With the reference", "risk_variant": "With the variant"}
risks = (
    runs.query("truth == 1.7").groupby("scenario", sort=False)[list(columns)].first()
)

cells = risks.dropna().map(report.number).rename(columns=columns)
page.table(cells, "The risk that was given, over the true one.")

# %% [markdown]
# ## Limits
#
# - A simulation holds only the faults that its author thought of, at sizes that its author chose. The
#   allowances were written with these faults in mind, so this is no test of them against others.
# - No line list reveals mild cases that were never tested, or an incubation period that differs with severity.
# - Death after a test is rarer than admission, so in a file of the same size it is unsettled more often.
# - So few studies can expose a method that is often wrong, but cannot tell 3% from 6%.

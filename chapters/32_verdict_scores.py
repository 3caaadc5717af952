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
# (verdict_scores)=
# # How often is a verdict from areas wrong?
#
# {ref}`The last chapter <calibration>` simulates from processes close to the models that then fit them. That
# shows that the arithmetic is right, but real epidemics are not so obliging. This chapter simulates from a
# process that no model here assumes, and adds the faults that real counts have. It scores the
# {term}`verdict`'s word and not the estimate, since the word is what a reader acts on.
#
# Because we set the true effect ourselves, each word can be marked right or wrong. The studies take too long for a
# build, so `make validate` runs them, and this chapter reads what it stored.

# %% tags=["hide-input"]
from helpers import data, models, report

study = data.load_study()
page = report.Page("verdict_scores", study, results="calibration")
page.require_built_in()
page.words.update(rule="The rule", agreement="Agreement alone", code="True ratio")
page.uses("simulated", "Every study in this chapter is generated.")

# %% [markdown]
# ## The scenarios
#
# Each study has 20 weeks of counts in 40 areas, whose day of takeover has a standard deviation of 14 days. It has
# some 50,000 admissions and 11,000 deaths. Outcomes come from infections, of which only some become cases, after
# gamma delays that differ by area. Each area has a wave when the variant arrives, a risk that wanders, quiet
# weekends and a few false markers.
#
# Each scenario adds one more fault. Finding fewer infections, or having older cases, raises the outcomes per
# case and makes the variant look worse. Late reports and vaccines lower them, and make it look milder. These
# four strike every area at once, so week effects should absorb them. The next four leave less to learn from,
# and should bring more unsettled verdicts, but no more wrong ones. In the last, cases age as the variant
# arrives in each area, but the counts are split by age, so the model can allow for it.
#
# Three more faults arrive with the variant, area by area, and leave no trace in the counts. Week effects
# cannot reach them, and we expect the rule to be fooled. They are here to show how badly.

# %% [markdown]
# ## The verdicts
#
# A simulated study is treated as a real one would be. {ref}`The split model <split>` is fitted with week
# effects and without, and the rule gives a word only if the two agree and it survives their refits. A fit that
# fails counts as unsettled, so a hard study is not dropped from the score.
#
# Beside the rule's word we keep two others. The model without week effects, taken alone, stands for the usual
# analysis of such counts, and shows what the rule's caution buys. Agreement alone, with no refits, shows what
# they cost.

# %%
runs, is_stale = data.scores("areas")
if is_stale:
    page.warn(
        "**These scores are stale.** The code has changed since they were made. Run `make validate`."
    )

# %% [markdown]
# A word is *right* if it names the direction of a true effect. It is *wrong* if it says higher or lower when
# that is not so. Any other word is neither: it misleads less, but it does not help. Each share has a Monte
# Carlo interval, which says how well so many replicates pin it down.

# %%
right = runs["word"] == runs["truth"].map({1.7: "higher", 0.5: "lower"})
wrong = runs["word"].isin(["higher", "lower"]) & ~right

marked = runs.assign(right=right * runs["studies"], wrong=wrong * runs["studies"])
sums = marked.groupby(["scenario", "truth", "event", "model"], sort=False).sum(
    numeric_only=True
)
wrong_calls = models.shares(sums["wrong"], sums["studies"], interval=True)
right_calls = models.shares(sums["right"], sums["studies"], interval=True)

# %% [markdown]
# ## The result
#
# ### Does it call an effect that is not there?
#
# With no true effect, a false call should come in at most 5% of studies. A share a little above that may be
# the luck of the seeds, so we hold a scenario against the rule only if the whole of its interval is above the
# limit.

# %%
MOST_FALSE = 0.05

false_calls = wrong_calls.query("truth == 1").reset_index()
rules_false_calls = false_calls.query("model == 'rule'")
fooled_by = rules_false_calls.query("lower > @MOST_FALSE")["scenario"].unique()

# %% tags=["hide-input"]
both = {"wrong": wrong_calls, "right": right_calls.query("truth != 1")}
scores = models.tabulate(both, "score")
scores["code"] = scores["truth"].map("{:g}".format)
id_ = "verdict.{scenario:slug}.ratio_{code:slug}.{event}.{model}.{score}"
label = "Share {score}: {scenario}, ratio {code}, {event}, {model}"
page.record_each(scores, id_, label)
page.say(
    f"Over {sums['studies'].max()} studies each, the rule's false calls are clearly above {MOST_FALSE:.0%} in **{len(fooled_by)} of the {runs['scenario'].nunique()} scenarios**.",
    f"It is fooled by: {'; '.join(fooled_by)}." if len(fooled_by) else "",
)

# %% [markdown]
# In the figure, a method that can be trusted has its points at or to the left of the line. Where only the
# model without week effects lies far to the right, the rule has done its job. Where both do, no reading of
# those counts would have been safe.

# %%
named = false_calls.query("model != 'agreement'")
named = named.assign(how=named["model"].map(page.words.key))
caption = f"False calls, with 95% Monte Carlo intervals and a line at {MOST_FALSE:.0%}."
axis = "Share of studies called higher or lower"
layout = {"hue": "how", "panel": "event", "null": MOST_FALSE, "shared": True}
layout["hues"] = page.words.usual("model")  # each model keeps its colour
page.forest(named, caption, ["scenario"], axis, **layout)
page.estimates(rules_false_calls, "The rule's, as numbers.", ["scenario"], "event")

# %% [markdown]
# ### Does it find an effect that is there?
#
# Saying "unsettled" every time would pass the first test, so there must be a second. With a true effect, the
# right word should come in at least 90% of studies. This is where the rule pays for its caution. Week effects
# use only the differences between areas in the same week, so their interval is wide, and a real effect is
# left unsettled whenever it reaches 1.

# %%
LEAST_RIGHT = 0.9

found = scores.query("score == 'right' and model == 'rule'")
often_enough = found["estimate"] >= LEAST_RIGHT

# %% tags=["hide-input"]
page.say(
    f"The rule gives the right word at least {LEAST_RIGHT:.0%} of the time in **{often_enough.sum()} of these {len(found)} cases**.",
    f"Its lowest share is {found['estimate'].min():.0%}.",
)

# %% [markdown]
# Compare the two columns of the table. They come from the same studies, with the same true ratio, and differ
# chiefly in how many events there are to learn from. So an unsettled word for death, beside a clear one for
# admission, is no sign that the variant spares lives.

# %%
by_truth = found.assign(code="True ratio " + found["code"])
in_words = "The right word, given a true effect, with 95% Monte Carlo intervals."
page.estimates(by_truth, in_words, ["scenario", "code"], "event")

# %% [markdown]
# The refits have a price too. With no added fault, every word that they withhold was a right one. The table gives the
# right word's share with them and without.

# %%
no_fault = scores.query("score == 'right' and scenario == 'No added fault'")
price = no_fault.query("model != 'without_weeks'")
price = price.assign(how=price["model"].map(page.words.key))
page.estimates(price, "The right word, with no fault.", ["event", "code"], "how")

# %% [markdown]
# ## Limits
#
# - No comparison of areas can remove a {term}`confounder <confounding>` that arrives with the variant. Only
#   records of it can.
# - The chance of the right word depends on the number of events, so expect it to be lower for deaths, and in
#   a smaller country than this one.
# - Each scenario has one fault, of a size that we chose. Real counts have several at once, which may add up
#   or cancel.
# - So few studies can expose a rule that is often wrong, but cannot tell 3% from 6%.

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
#     seconds: 45
#     study: alpha
# ---

# %% [markdown]
# (verdict_scores)=
# # How often is the verdict wrong?
#
# {ref}`The last chapter <calibration>` simulates from processes close to the models that then fit them. This one does
# not, and it scores the {term}`verdict`'s word, which is what a reader acts on.

# %% tags=["hide-input"]
from functools import partial

import pandas as pd
from helpers import data, models, report
from helpers.data.simulate import Epidemic, epidemic, scenarios

study = data.load_study()
page = report.Page("verdict_scores", study, results="calibration")
page.require_built_in()
page.uses("simulated", "Every study in this chapter is generated.")

# %% [markdown]
# ## The scenarios
#
# Each study has 20 weeks of counts in 40 areas, whose day of takeover has a standard deviation of 14 days. It has
# some 50,000 admissions and 11,000 deaths. Outcomes come from infections, of which only some become cases, after
# gamma delays that differ by area. Each area has a wave when the variant arrives, a risk that wanders, quiet
# weekends and a few false markers. No model in this book assumes any of that. Each scenario adds one more fault.

# %%
everywhere = {
    "No added fault": Epidemic(),
    "30% fewer infections found": Epidemic(testing_lost=0.3),
    "Events registered 7 days late": Epidemic(days_late=7),
    "Vaccines cut risk by 40%": Epidemic(vaccination=0.4),
    "60% more of the cases are old": Epidemic(ageing=0.6),
    "Arrives everywhere at once": Epidemic(spread=0),
    "Five areas": Epidemic(areas=5),
    "Weekly counts": Epidemic(weekly=True),
    "Cases age locally, ages given": Epidemic(ageing=0.6, local=True, by_age=True),
}
with_the_variant = {
    "Cases age locally, no ages given": Epidemic(ageing=0.6, local=True),
    "Vaccines follow it locally": Epidemic(vaccination=0.4, local=True),
    "Half its cases escape immunity": Epidemic(escape=0.5),
}
faults = everywhere | with_the_variant

# %% [markdown]
# The last three arrive with the variant, area by area, where week effects cannot reach them. Immune escape is
# also put to individual records that hold each person's immunity.

# %%
RECORDS = "Immune escape, individual records"


def effects(areas, ratio):
    rows, delay = data.split_series(areas, ratio).rows, data.USUAL_DELAYS[ratio]
    fit, both = (
        partial(models.split_ratio, rows, delay),
        ["with_weeks", "without_weeks"],
    )
    return models.fit_each(lambda time: fit(time).effect, both, workers=1)[0]


def words(key):
    name, truth, seed = key
    if name == RECORDS:
        rows = scenarios.immune_escape(seed).rows
        main = data.main_model(data.Study(), rows)
        ratio = models.cox(main.formula(), rows, strata=main.strata).ratio("variant")
        return {("death", "rule"): report.verdict(people=ratio)}
    areas, said = data.tidy_counts(epidemic(seed, truth, faults[name]), study), {}
    for outcome in ("admission", "death"):
        pair = effects(areas, report.RATIO_OF[outcome])
        said[outcome, "rule"] = report.verdict(**pair)
        said[outcome, "without_weeks"] = report.word(pair.get("without_weeks"))
    return said


# %% [markdown]
# Every scenario is run with no true effect, and the first also with true ratios of 1.7 and 0.5. With
# `calibration_replicates` of 200 or more, they all are.

# %%
replicates = 2 if study.quick else study.calibration_replicates
with_effect = list(faults)[: None if replicates >= 200 else 1]
grid = [(name, 1) for name in [*faults, RECORDS]]
grid += [(name, truth) for name in with_effect for truth in (1.7, 0.5)]
keys = [(*cell, study.seed + n) for cell in grid for n in range(replicates)]
options = {"workers": study.jobs, "dask_scheduler": study.dask_scheduler}
found, failed = models.fit_each(words, keys, "Replicates", **options)

# %% [markdown]
# ## The result
#
# With no true effect, "higher" or "lower" is a false call, and should come in at most 5% of studies. With one, the
# right word should come in at least 90%. Saying "unsettled" every time would pass the first test and fail the second.

# %% tags=["hide-input"]
runs = [(*key[:2], *how, said) for key in found for how, said in found[key].items()]
runs = pd.DataFrame(runs, columns=["scenario", "truth", "event", "model", "said"])
runs["right"] = runs["said"] == runs["truth"].map({1.7: "higher", 0.5: "lower"})
runs["wrong"] = runs["said"].isin(["higher", "lower"]) & ~runs["right"]
groups = runs.groupby(["scenario", "truth", "event", "model"], sort=False)
scores = {
    k: models.shares(groups[k].sum(), groups.size(), True) for k in ("wrong", "right")
}
scores = models.tabulate(scores, "score").query("score == 'wrong' or truth != 1")
scores["code"] = scores["truth"].map("{:g}".format)
id_ = "verdict.{scenario:slug}.ratio_{code:slug}.{event}.{model}.{score}"
page.words.update(rule="The rule")
page.record_each(
    scores, id_, "Share {score}: {scenario}, ratio {code}, {event}, {model}"
)
scores["how"] = scores["model"].map(page.words.key)

false = scores.query("truth == 1")
over = false.query("model == 'rule' and lower > 0.05")["scenario"].unique()
page.say(
    f"Over {replicates} replicates, the rule's false calls are clearly above 5% in {len(over)} of the {len(faults) + 1} scenarios.",
    f"They are: {'; '.join(over)}." if len(over) else "",
)
caption = "False calls with no true effect, with 95% Monte Carlo intervals. The line is at 5%."
axis = "Share of studies called higher or lower"
page.forest(false, caption, ["scenario"], axis, hue="how", panel="event", null=0.05)
page.estimates(
    false.query("model == 'rule'"), "The rule's, as numbers.", ["scenario"], "event"
)
page.words.update(code="True ratio")
right = scores.query("score == 'right' and model == 'rule'")
page.estimates(
    right, "The right word, given a true effect.", ["scenario", "code"], "event"
)
page.failures(failed)

# %% [markdown]
# ## Limits
#
# - No comparison of areas can remove a confounder that arrives with the variant. Only records of it can.
# - The chance of the right word depends on the number of events, so it is lower for deaths. The price of week
#   effects is that a true effect is often left unsettled.
# - A few dozen replicates can expose a rule that is often wrong, but cannot tell 5% from 10%.

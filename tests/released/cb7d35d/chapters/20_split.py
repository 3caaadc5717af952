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
#     - surveillance
#     results:
#     - population
#     seconds: 4
# ---

# %% [markdown]
# (split)=
# # Areas, allowing for time
#
# The paper's models have no term for time. If testing falls off, deaths are registered late or vaccines
# arrive while the variant spreads, they put the change down to the variant. This chapter asks whether the
# effect is still there when areas are compared only with each other *in the same week*, and then tries to
# break the answer. It takes daily or weekly {ref}`counts by area <population>`, by age where they have it.

# %% tags=["hide-input"]
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("split", study, results="population")
page.words.update(delay="Median delay in days", weeks="Weeks left off", age="Age")
page.words.update(day="Made-up takeover", cluster="Independent places")
each = partial(models.fit_each, workers=1)  # gives the results, and why any failed
name, WEEK = study.variant_name, pd.Timedelta(weeks=1)
OUTCOMES = {ratio: outcome for outcome, ratio in report.RATIO_OF.items()}


def check(ratio, what, doubt, sentence, quietly=False):
    page.check(f"areas.{OUTCOMES[ratio]}.{what}", doubt, sentence, quietly)


# %% [markdown]
# ## When the variant arrived
#
# Week effects learn only from areas that are ahead of or behind the rest. If the variant took over
# everywhere within a few days, they can say little, however many cases there are.

# %%
areas = data.load(study, "surveillance")
window = study.population_start, study.population_end
ratios = [r for r, pair in data.RATIOS.items() if set(pair) <= set(areas.rows)]
series, unusable = each(lambda r: data.split_series(areas, r, *window), ratios)
rows = {ratio: one.rows for ratio, one in series.items()}
takeover = data.takeover_dates(next(iter(rows.values()))) if rows else pd.Series()

# %% tags=["hide-input"]
page.reads(areas)
for ratio in ratios:
    page.check_file(f"areas.{OUTCOMES[ratio]}", areas)
page.available(areas.rows, "admissions", "deaths")
spread = takeover.std() / pd.Timedelta(days=1) if takeover.count() > 1 else np.nan
if np.isfinite(spread):
    page.record("split_takeover_sd", "SD of the day of takeover", spread)
    page.say(
        f"An area's takeover is the day when the share of {name} passed half the highest that it reached overall.",
        f"That happened in {takeover.count()} of the {len(takeover)} areas, around {report.day(takeover.median())}, with a standard deviation of **{spread:.1f} days**.",
    )
    passed = takeover.value_counts().sort_index().cumsum().rename_axis("date")
    chart = page.chart("Day of takeover", "Areas so far")
    chart.add(passed.to_frame("estimate"), "date", "points", label=page.variant)
    page.figure(chart, "The steeper the rise, the less week effects can learn.")
with page.fold("Gaps in the counts"):
    for ratio in page.tabs(series):
        page.changes(series[ratio].amended)

# %% [markdown]
# ## The model
#
# The primary counts are split by variant *before* the delay $\xi$, so that an outcome is set against the
# share when its case arose. With $V$ for the variant's cases and $O$ for the others, area $i$ expects
#
# $$m_{it} = a_i\,w_t \sum_{\tau = 0}^{41} \xi(\tau)\,(O_{i,t - \tau} + \alpha V_{i,t - \tau})$$
#
# outcomes on day $t$. The variant's effect is $\alpha$. Each area has its own ratio $a_i$, and each week its own
# $w_t$; *without week effects*, $w_t = 1$. Given ages, each age group has its own $a$ and $w$. The delay is
# log-normal and is fitted, from a weak prior on a median of 14 days for the CFR, 5 for the CHR and 10 for the HFR.
#
# The fit is Poisson, to weekly sums, after each area's first 28 days. Its error comes from leaving out each
# area in turn, and the interval is Student's $t$ on one fewer than the areas, so few areas widen it.

# %%
TIME = ["with_weeks", "without_weeks"]


def fit(rows, ratio, model, delay=None, **options):
    median = delay or data.USUAL_DELAYS[ratio]
    return models.split_ratio(rows, median, model, fit_delay=not delay, **options)


fits, failed = each(lambda key: fit(rows[key[0]], *key), product(rows, TIME))
effect = {key: one.effect for key, one in fits.items()}

# %% [markdown]
# ## The result
#
# Neither model is the truth. The one without week effects takes in everything that changed with time. The
# one with them rests on small differences in the share, so errors in the share, and anything else that
# differs between early and late areas, weigh heavily on it. The {term}`verdict` therefore accepts a word
# from areas only when both give it.

# %% tags=["hide-input"]
table = models.tabulate(effect, "ratio", "model")
page.record_each(table, "split.{ratio}.{model}")
hidden = [key for key in effect if page.text(effect[key]) == report.HIDDEN]
failed |= dict.fromkeys(hidden, "it rests on too few outcomes to be shown")
shown = {key: one for key, one in fits.items() if key not in hidden}
fitted = {}  # each ratio's fit with week effects, or failing that without
for (ratio, _), one in shown.items():
    fitted.setdefault(ratio, one)
said = {}
for ratio in ratios:
    pair = {m: effect[ratio, m] for m in TIME if (ratio, m) in shown}
    said[ratio], words = report.verdict(**pair), [*map(report.word, pair.values())]
    why = unusable.get(ratio) or failed.get((ratio, "without_weeks"))
    if not pair:
        sentence = f"The counts cannot support a model: {why}."
    elif len(pair) == 1:
        [lost] = set(TIME) - set(pair)
        sentence = f"No estimate {page.words.key(lost).lower()}: {failed[ratio, lost]}."
    elif words[0] == words[1]:
        sentence = f"Both models say “{words[0]}”."
    else:
        sentence = "The models disagree: “{}” with week effects, “{}” without.".format(
            *words
        )
    page.say(f"For the {ratio.upper()} the counts give **{said[ratio]}**.", sentence)
    check(ratio, "agreement", len(pair) < 2 or words[0] != words[1], sentence, True)
page.forest(table, f"The effect of {name}, with 95% intervals.", ["ratio", "model"])
page.estimates(table, "The same, as numbers.", ["ratio"], "model")
delays = [f"{one.delay:.0f} ({page.words.key(key)})" for key, one in shown.items()]
page.say(f"The fitted median delays, in days: {'; '.join(delays)}." if delays else "")

# %% [markdown]
# ## Checks
#
# Each check below could fail. One that does leaves the word as it is, and goes beside it on the first page.
#
# ### A placebo
#
# The real takeover, with its differences between areas, is moved to five dates in a period that had one
# variant. Any effect found there is false.


# %%
def refit(tables, **options):
    """Both models' effects for each table of rows, by its (ratio, name)."""
    keys = [(*key, model) for key in tables for model in TIME]
    return each(lambda k: fit(tables[k[:2]], k[0], k[2], **options).effect, keys)[0]


made_up, untried = each(
    lambda r: data.placebos(rows[r], data.split_series(areas, r).rows), fitted
)
placebo = refit({(r, day): one for r in made_up for day, one in made_up[r].items()})


def fails_placebo(with_weeks, without_weeks):
    """Given how many of each model's five intervals exclude 1."""
    return with_weeks >= 1 or without_weeks >= 2


# %% tags=["hide-input"]
table = page.hide.shown(models.tabulate(placebo, "ratio", "day", "model"))
table["false"] = (table["lower"] > 1) | (table["upper"] < 1)
for ratio in page.tabs(fitted):
    own = table[table["ratio"] == ratio]
    false = own.groupby("model")["false"].sum().reindex(TIME, fill_value=0)
    sentence = f"A made-up takeover showed an effect in {false['without_weeks']} of {own['day'].nunique()} tries without week effects, and {false['with_weeks']} with."
    if own.empty:
        sentence = f"No placebo was possible: {untried.get(ratio, 'too few outcomes')}."
    check(ratio, "placebo", own.empty or fails_placebo(**false), sentence)
    page.estimates(own, "Made-up effects, whose truth is 1.", ["day"], "model")

# %% [markdown]
# ### The delay, the last weeks and the regions
#
# Both models are refitted with the median delay held at other plausible values, and with the last weeks left
# off. A check fails if the word changes, or an estimate moves by more than a quarter. Neighbouring areas
# share hospitals and weather, so the errors are also worked out by region.

# %%
DELAYS = {"cfr": [10, 14, 18, 21], "chr": [2, 4, 7, 10, 14], "hfr": [7, 10, 14, 18]}
keys = [(r, days, model) for r in fitted for days in DELAYS[r] for model in TIME]
by_delay, _ = each(lambda k: fit(rows[k[0]], k[0], k[2], k[1]).effect, keys)

last = {r: one.weeks.index[-1] for r, one in fitted.items()}
cuts = {(r, n): last[r] - (n - 1) * WEEK for r in fitted for n in (1, 2, 3)}
shorter = refit({k: rows[k[0]][rows[k[0]]["date"] < day] for k, day in cuts.items()})

grouped = 3 <= areas.rows["region"].nunique() < areas.rows["area"].nunique()
regions = {(r, "Regions"): rows[r] for r in fitted if grouped}
by_region = refit(regions, cluster="region")


# %% tags=["hide-input"]
def steady(ratio, found, what, when):
    own = {key[1:]: one for key, one in found.items() if key[0] == ratio}
    table = page.hide.shown(models.tabulate(own, what, "model"))
    known = table[table["model"].isin([m for r, m in shown if r == ratio])]
    if (known := known.dropna(subset="estimate")).empty:
        return check(ratio, what, True, f"{when}, nothing can be fitted.")
    moves = np.log(known["estimate"] / [effect[ratio, m][0] for m in known["model"]])
    pairs = known.set_index("model").groupby(what)[report.INTERVAL]
    words = {report.verdict(**part.T.to_dict("list")) for _, part in pairs}
    model = known.at[moves.abs().idxmax(), "model"]
    ends = [effect[ratio, model][0], *known["estimate"][known["model"] == model]]
    moved, others = moves.abs().max() > np.log(1.25), sorted(words - {said[ratio]})
    parts = [f"the word can be “{'” or “'.join(others)}”"] if others else []
    if moved:
        parts += [
            f"the ratio is {min(ends):.2f} to {max(ends):.2f} {page.words.key(model).lower()}"
        ]
    result = ", and ".join(parts) or "the word and the estimates hold"
    check(ratio, what, bool(parts), f"{when}, {result}.")
    with page.fold("The estimates"):
        page.estimates(table, f"{when}.", [what], "model")


for ratio in page.tabs(fitted):
    first, *_, final = DELAYS[ratio]
    steady(
        ratio, by_delay, "delay", f"With the delay fitted or {first} to {final} days"
    )
    steady(ratio, shorter, "weeks", "With up to 3 weeks left off")
    if grouped:
        steady(ratio, by_region, "cluster", "With errors by region")

# %% [markdown]
# ### By age
#
# One effect for all ages means little if the ages disagree. Without ages, a shift of the cases towards the
# old passes for a more severe variant.

# %%
aged = [ratio for ratio in fitted if "age_group" in rows[ratio]]
by_age = refit(
    {
        (r, age): p
        for r in aged
        for age, p in rows[r].groupby("age_group", observed=True)
    }
)

# %% tags=["hide-input"]
table = page.hide.shown(models.tabulate(by_age, "ratio", "age", "model"))
page.record_each(table, "split_age.{ratio}.{model}.{age:slug}")
for ratio in page.tabs(fitted):
    own = table[table["ratio"] == ratio]
    doubt, sentence = False, "The intervals of the age groups overlap."
    for model, part in own.dropna(subset="estimate").groupby("model"):
        low, high = part.loc[part["upper"].idxmin()], part.loc[part["lower"].idxmax()]
        if low["upper"] < high["lower"]:
            ends = [f"{one['estimate']:.2f} for “{one['age']}”" for one in (low, high)]
            doubt, sentence = (
                True,
                f"The ages disagree: {' and '.join(ends)}, {page.words.key(model).lower()}.",
            )
    if ratio not in aged:
        doubt, sentence = True, "The counts have no ages."
    elif own.dropna(subset="estimate")["age"].nunique() < 2:
        doubt, sentence = True, "Too few outcomes to compare the ages."
    check(ratio, "age", doubt, sentence)
    page.estimates(own, "The effect within each age group.", ["age"], "model")

# %% [markdown]
# ### Testing, late reports and follow-up
#
# A third model has a steady trend in place of the week effects, and lets the last two weeks stand apart. A
# trend that the variant does not explain is a sign that testing, or who was infected, changed. So is a
# change in the share of cases that were typed. A low last week is a sign of late reports.

# %%
trends, no_trend = each(
    lambda r: models.split_ratio(rows[r], data.USUAL_DELAYS[r], "trend"), fitted
)
counts = areas.rows.set_index("date").sort_index().loc[window[0] : window[1]]
counts = counts[["cases", "variant", "other"]].resample("W").sum().query("cases > 0")
ends = pd.DataFrame([counts[:4].sum(), counts[-4:].sum()]).round()
typed = models.shares(
    ends.eval("variant + other").clip(0, ends["cases"]), ends["cases"]
)
before, after = page.hide.shown(typed)["estimate"]


def signs(one, trend):
    """For each check that can be made, whether it fails."""
    found = {"follow_up": one.due < 0.75, "spread": one.areas < 10 or not spread >= 7}
    if before > 0 and after > 0:
        found["typed"] = not 2 / 3 < after / before < 3 / 2
    if trend:
        drift, step = trend.drift, trend.last_week
        clear = report.word(drift) in ("higher", "lower")
        found["drift"] = clear and not 0.8 < drift.estimate < 1.25
        found["late"] = step.upper < 1 and step.estimate < 0.9
    return found


# %% tags=["hide-input"]
for ratio in page.tabs(fitted):
    one, trend, (first, outcomes) = fitted[ratio], trends.get(ratio), data.RATIOS[ratio]
    fails, sentences = signs(one, trend), {}
    if trend:
        sentences["drift"] = (
            f"Variant aside, {outcomes} per {first[:-1]} ended at {page.text(trend.drift)} times their start."
        )
        ending = ": reports may be late." if fails["late"] else "."
        sentences["late"] = (
            f"The last week has {page.text(trend.last_week)} of the {outcomes} expected{ending}"
        )
    else:
        check(ratio, "drift", True, f"No trend could be checked: {no_trend[ratio]}.")
    if "typed" in fails:
        sentences["typed"] = (
            f"The share of cases typed went from {before:.0%} to {after:.0%}."
        )
    sentences["follow_up"] = (
        f"About {one.due:.0%} of the variant's {outcomes} have had time to occur."
    )
    sentences["spread"] = (
        f"It compares {one.areas} areas, whose takeover has an SD of {spread:.0f} days."
    )
    if np.isnan(spread):
        sentences["spread"] = "The variant took over in fewer than two areas."
    for what, sentence in sentences.items():
        check(ratio, what, fails[what], sentence)
    excess = one.weeks.eval("estimate = observed / expected").assign(scale="ratio")
    observed = excess["observed"].round()
    excess["estimate"] *= page.hide.rounded(observed) / observed
    caption = f"Each week's {outcomes}, over those expected from the cases and a variant effect of {one.effect.estimate:.2f}. That effect holds only if something else moved the ratio in this way."
    page.trend(
        excess.assign(events=observed), caption, "date", ylabel="Observed over expected"
    )

# %% [markdown]
# ### Do the three ratios fit together?
#
# Deaths per case are roughly admissions per case times deaths per admission, and so should their effects be.
# They need not be if patients are admitted outside the area where they were tested.

# %% tags=["hide-input"]
if all((ratio, "with_weeks") in shown for ratio in data.RATIOS):
    death, admission, after = (effect[ratio, "with_weeks"] for ratio in data.RATIOS)
    both = admission.estimate * after.estimate
    sentence = f"With week effects, the two steps to death multiply to {both:.2f}, against {page.text(death)} for the whole."
    for ratio in data.RATIOS:
        apart = not death.lower <= both <= death.upper
        check(ratio, "product", apart, sentence, quietly=ratio != "cfr")
else:
    page.note("This needs all three ratios, with week effects.")

# %% [markdown]
# ## Limits
#
# - Week effects remove only what changes everywhere at once. Whatever arrives *with* the variant, area by
#   area, still passes for severity: fuller hospitals, a local vaccination drive, or more reinfections.
# - The share is taken as exact, and the variant is assumed to have the same delay as the lineages before it.
# - For the HFR, the admitted are given the share among the cases of their last 11 days. A variant that sends
#   more people to hospital has a larger share of them than that.

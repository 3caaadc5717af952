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
# # Population-level ratios, allowing for time
#
# If testing falls off, deaths are registered late or vaccines arrive while the variant spreads, a
# model with no term for time puts the change down to the variant. This chapter asks whether an
# effect is still there when areas are compared only with each other *in the same week*, and then
# tries to break the answer. It is the only model of counts that can give a {term}`verdict`, and it
# does so only from real counts, for an outcome that the study's individual records, or the paper
# that stands in for them, do not cover.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, models, report
from helpers.errors import CannotSay
from helpers.report import RATIO_OF, SIMILAR, Check

study = data.load_study()
page = report.Page("split", study, results="population")
name, words = study.variant_name, report.Words(study)

# %% [markdown]
# ## The data
#
# Death is deaths per case, the {term}`CFR`; admission is admissions per case, the {term}`CHR`; and
# death after admission is deaths per admission, the {term}`HFR`. We take whichever the file has.
# {term}`Week effects <week effects>` learn only from areas that are ahead of or behind the rest, so
# the first thing to see is how far the day of takeover differs among them.

# %%
areas = data.load(study, "surveillance")
window = study.population_start, study.population_end
counts_of = {outcome: data.RATIOS[ratio] for outcome, ratio in RATIO_OF.items()}
outcomes = [each for each in counts_of if set(counts_of[each]) <= set(areas.rows)]


def series_for(outcome):
    return data.split_series(areas, RATIO_OF[outcome], *window)


prepared = models.grid(series_for, outcome=outcomes)
series = {outcome: found.rows for outcome, found in models.fitted(prepared).items()}

takeover = data.takeover_dates(next(iter(series.values()))) if series else pd.Series()
spread = takeover.std() / pd.Timedelta(days=1) if takeover.count() > 1 else np.nan

# %% tags=["hide-input"]
page.reads(areas)
page.checks(
    "areas.file", lambda outcome: report.of_the_file(areas.doubts, outcome), outcomes
)
if series:
    page.ledger.covers(data.within(areas.rows, *window)["date"])
if np.isfinite(spread):
    page.record("split_takeover_sd", "SD of the day of takeover", spread, public=True)
    page.say(
        f"{study.variant_name} took over in {takeover.count()} of the {len(takeover)} areas, around {report.day(takeover.median())}, with a standard deviation of **{spread:.1f} days**."
    )
gaps = {words.key(k): found.amended for k, found in models.fitted(prepared).items()}
gaps = pd.DataFrame(gaps).fillna(0).loc[lambda counts: counts.any(axis=1)]
page.table(
    gaps.map(page.hide.count).rename_axis("Rule"), "Gaps in the counts.", folded=True
)

# %% [markdown]
# ## The model
#
# The primary counts are split by variant *before* the delay $\xi$, so that an outcome is set
# against the share when its case arose. With $V$ for the variant's cases and $O$ for the others,
# area $i$ expects
#
# $$m_{it} = a_i\,w_t \sum_{\tau = 0}^{41} \xi(\tau)\,(O_{i,t - \tau} + \alpha V_{i,t - \tau})$$
#
# outcomes on day $t$. Each area's $a_i$ takes up whatever is always true of it, and each week's
# $w_t$ whatever is true everywhere then. What remains for the effect $\alpha$ is whether the areas
# where the variant came early did worse in those weeks. Given ages, each age group has its own $a$
# and $w$. The fit is Poisson, with errors from leaving out each area in turn. It is no standard
# regression, so the code is the book's own.
#
# Setting every $w_t$ to 1 gives the model *without week effects*. That one takes in everything that
# changed with time. The one with them is safe from those changes, but rests on small differences in
# the share.


# %%
def fit(rows, outcome, model, delay=None, cluster="area"):
    usual = data.USUAL_DELAYS[RATIO_OF[outcome]]
    options = {"fit_delay": delay is None, "cluster": cluster}
    found = models.split_ratio(rows, delay or usual, model, **options)
    if page.hide.text(found.effect) == report.HIDDEN:
        raise CannotSay("it rests on too few outcomes to be shown")
    return found


def main_fit(outcome, model):
    return fit(series[outcome], outcome, model)


BOTH = ["with_weeks", "without_weeks"]
attempts = models.grid(main_fit, outcome=list(series), model=BOTH)
fits = models.fitted(attempts)

# %% [markdown]
# ## The result
#
# The two models go wrong in different ways, so their agreement is worth something, and their
# disagreement is itself the finding. A word needs both to give it, and must then survive the refits
# below. Otherwise the outcome is *unsettled*, however narrow either interval is.


# %%
def effect(outcome, model):
    return fits[outcome, model].effect if (outcome, model) in fits else None


said = {
    k: report.verdict(**{model: effect(k, model) for model in BOTH}) for k in outcomes
}
effects = models.tabulate({key: fits[key].effect for key in fits}, "outcome", "model")
page.estimates(
    effects, f"The effect of {name}, with 95% intervals.", ["outcome"], "model"
)

# %% tags=["hide-input"]
page.record_each(
    effects.assign(ratio=effects["outcome"].map(RATIO_OF)),
    "split.{ratio}.{model}",
    outcome="{outcome}",
    comparison="areas",
    analysis="{model}",
)
together = [f"**{said[k]}** for {words.key(k).lower()}" for k in outcomes]
page.say(f"Before any refit, the two together say {report.listed(together)}.")
if areas.source == "simulated":
    page.say(
        "These words are of simulated counts, so **they are no part of any verdict**."
    )
page.failures(attempts)
report.only_if(fits=fits)

# %% [markdown]
# ## Checks
#
# Each check has a limit, and can fail. One that needs data which the file lacks is marked as not
# made, and its fault may still be there.
#
# ### Do the two models agree?
#
# Two models that are both unsettled do agree: it is then chance that leaves the question open, and
# not time.


# %%
def models_agree(outcome):
    if outcome not in series:
        raise CannotSay(models.failures(prepared)[outcome])
    found = {}
    for model in ("without_weeks", "with_weeks"):
        attempt = models.pick(attempts, outcome=outcome, model=model)
        found[model] = report.word(attempt.effect)
    return Check(found["with_weeks"] != found["without_weeks"], found, grave=True)


page.checks("areas.agreement", models_agree, outcomes)

leading = {}  # each outcome's fit with week effects, if it has one
for (outcome, _), found in fits.items():
    leading.setdefault(outcome, found)
fitted = list(leading)


def refits_of(table, outcome):
    own = table[table["outcome"] == outcome]
    if own["estimate"].isna().all():
        raise CannotSay(own["failure"].iloc[0])
    return own.dropna(subset="estimate")


# %% [markdown] tags=["if-fits"]
# ### Does a made-up variant show an effect too?
#
# For this {term}`placebo`, the real takeover is moved to five dates in a period that had only one
# variant. Any effect found there is false. It needs ten such weeks in the file. The model without
# week effects is allowed one false effect, and the model with them none.


# %% tags=["if-fits"]
def placebo_effects(outcome):
    whole_file = data.split_series(areas, RATIO_OF[outcome]).rows
    made_up = data.placebos(series[outcome], whole_file)

    def made_up_effect(day, model):
        return fit(made_up[day], outcome, model).effect

    return models.grid(made_up_effect, day=list(made_up), model=BOTH)


def passes_placebo(outcome):
    tries = refits_of(placebos, outcome)
    false = tries["model"][(tries["lower"] > 1) | (tries["upper"] < 1)]
    found = {model: (false == model).sum() for model in BOTH}
    limit = {"with_weeks": 1, "without_weeks": 2}
    failed = any(found[model] >= limit[model] for model in BOTH)
    return Check(failed, found | {"tries": tries["day"].nunique()}, limit, grave=True)


placebos = models.grid(placebo_effects, outcome=fitted)
page.checks("areas.placebo", passes_placebo, leading)

# %% [markdown] tags=["if-fits"]
# ### Does the answer hold when the fit is changed?
#
# We change three things in turn. **The delay:** while cases rise, a longer one makes the recent
# cases look worse, and a growing variant has most of those. **The last weeks:** their reports are
# the least complete, and a real effect should keep its size without them. **The regions:**
# neighbouring areas share hospitals, so leaving out a whole region at a time gives a more honest
# interval.


# %% tags=["if-fits"]
def holds_steady(table, outcome, limit=SIMILAR[1]):
    refits = models.fitted(refits_of(table, outcome).drop(columns="outcome"))
    moves, other_words, grave = [], 0, False
    for (value, model), refit in refits.items():
        before = effect(outcome, model)
        change = refit.estimate / before.estimate
        moves.append(max(change, 1 / change))
        other_words += report.word(refit) != report.word(before)
        pair = {each: refits.get((value, each)) for each in BOTH}
        grave |= report.verdict(**pair) != said[outcome]
    found = {"move": max(moves), "changed": other_words, "refits": len(refits)}
    return Check(grave or other_words > 0 or max(moves) > limit, found, limit, grave)


def with_delay(outcome, delay, model):
    if delay in data.OTHER_DELAYS[RATIO_OF[outcome]] and (outcome, model) in fits:
        return fit(series[outcome], outcome, model, delay=delay).effect


def with_weeks_left_off(outcome, weeks, model):
    if (outcome, model) in fits:
        rows, last_monday = series[outcome], leading[outcome].weeks.index[-1]
        kept = rows["date"] < last_monday - pd.Timedelta(weeks=weeks - 1)
        return fit(rows[kept], outcome, model).effect


def with_errors_by(outcome, cluster, model):
    if (outcome, model) in fits:
        return fit(series[outcome], outcome, model, cluster=cluster).effect


delays = sorted(set().union(*data.OTHER_DELAYS.values()))
by_delay = models.grid(with_delay, outcome=fitted, delay=delays, model=BOTH)
page.checks("areas.delay", lambda each: holds_steady(by_delay, each), leading)

left_off = report.WEEKS_LEFT_OFF
shorter = models.grid(with_weeks_left_off, outcome=fitted, weeks=left_off, model=BOTH)
page.checks("areas.weeks", lambda each: holds_steady(shorter, each), leading)

regions = areas.rows["region"].nunique()
grouped = fitted if 3 <= regions < areas.rows["area"].nunique() else []
by_region = models.grid(with_errors_by, outcome=grouped, cluster=["region"], model=BOTH)
page.checks("areas.cluster", lambda each: holds_steady(by_region, each), grouped)

# %% [markdown] tags=["if-fits"]
# A word that depends on one of several equally good choices is not a finding, so the next check can
# **withhold it**. Both models must give the same word with one, two and three weeks left off, and
# with errors by region if there are at least seven regions. At every other delay, their estimates
# must stay on the same side of 1. It applies only where the two models gave a word.


# %% tags=["if-fits"]
def effects_in(table, outcome):
    own = table[table["outcome"] == outcome]
    return [*models.fitted(own).values(), *[None] * len(models.failures(own))]


def word_survives(outcome):
    if (word := said[outcome]) == "unsettled":
        return None  # there is no word to withhold
    enough_regions = regions >= report.FEWEST_REGIONS
    by_region_too = effects_in(by_region, outcome) if enough_regions else []
    survived = {
        "leaving off the last weeks": report.survives(
            word, effects_in(shorter, outcome), []
        ),
        "errors by region": report.survives(word, by_region_too, []),
        "other delays": report.survives(word, [], effects_in(by_delay, outcome)),
    }
    ways = [way for way in survived if not survived[way]]
    return Check(bool(ways), {"word": word, "ways": ways}, grave=True)


page.checks("areas.refits", word_survives, leading)

# %% [markdown] tags=["if-fits"]
# ### Do the ages agree?
#
# Without ages, a shift of the cases towards the old passes for a more severe variant. Given ages,
# the model compares within them, but one effect for all means little if they disagree.


# %% tags=["if-fits"]
def effects_by_age(outcome, model):
    if "age_group" not in series[outcome]:
        raise CannotSay("the counts have no ages")
    ages = dict(list(series[outcome].groupby("age_group", observed=True)))
    return models.grid(lambda age: fit(ages[age], outcome, model).effect, age=[*ages])


def ages_agree(outcome):
    ages = refits_of(by_age, outcome)
    if ages["age"].nunique() < 2:
        raise CannotSay("too few of them have enough outcomes")
    for _, one_model in ages.set_index("age").groupby("model"):
        if one_model["upper"].min() < one_model["lower"].max():
            lowest, highest = one_model["upper"].idxmin(), one_model["lower"].idxmax()
            return Check(True, {"lowest": lowest, "highest": highest}, grave=True)
    return Check(False)


by_age = models.grid(effects_by_age, outcome=fitted, model=BOTH)
page.checks("areas.age", ages_agree, leading)

# %% tags=["hide-input", "if-fits"]
table = by_age.assign(ratio=by_age["outcome"].map(RATIO_OF))
page.record_each(table, "split_age.{ratio}.{model}.{age:slug}")
refits = {
    "A made-up takeover on {day}": placebos,
    "A median delay of {delay} days": by_delay,
    "Weeks left off: {weeks}": shorter,
    "Errors by region": by_region,
    "Age {age}": by_age,
}
named = [
    found.assign(Refit=[words.fill(how, row) for row in found.to_dict("records")])
    for how, every in refits.items()
    if len(found := every.dropna(subset="estimate"))
]
if named:
    caption = "Every refit above, with 95% intervals."
    page.estimates(pd.concat(named), caption, ["outcome", "Refit"], "model")
page.failures(by_delay)
page.failures(shorter)

# %% [markdown] tags=["if-fits"]
# ### Was something else changing?
#
# A third model has a steady trend in place of the week effects. One that the variant does not
# explain is a sign that testing, or who was infected, changed. A last week well below that trend is
# the mark of outcomes that are not yet reported, whose absence flatters the variant. And if the
# share of cases that were {term}`typed` moved, so did the mix of laboratories.


# %% tags=["if-fits"]
def no_drift(outcome):
    drift = models.pick(trends, outcome=outcome).drift
    primary, secondary = counts_of[outcome]
    clear = not drift.lower <= 1 <= drift.upper
    large = not SIMILAR[0] < drift.estimate < SIMILAR[1]
    found = {"drift": drift, "cause": primary.removesuffix("s"), "events": secondary}
    found["way"] = "rising" if drift.estimate > 1 else "falling"
    return Check(clear and large, found, SIMILAR)


def reports_are_in(outcome, limit=0.9):
    step = models.pick(trends, outcome=outcome).last_week
    failed = step.upper < 1 and step.estimate < limit
    return Check(failed, {"step": step, "events": counts_of[outcome][1]}, limit)


def typing_is_steady(outcome):
    rows = data.within(areas.rows, *window).set_index("date")
    weeks = rows[["cases", "variant", "other"]].resample("W").sum().query("cases > 0")
    ends = pd.DataFrame([weeks[:4].sum(), weeks[-4:].sum()]).round()
    typed = (ends["variant"] + ends["other"]).clip(upper=ends["cases"])
    before, after = page.hide.shown(models.shares(typed, ends["cases"]))["estimate"]
    if not (before > 0 and after > 0):
        raise CannotSay("too few cases were typed at one end of the window")
    failed = not SIMILAR[0] <= after / before <= SIMILAR[1]
    return Check(failed, {"before": before, "after": after}, SIMILAR)


trends = models.grid(lambda outcome: main_fit(outcome, "trend"), outcome=fitted)
page.checks("areas.drift", no_drift, leading)
page.checks("areas.late", reports_are_in, leading)
page.checks("areas.typed", typing_is_steady, leading)

# %% [markdown] tags=["if-fits"]
# ### Is there enough to go on, and does it fit together?
#
# A growing variant's cases are the latest, so many of their outcomes may be still to come. Week
# effects also need areas that differ. And deaths per case are roughly admissions per case times
# deaths per admission, so the three effects should multiply up. If they do not, at least one is
# wrong.


# %% tags=["if-fits"]
def enough_follow_up(outcome, limit=0.75):
    due = leading[outcome].due
    return Check(due < limit, {"due": due, "events": counts_of[outcome][1]}, limit)


def enough_variety(outcome):
    if np.isnan(spread):
        raise CannotSay("the variant took over in fewer than two areas")
    found = {"areas": leading[outcome].areas, "spread": spread}
    limit = {"areas": 10, "spread": 7}
    return Check(
        found["areas"] < limit["areas"] or spread < limit["spread"], found, limit
    )


def ratios_multiply(outcome):
    whole, to_hospital, in_hospital = (effect(each, "with_weeks") for each in RATIO_OF)
    if not (whole and to_hospital and in_hospital):
        raise CannotSay("that needs all three, with week effects")
    product = to_hospital.estimate * in_hospital.estimate
    failed = not whole.lower <= product <= whole.upper
    return Check(failed, {"product": product, "whole": whole}, grave=True)


page.checks("areas.follow_up", enough_follow_up, leading)
page.checks("areas.spread", enough_variety, leading)
page.checks("areas.product", ratios_multiply, leading)

# %% [markdown]
# ## Limits
#
# - Week effects remove only what changes everywhere at once. Whatever arrives *with* the variant,
#   area by area, still passes for severity: fuller hospitals, a local vaccination drive, or more
#   reinfections. No check here can see that.
# - The share is taken as exact, and the variant is assumed to have the same delay as its reference.
# - The admitted are given the share among the cases of their last 11 days. A variant that sends
#   more people to hospital has a larger share of them than that.

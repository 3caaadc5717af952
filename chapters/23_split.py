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
# break the answer.
#
# It takes daily or weekly {ref}`counts by area <population>`, by age where they have it. Where there are no
# individual records for an outcome, the first page takes its word from here. So the checks below are not
# an afterthought: they are what tells a reader how little, or how much, that word is worth.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, models, report
from helpers.errors import CannotSay
from helpers.report import RATIO_OF, SIMILAR, Check

study = data.load_study()
page = report.Page("split", study, results="population")
page.words.update(delay="Median delay in days", weeks="Weeks left off", age="Age")
page.words.update(day="Made-up takeover", cluster="Independent places")
name, words = study.variant_name, page.words.key

# %% [markdown]
# ## The data
#
# Each outcome is a ratio of two counts. Death is deaths per case, the {term}`CFR`; admission is admissions per
# case, the {term}`CHR`; and death after admission is deaths per admission, the {term}`HFR`. In each, the
# *primary* count leads, after a delay, to the *secondary* one. We take whichever the file has, and divide
# each day's primary count between the variant and the rest by their shares of the typed samples.

# %%
areas = data.load(study, "surveillance")
window = study.population_start, study.population_end
counts_of = {outcome: data.RATIOS[ratio] for outcome, ratio in RATIO_OF.items()}
outcomes = [each for each in counts_of if set(counts_of[each]) <= set(areas.rows)]


def series_for(outcome):
    return data.split_series(areas, RATIO_OF[outcome], *window)


prepared = models.grid(series_for, outcome=outcomes)
series = {outcome: found.rows for outcome, found in models.fitted(prepared).items()}

# %% [markdown]
# {term}`Week effects <week effects>` learn only from areas that are ahead of or behind the rest. If the
# variant took over everywhere within a few days, they can say little, however many cases there are. So the
# first thing to see is how far the areas differ. We date an area's takeover to the day when its share passed
# half the highest share that the variant reached overall.

# %%
takeover = data.takeover_dates(next(iter(series.values()))) if series else pd.Series()
spread = takeover.std() / pd.Timedelta(days=1) if takeover.count() > 1 else np.nan

# %% tags=["hide-input"]
page.reads(areas)
page.available(areas.rows, "admissions", "deaths")
for outcome in outcomes:
    page.check_file(f"areas.{outcome}", areas)
if series:
    page.covers(data.within(areas.rows, *window)["date"])
if np.isfinite(spread):
    page.record("split_takeover_sd", "SD of the day of takeover", spread, public=True)
    happened = f"It took over in {takeover.count()} of the {len(takeover)} areas, around {report.day(takeover.median())}, with a standard deviation of **{spread:.1f} days**."
    page.say(happened)
    passed = takeover.value_counts().sort_index().cumsum().rename_axis("date")
    chart = page.chart("Day of takeover", "Areas so far")
    chart.add(
        passed.to_frame("estimate"), "date", "points", label=page.variant, public=True
    )
    page.figure(chart, "The steeper the rise, the less week effects can learn.")
with page.fold("Gaps in the counts"):
    for outcome in page.tabs(series):
        page.changes(models.pick(prepared, outcome=outcome).amended)

# %% [markdown]
# ## One model, for one outcome
#
# The primary counts are split by variant *before* the delay $\xi$, so that an outcome is set against the
# share when its case arose. With $V$ for the variant's cases and $O$ for the others, area $i$ expects
#
# $$m_{it} = a_i\,w_t \sum_{\tau = 0}^{41} \xi(\tau)\,(O_{i,t - \tau} + \alpha V_{i,t - \tau})$$
#
# outcomes on day $t$. The variant's effect is $\alpha$: one of its cases counts for $\alpha$ of the others.
# Each area has its own ratio $a_i$, which takes up whatever is always true of it, such as an old population.
# Each week has its own $w_t$, which takes up whatever is true of every area then, such as a holiday or a new
# treatment. What remains for $\alpha$ is whether the areas where the variant came early did worse, in those
# weeks, than the areas where it had not yet come. Given ages, each age group has its own $a$ and $w$.
#
# The delay is log-normal, and is fitted from a weak prior on its usual median. The fit is Poisson, to weekly
# sums, after each area's first 28 days. Real counts scatter more than Poisson's, so the error comes from
# leaving out each area in turn. The interval is Student's $t$ on one fewer than the areas, which widens it when
# they are few.

# %%
usual_delay = {outcome: data.USUAL_DELAYS[RATIO_OF[outcome]] for outcome in series}

for outcome in list(series)[:1]:
    with page.optional("This first fit"):
        first = models.split_ratio(series[outcome], usual_delay[outcome], "with_weeks")
        subject = f"With week effects, the effect on {words(outcome).lower()}"
        page.finding(subject, first.effect)
        page.say(f"The fitted delay has a median of {first.delay:.0f} days.")

# %% [markdown]
# ## With and without week effects
#
# Setting every $w_t$ to 1 gives the model *without week effects*, which is close to the paper's. Neither is the
# truth. The one without them takes in everything that changed with time, but has the whole rise of the variant
# to learn from. The one with them is safe from those changes, but rests on small differences in the share.
# Errors in the share, and anything else that differs between early and late areas, weigh heavily on it.
#
# One function fits either model, to any rows. The checks further down use it again with the delay held fixed,
# or with errors by region.


# %%
def fit(rows, outcome, model, delay=None, cluster="area"):
    options = {"fit_delay": delay is None, "cluster": cluster}
    found = models.split_ratio(rows, delay or usual_delay[outcome], model, **options)
    if page.text(found.effect) == report.HIDDEN:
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
# The two models go wrong in different ways, so their agreement is worth something, and their disagreement
# is itself the finding. The {term}`verdict` accepts a word from areas only when both give it, and it survives
# the refits further down. Otherwise the outcome is *unsettled*, however narrow either interval may be. Those intervals allow for chance, and for
# nothing else.


# %%
def effect(outcome, model):
    return fits[outcome, model].effect if (outcome, model) in fits else None


said = {}
for outcome in outcomes:
    said[outcome] = report.verdict(**{model: effect(outcome, model) for model in BOTH})
effects = models.tabulate({key: fits[key].effect for key in fits}, "outcome", "model")

page.forest(effects, f"The effect of {name}, with 95% intervals.", ["outcome", "model"])
page.estimates(effects, "The same, as numbers.", ["outcome"], "model")

# %% tags=["hide-input"]
page.record_each(
    effects.assign(ratio=effects["outcome"].map(RATIO_OF)), "split.{ratio}.{model}"
)
for outcome in outcomes:
    page.say(f"{words(outcome)}: the two models together say **{said[outcome]}**.")
page.failures(attempts)
delays = {key: each.effect.derived(each.delay) for key, each in fits.items()}
delays = models.tabulate(delays, "outcome", "model").assign(scale="days")
with page.fold("The fitted delays"):
    page.estimates(delays, "The median delay, in days.", ["outcome"], "model")

# %% [markdown]
# ## Checks
#
# Each check below has a limit, and can fail. One of them can withhold the word; any other failure goes beside it on the first
# page. A *grave* one could overturn the answer alone, so it is put first there. Some checks need data that a
# file may lack. They are then marked as not made, which is neither a pass nor a failure: the fault that
# they look for may still be there.
#
# ### Do the two models agree?
#
# This is the rule above, as a check, so that the first page can say why an outcome is unsettled. Two models that
# are both unsettled do agree: it is then chance that leaves the question open, and not time.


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

# %% [markdown]
# The other checks apply to each outcome that has at least one estimate. Where they need a single fit, they take
# the one with week effects if there is one. Most of them refit the models in some other way, and the function
# below picks out one outcome's refits. If none could be made, it passes the reason on.

# %%
leading = {}
for (outcome, _), found in fits.items():
    leading.setdefault(outcome, found)
fitted = list(leading)


def refits_of(table, outcome):
    own = table[table["outcome"] == outcome]
    if own["estimate"].isna().all():
        raise CannotSay(own["failure"].iloc[0])
    return own.dropna(subset="estimate")


# %% [markdown]
# ### Does a made-up variant show an effect too?
#
# This is a {term}`placebo`. The real takeover, with its differences between areas, is moved to five dates in a
# period that had only one variant. Any effect found there is false, and shows how readily these counts give
# one. It needs ten such weeks in the file, which may lie outside the study's window.


# %%
def placebo_effects(outcome):
    whole_file = data.split_series(areas, RATIO_OF[outcome]).rows
    made_up = data.placebos(series[outcome], whole_file)

    def made_up_effect(day, model):
        return fit(made_up[day], outcome, model).effect

    return models.grid(made_up_effect, day=list(made_up), model=BOTH)


placebos = models.grid(placebo_effects, outcome=fitted)

# %% [markdown]
# One interval in twenty misses 1 by chance, and the model without week effects is expected to miss it more often.
# So it is allowed one false effect, and the model with them none.


# %%
def passes_placebo(outcome):
    tries = refits_of(placebos, outcome)
    false = tries["model"][(tries["lower"] > 1) | (tries["upper"] < 1)]
    found = {model: (false == model).sum() for model in BOTH}
    limit = {"with_weeks": 1, "without_weeks": 2}
    failed = any(found[model] >= limit[model] for model in BOTH)
    return Check(failed, found | {"tries": tries["day"].nunique()}, limit, grave=True)


page.checks("areas.placebo", passes_placebo, leading)
page.estimates(placebos, "Made-up effects, truly 1.", ["outcome", "day"], "model")

# %% [markdown]
# ### Does the answer hold when the fit is changed?
#
# We change three things in turn, and hold each to the same test. It fails if either model's own interval
# gives another word than it did, or if its estimate moves by a factor of over 1.25, which is the most that the
# book calls *similar*. The failure is grave if the word from the two together changes.


# %%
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


# %% [markdown]
# **The delay.** While cases are rising, a longer delay sets today's outcomes against fewer cases, and so
# makes the recent ones look worse. As the recent ones are mostly the variant, an error in the delay passes
# straight into its effect. Here the median is held at other values that would be just as easy to defend.


# %%
def with_delay(outcome, delay, model):
    if delay in data.OTHER_DELAYS[RATIO_OF[outcome]] and (outcome, model) in fits:
        return fit(series[outcome], outcome, model, delay=delay).effect


every_delay = sorted(set().union(*data.OTHER_DELAYS.values()))
by_delay = models.grid(with_delay, outcome=fitted, delay=every_delay, model=BOTH)
page.checks("areas.delay", lambda each: holds_steady(by_delay, each), leading)
with page.fold("The effect at each delay"):
    page.estimates(by_delay, "With a fixed delay.", ["outcome", "delay"], "model")
    page.failures(by_delay)

# %% [markdown]
# **The last weeks.** They hold most of what is known of the variant, and they are also the ones whose reports
# are least complete. A real effect should keep its size as they are left off, with a wider interval. One that
# slides is following something else.


# %%
def with_weeks_left_off(outcome, weeks, model):
    if (outcome, model) in fits:
        rows, last_monday = series[outcome], leading[outcome].weeks.index[-1]
        kept = rows["date"] < last_monday - pd.Timedelta(weeks=weeks - 1)
        return fit(rows[kept], outcome, model).effect


left_off = report.WEEKS_LEFT_OFF
shorter = models.grid(with_weeks_left_off, outcome=fitted, weeks=left_off, model=BOTH)
page.checks("areas.weeks", lambda each: holds_steady(shorter, each), leading)
with page.fold("The effect with weeks left off"):
    page.estimates(shorter, "With weeks left off.", ["outcome", "weeks"], "model")
    page.failures(shorter)

# %% [markdown]
# **The regions.** Neighbouring areas share hospitals and weather, so they are not as many independent
# witnesses as they seem. Leaving out a whole region at a time gives the same estimate with a more honest
# interval. That needs at least three regions, and more areas than regions.


# %%
def with_errors_by(outcome, cluster, model):
    if (outcome, model) in fits:
        return fit(series[outcome], outcome, model, cluster=cluster).effect


regions = areas.rows["region"].nunique()
grouped = fitted if 3 <= regions < areas.rows["area"].nunique() else []
by_region = models.grid(with_errors_by, outcome=grouped, cluster=["region"], model=BOTH)
page.checks("areas.cluster", lambda each: holds_steady(by_region, each), grouped)
page.estimates(by_region, "With errors by region.", ["outcome"], "model")

# %% [markdown]
# ### Does the word survive those changes?
#
# A word that depends on one of several equally good choices is not a finding. So this check, alone of them all,
# can **withhold the word**. Both models must give the same word with one, two and three weeks left off, which is
# also to have given it on four Mondays running. They must give it with errors by region, if there are at least
# seven regions; with fewer, that interval is too wide to ask this of it. And at every other delay their estimates must
# stay on the same side of 1, or for *similar* within its band.
#
# Those terms were chosen on simulated counts, to be strict and yet find a true effect on
# admission nine times in ten. To ask for the same word at every delay would find it only about seven times in ten.


# %%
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

# %% [markdown]
# ### Do the ages agree?
#
# Age matters more than any variant, so without ages a shift of the cases towards the old passes for a more
# severe one. Given ages, the model compares within them, but it still has one effect for all. That means little
# if the ages disagree, which we take them to do when two of their intervals do not overlap.


# %%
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
page.estimates(by_age, "The effect within each age group.", ["outcome", "age"], "model")

# %% tags=["remove-input"]
table = by_age.assign(ratio=by_age["outcome"].map(RATIO_OF))
page.record_each(table, "split_age.{ratio}.{model}.{age:slug}")

# %% [markdown]
# ### Was something else changing?
#
# A third model has a steady trend in place of the week effects, beside the variant's own effect. A trend that
# the variant does not explain is a sign that testing, or who was infected, changed over the window. It is a doubt
# if it is both clear and large. The model without week effects has then credited it to the variant.


# %%
trends = models.grid(lambda outcome: main_fit(outcome, "trend"), outcome=fitted)


def trend_for(outcome):
    return models.pick(trends, outcome=outcome)


def no_drift(outcome):
    drift, (primary, secondary) = trend_for(outcome).drift, counts_of[outcome]
    clear = not drift.lower <= 1 <= drift.upper
    large = not SIMILAR[0] < drift.estimate < SIMILAR[1]
    found = {"drift": drift, "cause": primary.removesuffix("s"), "events": secondary}
    found["way"] = "rising" if drift.estimate > 1 else "falling"
    return Check(clear and large, found, SIMILAR)


page.checks("areas.drift", no_drift, leading)

# %% [markdown]
# That model lets the last two weeks stand apart from its trend, so that late reports cannot bend it. A last week
# that is clearly, and well, below the trend is the mark of outcomes that have happened and are not yet in the
# file. They would mostly be the variant's, so their absence flatters it.


# %%
def reports_are_in(outcome, limit=0.9):
    step, (_, secondary) = trend_for(outcome).last_week, counts_of[outcome]
    failed = step.upper < 1 and step.estimate < limit
    return Check(failed, {"step": step, "events": secondary}, limit)


page.checks("areas.late", reports_are_in, leading)

# %% [markdown]
# Both numbers can be seen in the figure. On the left, each week's outcomes are set against what its cases would
# have given at the ratio of the start, allowing for the variant. The line is the trend, and it ends at the factor
# quoted above. On the right they are set against that trend, so the last point is the last week's ratio. With
# nothing else changing, both panels would stay close to 1.

# %% tags=["hide-input"]
for outcome in page.tabs(models.fitted(trends)):
    weeks, (_, secondary) = trend_for(outcome).weeks, counts_of[outcome]
    observed = weeks["observed"].round()
    chart = page.chart("Week beginning", "Observed over expected", scale="ratio")
    for against in ("start", "trend"):
        ratio = page.hide.rounded(observed) / weeks[against]
        points = pd.DataFrame({"estimate": ratio, "events": observed})
        points["title"] = f"Against the {against}"
        chart.add(points, "date", "points", panel="title", label="Observed")
    line = weeks.eval("estimate = trend / start")[["estimate"]]
    line["title"] = "Against the start"
    chart.add(line, "date", panel="title", label="Trend", public=True)
    page.figure(
        chart,
        f"Each week's {secondary}, over those that the model with a trend expects.",
    )

# %% [markdown]
# One more sign of a change in testing needs no model. If the share of cases that were {term}`typed` rose or fell,
# then the mix of laboratories did, and with it who stands for the rest. We compare the first four weeks with the
# last four, and use the same band that the book calls *similar* everywhere else.


# %%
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


page.checks("areas.typed", typing_is_steady, leading)

# %% [markdown]
# ### Is there enough to go on?
#
# The variant's cases are the latest, so many of their outcomes are still to come. The fitted delay says how many.
# While that is a large part, the effect rests on the delay's shape as much as on what has been counted.


# %%
def enough_follow_up(outcome, limit=0.75):
    due, (_, secondary) = leading[outcome].due, counts_of[outcome]
    return Check(due < limit, {"due": due, "events": secondary}, limit)


page.checks("areas.follow_up", enough_follow_up, leading)

# %% [markdown]
# Week effects also need areas to compare. With only a handful, or with all of them taken over in the same week,
# the answer hangs on one or two, and on whatever else was happening there.


# %%
def enough_variety(outcome):
    if np.isnan(spread):
        raise CannotSay("the variant took over in fewer than two areas")
    found = {"areas": leading[outcome].areas, "spread": spread}
    limit = {"areas": 10, "spread": 7}
    return Check(
        found["areas"] < limit["areas"] or spread < limit["spread"], found, limit
    )


page.checks("areas.spread", enough_variety, leading)

# %% [markdown]
# ### Do the three ratios fit together?
#
# Deaths per case are roughly admissions per case times deaths per admission, so the variant's effects on them
# should multiply up too. If they do not, at least one is wrong, and we cannot tell which: the doubt falls on all
# three. It can happen when patients are admitted outside the area where they were tested, or when many die without
# being admitted.


# %%
def ratios_multiply(outcome):
    whole, to_hospital, in_hospital = (effect(each, "with_weeks") for each in RATIO_OF)
    if not (whole and to_hospital and in_hospital):
        raise CannotSay("that needs all three, with week effects")
    product = to_hospital.estimate * in_hospital.estimate
    failed = not whole.lower <= product <= whole.upper
    return Check(failed, {"product": product, "whole": whole}, grave=True)


page.checks("areas.product", ratios_multiply, leading)

# %% [markdown]
# ## Limits
#
# - Week effects remove only what changes everywhere at once. Whatever arrives *with* the variant, area by
#   area, still passes for severity: fuller hospitals, a local vaccination drive, or more reinfections. No check
#   above can see that, and in simulations it often gives a false word.
# - The share is taken as exact, and the variant is assumed to have the same delay as the lineages before it.
# - For the HFR, the admitted are given the share among the cases of their last 11 days. A variant that sends
#   more people to hospital has a larger share of them than that.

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
#     - hospital
#     seconds: 18
# ---

# %% [markdown]
# (hospital)=
# # Death and discharge in hospital
#
# How did the risk of death after admission change from month to month, and with vaccination? Following
# {cite:t}`kirwan2022`, this chapter treats discharge as a {term}`competing risk`. It needs a line list
# of admissions with their outcomes. The paper compares months, which bear on a variant only through the
# calendar. Where the admissions have a variant status, this chapter also compares the variants directly.

# %% tags=["hide-input"]
from functools import partial

import numpy as np
from helpers import data, models, report
from helpers.errors import AnalysisError

study = data.load_study()
page = report.Page("hospital", study)
page.words.update(comorbidity="Charlson index", time="Days since admission")

# %% [markdown]
# ## The cohort
#
# Follow-up runs from admission to death, discharge or a cap, and a stay of 0 days counts as half a
# day. Where the columns allow, a death within 14 days of discharge and 90 of the test counts as a
# death; vaccination status is set at the test date from the dates of the doses; and hospital load is
# a trust's admissions in the surrounding seven days, as a share of its busiest seven.

# %%
cohort = data.load(study, "hospital")
rows = cohort.rows
wanted = ["age_group", "sex", "ethnicity", "region", "comorbidity", "load"]
factors = page.available(rows, *wanted)

# %% tags=["hide-input"]
origin = "The records are confidential, so these admissions were generated with the published hazard ratios as their truth. Any likeness to the paper is built in. Their third doses and variant status are invented."
page.reads(cohort, origin)
page.flow(cohort.excluded, len(rows), "Admissions")
page.say(f"Follow-up is capped at {study.hospital_follow_up_days} days.")
page.changes(cohort.amended)
page.record("admissions", "Admissions in the cohort", len(rows))
others = page.available(rows, "imd_quintile", "vaccination", "route", "month")
cells = report.cohort_table(rows, factors + others, "outcome", page.hide)
page.table(cells, "Outcomes, with each row's percentages.", grouped=True)

# %% [markdown]
# ## Fatality risk and length of stay
#
# Dividing deaths by admissions counts those still in hospital as survivors. Kaplan-Meier makes the opposite
# mistake: it treats a discharged patient as if they were still at the risk of those who stay. The
# Aalen-Johansen estimate avoids both. With $n_j$ patients in hospital on day $t_j$, of whom $d_j$ die, and $S$ the
# share not yet dead or discharged, the share who have died by day $t$ is
#
# $$F(t) = \sum_{t_j \le t} S(t_{j-1})\,\frac{d_j}{n_j}.$$

# %%
everyone = rows.assign(died=rows["outcome"] == "death", group="All")
F = models.aalen_johansen(everyone, ["group"])
too_high = models.kaplan_meier(everyone, ["group"])

# %% tags=["hide-input"]
curves = models.tabulate({"Aalen-Johansen": F, "1 minus Kaplan-Meier": too_high}, "by")
caption = "The share of the whole cohort who have died, with 95% bands. The gap is the error of treating discharge as censoring."
page.trend(curves, caption, "time", "step", hue="by")

# %% [markdown]
# ### By month
#
# The fatality risk is the last value of $F$. An outcome's median stay is where its curve reaches half its
# last value, with a bootstrap interval. It is interpolated between the days on which the curve steps,
# so it can be up to a day longer than by the paper's method. None of these adjusts for who was
# admitted: a month of older patients will look worse.

# %%
options = {"resamples": 100 if study.quick else 500, "seed": study.seed}
monthly = models.hospital_outcomes(rows, ["month"], **options)
by_group = {n: models.hospital_outcomes(rows, [n, "month"], **options) for n in factors}

# %% tags=["hide-input"]
page.record_each(monthly, "{measure}.{month}", "{label}, {month}")
page.span("The fatality risk", monthly.query("measure == 'hfr'"), "{month}")
caption = "Fatality risk and median stays, with 95% intervals."
page.trend(monthly, caption, "month", "points", panel="label")
caption = "The same, with stays in days. A dash marks too little to estimate."
page.estimates(monthly, caption, ["month"])

# %% [markdown]
# ### By month and characteristic
#
# If a month's change in risk shows within every age group, it is not only a change in who was admitted.
# Small groups jump about by chance: the tables give their intervals.

# %% tags=["hide-input"]
for n in page.tabs(factors):
    lines = by_group[n].drop(columns=["lower", "upper"])
    page.trend(lines, "Fatality risk and median stays.", "month", hue=n, panel="label")
    page.estimates(by_group[n], "The same, with 95% intervals.", ["month", n])

# %% [markdown]
# ## Adjusted comparisons
#
# The Fine-Gray model {cite:p}`fine1999` acts on $F$ itself, so a {term}`sub-distribution hazard ratio` $e^\beta$
# above 1 means that more patients die:
#
# $$1 - F(t \mid x) = \{1 - F_s(t)\}^{\exp(\beta^\top x)}.$$
#
# Each stratum $s$ has its own baseline $F_s$. Ties follow Efron's rule, and errors are clustered by patient.
#
# More patients can die because they die faster, or because they are discharged more slowly and so stay at
# risk. The *cause-specific* ratios tell those apart. They come from Cox models of the daily rates of death
# and of discharge among those still in hospital. The covariates $x$ and the strata are this chapter's own,
# not the study's for community tests. An unknown vaccination status is a stratum of its own.
#
# The model keeps a discharged patient in its comparisons, weighted by the chance $G(t)$ that they would
# still have been followed. **Here the book departs from the paper**, which has one curve $G$ for everyone. In
# a fresh extract the latest patients are followed for the least time. One curve keeps too many of their
# survivors in, and the last month looks better than it is. So each month of admission
# has its own.

# %%
x = ["sex", "ethnicity", "imd_quintile", "comorbidity", "load"]
if "vaccination" in rows:
    rows = rows.assign(doses=rows["vaccination"].cat.codes)


def fit(model, rows, exposure, more_strata, G="month"):
    formula = " + ".join(n for n in [exposure, *x] if n in rows)
    s = [n for n in ("age_group", "region", *more_strata) if n in rows]
    if model == "shr":
        options = {"cluster": "id", "censoring_groups": [G]}
        return models.fine_gray(formula, rows, strata=s, **options)
    ended = rows["outcome"] == model.removeprefix("cause_specific.")
    return models.cox(formula, rows.assign(died=ended), strata=s, cluster="id")


# %% [markdown]
# ### By variant
#
# This takes the admissions with a known status. The week of admission joins the strata, so that a
# patient is compared only with those who met the same treatments and the same pressure on beds, and
# each week has its own curve $G$. The curves and stays beside it adjust for nothing.

# %%
three = ["shr", "cause_specific.death", "cause_specific.discharge"]
typed = rows[rows["variant"].notna()] if "variant" in rows else rows[:0]
if len(typed):
    model_of = partial(
        fit, rows=typed, exposure="variant", more_strata=["doses", "week"], G="week"
    )
    fits, failed = models.fit_each(model_of, three, workers=1)
    found, infinite = models.fit_each(
        lambda m: fits[m].ratio("variant"), fits, workers=1
    )
    incidence = models.aalen_johansen(typed, ["status"])
    stays = models.hospital_outcomes(typed, ["status"], **options)

# %% tags=["hide-input"]
if typed.empty:
    why = "**This is left out:** no admission has a status under the study's `variant_marker`."
    page.note(why)
else:
    about = "people.hospital_death"
    page.check_file(about, cohort)
    known, unknown = map(page.hide.count, [len(typed), len(rows) - len(typed)])
    page.say(f"The status is known for {known} admissions, and not for {unknown}.")
    if truth := cohort.truth.get("variant"):
        page.say(f"The true sub-distribution hazard ratio here is {truth}.")
    if "shr" in found:
        subject = (
            f"The sub-distribution hazard ratio of death with {study.variant_name}"
        )
        page.finding(subject, found["shr"])
        page.sparse(fits["shr"].compared("variant"), about=f"{about}.events")
        page.fit_notes(fits["shr"].rows, fits["shr"].left_out, fits["shr"].notes)
        needed = {
            "age": "age_group",
            "comorbidity": "comorbidity",
            "vaccination": "doses",
        }
        lacks = " or ".join(what for what, n in needed.items() if n not in rows)
        whole = "It is adjusted for age, comorbidity and vaccination."
        sentence = f"It is not adjusted for {lacks}." if lacks else whole
        page.check(f"{about}.confounders", bool(lacks), sentence)
        part = page.hide.share(typed["outcome"][typed["variant"] == 1] == "censored")
        sentence = f"Of the variant's patients, {part:.0%} have no outcome yet."
        if np.isfinite(part):
            page.check(f"{about}.follow_up", part > 0.25, sentence)
    if "shr" not in found or page.text(found["shr"]) == report.HIDDEN:
        why = (failed | infinite).get("shr", "a group has too few deaths or survivors")
        page.check(f"{about}.estimate", True, f"There is no estimate: {why}.", True)
    ratios = models.tabulate(found, "model")
    page.record_each(ratios, "variant.{model}", "{model}, the variant")
    ratios = ratios.assign(label="Hazard ratio")
    page.estimates(
        ratios, "The variant's adjusted ratios, with 95% intervals.", ["model"]
    )
    page.failures(failed | infinite)
    caption = "The share who have died, by variant, with 95% bands."
    page.trend(incidence, caption, "time", "step", hue="status")
    codes = stays["status"].map(
        dict(zip(study.groups, ["other", "marker"], strict=True))
    )
    page.record_each(
        stays.assign(code=codes), "variant.{measure}.{code}", "{label}, {status}"
    )
    page.estimates(stays, "Fatality risk, and median stays in days.", ["status"])

# %% [markdown]
# ### By month
#
# This and the next comparison fit all three models to one exposure, with a third stratum beside age
# and region.


# %%
def compare(rows, exposure, reference, third):
    if rows[exposure].nunique() < 2:
        raise AnalysisError(f"`{exposure}` has only one level")
    main = fit("shr", rows, exposure, [third])
    ratios = {"shr": main.all_ratios(**{exposure: reference})}
    for model in three[1:]:
        with page.optional(page.words.key(model)):
            rate = fit(model, rows, exposure, [third])
            ratios[model] = rate.all_ratios(**{exposure: reference})
    return main, models.tabulate(ratios, "model")


# %% tags=["hide-input"]
def show(main, ratios, codes=None):
    exposure, reference = ratios.loc[0, ["factor", "level"]]
    reference = page.words.dated(reference)
    is_own, label = ratios["factor"] == exposure, "{model}, {factor} {level}"
    own = ratios[is_own].assign(code=ratios["level"].replace(codes or {}))
    page.record_each(own, "{model}.{factor}.{code}", label)
    others = ratios[~is_own].assign(of=exposure)
    page.record_each(others, "{model}.{of}_model.{factor}.{level:slug}", label)
    subject = f"Against “{reference}”, the sub-distribution hazard ratio"
    page.span(subject, own.query("model == 'shr'"), "“{level}”")
    page.fit_notes(main.rows, main.left_out, main.notes)
    own = own if codes else own.sort_values("level", kind="stable")
    caption = f"Adjusted hazard ratios against “{reference}”, with 95% intervals."
    page.forest(own, caption, ["level"], "Hazard ratio", panel="model")
    page.estimates(ratios, "Every term of each model.", ["factor", "level"], "model")


# %% [markdown]
# For months, that stratum is vaccination status. Every ratio is against one month, so a reference
# with few deaths widens or hides them all. The study's `reference_month` chooses it.

# %%
reference, month_fit = study.reference_month or rows["month"].cat.categories[0], None
with page.optional("The comparison of months"):
    ordered = rows.assign(month=data.with_first(rows["month"], reference))
    month_fit, ratios = compare(ordered, "month", reference, "doses")
    show(month_fit, ratios)

# %% [markdown]
# ### By vaccination
#
# The strata are age, region and month, from the first month with a vaccinated admission. This is the
# vaccine's effect among people ill enough to be admitted despite it, which is only part of its whole effect.

# %%
with page.optional("The comparison by vaccination"):
    page.require(rows, "vaccination")
    month, status = rows["month"].astype(str), rows["vaccination"]
    earliest = min(month[status.notna() & (status != "Unvaccinated")], default="")
    recent = rows[month >= (study.vaccination_start or earliest)]
    show(*compare(recent, "vaccination", "Unvaccinated", "month"), data.DOSES)

# %% [markdown]
# ## Checks
#
# ### Does the model match the curves?
#
# The Fine-Gray model's predictions, averaged over a month's patients, should follow that month's
# Aalen-Johansen curve, which assumes no model. A month whose deaths come earlier or later than the rest
# would show as a gap that opens and then closes.

# %%
observed, predicted = {}, {}
fitted = everyone["died"] & (month_fit.complete if month_fit else False)
months = np.unique(rows["month"][fitted])
days = np.arange(10, study.hospital_follow_up_days + 1, 10)
every = max((len(months) + 5) // 6, 1)  # up to six, spread across the study
for month in months[::every]:
    among = (rows["month"] == month) & month_fit.complete
    observed[month] = models.aalen_johansen(everyone[among], ["group"])
    counts = observed[month].loc[0, ["events", "survivors"]]
    risk = month_fit.mean_incidence(among, days).rename_axis("time")
    predicted[month] = risk.to_frame("estimate").assign(**counts)

# %% tags=["hide-input"]
if observed:
    curves, points = models.tabulate(observed, "of"), models.tabulate(predicted, "of")
    chart = page.chart("Days since admission", "Share who have died", scale="percent")
    chart.add(curves, "time", "step", panel="of", label="Aalen-Johansen")
    chart.add(points, "time", "points", panel="of", label="Fine-Gray")
    page.figure(chart, "Observed curves with 95% bands, and the model's predictions.")
else:
    page.note("This is left out with the comparison of months.")

# %% [markdown]
# ### Epidemic phase
#
# If those who die reach symptoms faster or slower than others, a month of onset holds too many or too
# few of them while the epidemic grows or shrinks {cite:p}`seaman2021`. The gap is unknown, so the
# onset of those who died is moved back by 0 to 4 days, and the model is refitted by month of onset.
# Moving back corrects for a longer incubation in fatal cases; a shorter one would bias the other way.
# A month whose ratio slides with the shift owes some of it to timing.


# %%
def shifted(days):
    onset = data.onset_month(rows, days)
    if reference not in onset.cat.categories:
        raise AnalysisError(f"no onset falls in the reference month, {reference}")
    moved = rows.assign(onset=data.with_first(onset, reference))
    return fit("shr", moved, "onset", ["doses"]).all_ratios(onset=reference)


phase = {}
with page.optional("The epidemic phase analysis"):
    page.require(rows, "onset_date")
    phase = {days: shifted(days) for days in range(5)}

# %% tags=["hide-input"]
if phase:
    table = models.tabulate(phase, "shift").query("factor == 'onset'")
    table = table[table["level"].isin(rows["month"])].sort_values(["level", "shift"])
    label = "Onset in {level}, deaths moved back {shift} days"
    page.record_each(table, "phase.shift{shift}.{level}", label)
    caption = f"Ratios against {page.words.dated(reference)} by month of onset, with 95% intervals, under each shift in days."
    page.forest(table, caption, ["level"], hue="shift")

# %% [markdown]
# ## Limits
#
# - A month stands for its variant, and also for its treatments, its patients and its pressure on beds.
# - Everyone here was ill enough to be admitted. A vaccine or a variant that changes who is admitted
#   changes this risk without changing the disease.
# - Within a month, or a week for the variant, censoring is assumed to be unrelated to the outcome. The
#   latest month's fatality risk covers only the days followed so far, and so is too low.

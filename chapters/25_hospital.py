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
#     previous: true
#     seconds: 20
# ---

# %% [markdown]
# (hospital)=
# # Death and discharge in hospital
#
# Once admitted, are patients with the variant more likely to die? And how did that risk change from month to
# month, and with vaccination? This chapter needs a line list of admissions with their outcomes.
#
# A stay can end in two ways, and each rules out the other. Following {cite:t}`kirwan2022`, we treat discharge as
# a {term}`competing risk` of death. The paper compares months, which bear on a variant only through the
# calendar. Where the admissions have a variant status, this chapter also compares the variants directly, on death,
# intensive care and the length of a stay. That fit decides, so to edit it is to change the {term}`verdict`.

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
from helpers import data, models, recipes, report
from helpers.errors import CannotSay

study = data.load_study()
page = report.Page("hospital", study)
page.words.update(time="Days since admission")
name = study.variant_name

# %% [markdown]
# ## The cohort
#
# Follow-up runs from admission to death, discharge or a cap, and a stay of 0 days counts as half a day. A patient
# who is still in hospital when the file ends, or at the cap, is *censored*: we know only that their stay was at
# least so long.
#
# More rules apply where the columns allow. A patient's rows that touch or overlap are one stay, since a transfer is
# no discharge. Someone whose first positive test came over three days after admission is followed from that test,
# as they could not have died of an infection that they had not yet caught. A death within 14 days of discharge, and 90 of the test, counts
# as a death, since some patients go home to die. Vaccination status is set at the test date from the dates of the
# doses. And hospital load is a trust's admissions in the surrounding seven days, as a share of its busiest seven.

# %%
cohort = data.load(study, "hospital")
admissions = cohort.rows
wanted = ["age_group", "sex", "ethnicity", "region", "comorbidity", "load"]
factors = page.available(admissions, *wanted)

# %% tags=["hide-input"]
page.words["comorbidity"] = (
    "Charlson index" if "charlson" in admissions else "Conditions"
)
origin = "The records are confidential, so these admissions were generated with the published hazard ratios as their truth. Any likeness to the paper is built in. Their third doses and variant status are invented."
page.reads(cohort, origin if study.is_alpha else "")
page.flow(cohort.excluded, len(admissions), "Admissions")
page.say(f"Follow-up is capped at {study.hospital_follow_up_days} days.")
page.changes(cohort.amended)
page.record("admissions", "Admissions in the cohort", len(admissions))
others = page.available(admissions, "imd_quintile", "vaccination", "route", "month")
cells = report.cohort_table(admissions, factors + others, "outcome", page.hide)
page.table(cells, "Outcomes, with each row's percentages.", grouped=True)

# %% [markdown]
# ## Fatality risk and length of stay
#
# The two obvious ways of working out the risk are both wrong. Dividing deaths by admissions counts those still in
# hospital as survivors, so it is too low. Kaplan-Meier makes the opposite mistake. It treats a discharged patient
# as if they were still at the risk of those who stay, when they left because they were well.
#
# The Aalen-Johansen estimate avoids both. With $n_j$ patients in hospital on day $t_j$, of whom $d_j$ die, and $S$
# the share not yet dead or discharged, the share who have died by day $t$ is
#
# $$F(t) = \sum_{t_j \le t} S(t_{j-1})\,\frac{d_j}{n_j}.$$
#
# Each day's rate of death is applied only to the share who are really still there. In the figure, the two curves
# start together and part as the discharges mount up.

# %%
everyone = admissions.assign(died=admissions["outcome"] == "death", group="All")
methods = {
    "Aalen-Johansen": models.aalen_johansen(everyone, ["group"]),
    "1 minus Kaplan-Meier": models.kaplan_meier(everyone, ["group"]),
}
caption = "The share of the whole cohort who have died, with 95% bands."
page.trend(models.tabulate(methods, "method"), caption, "time", "step", hue="method")

# %% [markdown]
# ### Month by month
#
# The fatality risk is the last value of $F$. An outcome's median stay is where its curve reaches half its
# last value, with a bootstrap interval. It is interpolated between the days on which the curve steps,
# so it can be up to a day longer than by the paper's method.
#
# None of these adjusts for who was admitted, so a month of older patients will look worse. Read the stays beside
# the risk. A falling risk with a lengthening stay before death suggests better treatment, while a falling risk
# with shorter stays before discharge suggests that milder cases are being admitted.
#
# A curve counts deaths only as far as anyone has been followed, so the latest month would look better than it will
# turn out. A group gets no risk, and no stays, while over a twentieth of its deaths are due later than that,
# to judge by when the whole cohort's came.

# %%
options = {"resamples": 100 if study.quick else 500, "seed": study.seed}
options["days"] = study.hospital_follow_up_days
monthly = models.hospital_outcomes(admissions, ["month"], **options)
unfinished = page.hide.listed(monthly).query("unfinished")["month"].unique()

page.span("The fatality risk", monthly.query("measure == 'hfr'"), "{month}")
if len(unfinished):
    which = page.words.dated(report.listed(unfinished))
    page.say(f"It is **too soon** to give one for {which}.")
caption = "Fatality risk and median stays, with 95% intervals."
page.trend(monthly, caption, "month", "points", panel="label")
caption = (
    "The same, with stays in days. A dash marks too little, or too soon, to estimate."
)
page.estimates(monthly, caption, ["month"])

# %% [markdown]
# ### By month and characteristic
#
# If a month's change in risk shows within every age group, it is not only a change in who was admitted. Each tab
# splits the patients by one characteristic, with a panel for each group. Look for a shape that the panels share.
# Small groups jump about by chance, as their intervals show, and the table beneath adds the lengths of stay.

# %%
for factor in page.tabs(factors):
    by_group = models.hospital_outcomes(admissions, [factor, "month"], **options)
    risks, caption = by_group.query("measure == 'hfr'"), "Risk, with 95% intervals."
    page.trend(risks, caption, "month", "points", panel=factor)
    caption = "Fatality risk, and median stays in days, with 95% intervals."
    page.estimates(by_group.sort_values(["month", factor]), caption, ["month", factor])

# %% tags=["remove-input"]
page.record_each(monthly, "{measure}.{month}", "{label}, {month}")

# %% [markdown]
# ## Does the variant change a stay?
#
# To compare like with like we need a regression. The Fine-Gray model {cite:p}`fine1999` acts on $F$ itself, so a
# {term}`sub-distribution hazard ratio` $e^\beta$ above 1 means that more patients die:
#
# $$1 - F(t \mid x) = \{1 - F_s(t)\}^{\exp(\beta^\top x)}.$$
#
# Each {term}`stratum` $s$ has its own baseline $F_s$, of any shape. The steps are {ref}`those for tests <cox>`: the people,
# the design and the fit. Today's design compares patients of one trust or region who fell ill in the same week. It adjusts
# for all that was fixed before infection, or for the study's own `covariates`, and for having caught the virus in hospital.
# Patients who were admitted for something else are left out. So are the latest, if the file has only finished stays.
#
# The model keeps a discharged patient in its comparisons, weighted by the chance $G(t)$ that they would still have
# been followed. **Here the book departs from the paper**, which has one curve $G$ for everyone. In a fresh extract
# the latest patients are followed for the least time. One curve keeps too many of their survivors in, so they look
# better than they are, and they are mostly the variant's. So each week of admission has a curve of its own.


# %%
def fit_for(study, outcome, **changes):
    stays = data.load(study, "hospital")
    people = data.follow_up(stays, **study.rules_for(outcome) | changes)
    design = data.main_model(
        study, people.rows, people_per_stratum=10, events_per_term=5
    )
    return recipes.fit(design, people, study)


# %% [markdown]
# Intensive care gets the same model, with death and discharge competing; or a logistic one, if it is only a yes or no.
# The length of a stay gets a ratio of means, for the days in hospital within the first 28. While stays are still open,
# that counts only patients admitted so long ago. A shorter stay need not be good news, since death ends one too, so read it
# beside the ratio of death. It has no place on the first page.
#
# The range, and so the word, allows for weekly looks and for {ref}`the biases that may be left <how_sure>`.

# %%
assumed = recipes.Assumptions(least_days=1, unknown_days=3, lacking=1.15, hidden=0.25)


def answer_for(variant, outcome):
    return recipes.judge(fit_for(variant, outcome), assumed)


variants = {each.variant_name: each for each in study.each_variant}
typed = (
    admissions.dropna(subset="variant") if "variant" in admissions else admissions[:0]
)
outcomes = data.recorded(admissions) if "variant" in admissions else ["hospital_death"]
attempts = models.grid(answer_for, variant=variants, outcome=outcomes)
answers = models.fitted(attempts)

page.answers(attempts)

# %% tags=["hide-input"]
if truth := cohort.truth.get("variant"):
    page.say(f"The true sub-distribution hazard ratio of death here is {truth}.")
page.words.update(variant="Variant", side="Lineage")
sides = [page.words.other, "The variant"]
risks = {
    key: dict(zip(sides, each.risks, strict=True)) for key, each in answers.items()
}
risks = models.tabulate(risks, "variant", "outcome", "side").dropna(subset="estimate")
caption = "The risk for the last three weeks' patients, were they all of one lineage, with 95% intervals."
page.estimates(risks, caption, ["variant", "outcome"], "side")

# %% [markdown]
# ### For whom?
#
# Each age band, and each status of vaccination, now has a ratio of its own in the same model. Make little of a gap between
# intervals that overlap. Where the ages clearly differ, the first page says so.

# %%
for variant in page.tabs(variants):
    own = {key[1]: each.groups for key, each in answers.items() if key[0] == variant}
    groups = models.tabulate(own, "outcome")
    if groups.empty:
        page.note("No two groups have the events for ratios of their own.", "small")
        continue
    caption = "The ratio in each group that has enough events, with 95% intervals."
    page.estimates(groups, caption, ["factor", "level"], "outcome")

# %% [markdown]
# A build that is given `--previous` also fits today's records as they would have stood on the earlier build's last day.
# The first page uses that to tell late records from longer follow-up.

# %%
for (variant, outcome), found in answers.items():
    cutoff = page.previous_cutoff(outcome, found.study)
    if cutoff and f"{cutoff}" < found.about["cutoff"]:
        with page.optional(f"The refit of {page.words.key(outcome).lower()}"):
            page.record_refit(fit_for(variants[variant], outcome, cutoff=cutoff))

# %% [markdown]
# ### Faster deaths, or slower discharges?
#
# More patients can die because they die faster, or because they are discharged more slowly and so stay at
# risk for longer. The *cause-specific* ratios tell those apart. They come from the same design, as {ref}`Cox models <cox>`
# of the daily rates of death and of discharge among those still in hospital. A more severe variant would raise the first
# and lower the second. If only discharge moves, look first for a change in how hospitals discharge people.

# %%
compared = (name, "hospital_death") in answers
main = fit_for(study, "hospital_death") if compared else None


def pace(model):
    ended = main.people.rows["outcome"] == model.removeprefix("cause_specific.")
    return main.varied(replace(main.design, measure="hazard ratio"), event=ended).ratio


CAUSES = ["cause_specific.death", "cause_specific.discharge"]
paces = models.grid(pace, model=CAUSES if compared else [])

# %% tags=["hide-input"]
if compared:
    page.model(main.formula, main.design.strata)
    page.available(admissions, *main.design.absent)
    if simpler := report.listed(main.design.gave_way):
        page.say(f"As the file is small, {simpler}.")
    with page.fold("Rows excluded and amended, for the comparison of death"):
        page.flow(main.cohort.excluded, len(main.cohort.rows), "Admissions")
        page.changes(main.cohort.amended)
    PACE = {"higher": "faster", "lower": "more slowly"}
    for model, ratio in models.fitted(paces).items():
        if page.text(ratio) != report.HIDDEN:
            ending = "Deaths" if model.endswith("death") else "Discharges"
            how = PACE.get(report.weekly_word(ratio), "at no clearly different pace")
            where = " in the simulated data" if cohort.source == "simulated" else ""
            page.say(f"**{ending} come {how}** with {name}{where}.")
    page.record_each(paces, "variant.{model}", "{model}, the variant")
    caption = "The daily rates of death and of discharge, as ratios with 95% intervals."
    page.estimates(paces, caption, ["model"])
    page.failures(paces)

# %% [markdown]
# The curves and stays below adjust for nothing. They are of all the typed patients, where the risks above are for
# the latest. If the gap between the curves looks larger than the ratio suggests, the two
# groups differ in age, or were admitted in different months.

# %%
if len(typed):
    curves = models.aalen_johansen(typed, ["status"])
    caption = "The share who have died, by variant, with 95% bands."
    page.trend(curves, caption, "time", "step", hue="status")
    stays = models.hospital_outcomes(typed, ["status"], **options)
    page.estimates(stays, "Fatality risk, and median stays in days.", ["status"])

# %% tags=["remove-input"]
if len(typed):
    codes = dict(zip(study.groups, ["other", "marker"], strict=True))
    coded = stays.assign(code=stays["status"].map(codes))
    page.record_each(coded, "variant.{measure}.{code}", "{label}, {status}")

# %% [markdown]
# ## The same models, by month and by vaccination
#
# These are the paper's comparisons, with its covariates, and they use every admission. Each has one exposure with several
# levels, and its strata are age, region and one more. An unknown vaccination status is a stratum of its own. Errors are
# clustered by patient, since one person can be admitted twice, and each month of admission has its own curve $G$.

# %%
patients = admissions
if "vaccination" in admissions:
    patients = admissions.assign(doses=admissions["vaccination"].cat.codes)

THREE = ["shr", *CAUSES]
covariates = ["sex", "ethnicity", "imd_quintile", "comorbidity", "load"]


def strata_with(*more):
    return [name for name in ("age_group", "region", *more) if name in patients]


def fit(model, rows, exposure, strata):
    formula = " + ".join([exposure, *(name for name in covariates if name in rows)])
    design = {"strata": strata, "cluster": "id"}
    if model == "shr":
        return models.fine_gray(formula, rows, censoring_groups=["month"], **design)
    ended = rows["outcome"] == model.removeprefix("cause_specific.")
    return models.cox(formula, rows.assign(died=ended), **design)


# %% [markdown]
# The function below fits the Fine-Gray model and both cause-specific ones, and gives every level's ratio against a reference.


# %%
def compare(rows, exposure, reference, third_stratum):
    if rows[exposure].nunique() < 2:
        raise CannotSay(f"`{exposure}` has only one level")
    strata = strata_with(third_stratum)
    fits = models.grid(lambda model: fit(model, rows, exposure, strata), model=THREE)

    def ratios(model):
        return models.pick(fits, model=model).all_ratios(**{exposure: reference})

    return models.pick(fits, model="shr"), models.grid(ratios, model=THREE)


# %% tags=["hide-input"]
def show(main, ratios, codes=None):
    if why := models.failures(ratios).get("shr"):
        raise CannotSay(why)
    exposure, reference = ratios.loc[0, ["factor", "level"]]
    against = f"against “{page.words.dated(reference)}”"
    is_own, label = ratios["factor"] == exposure, "{model}, {factor} {level}"
    own = ratios[is_own].assign(code=ratios["level"].replace(codes or {}))
    page.record_each(
        own, "{model}.{factor}." + ("{code:slug}" if codes else "{code}"), label
    )
    others = ratios[~is_own].assign(of=exposure)
    page.record_each(others, "{model}.{of}_model.{factor}.{level:slug}", label)
    subject = f"The sub-distribution hazard ratio {against}"
    page.span(subject, own.query("model == 'shr'"), "“{level}”")
    page.fit_notes(main.rows, main.left_out, main.notes)
    own = own if codes else own.sort_values("level", kind="stable")
    caption = f"Adjusted hazard ratios {against}, with 95% intervals."
    page.forest(own, caption, ["level"], "Hazard ratio", panel="model")
    page.estimates(ratios, "Every term of each model.", ["factor", "level"], "model")
    page.failures(ratios)


# %% [markdown]
# ### By month
#
# For months, the third stratum is vaccination status. A month that stays high after this adjustment had something
# else wrong with it: a worse variant, fuller wards than the load records, or sicker patients than their age and
# illnesses suggest. The model cannot say which.
#
# Every ratio is against one month, so a reference with few deaths widens or hides them all. It is the first month,
# unless the study's `reference_month` chooses another.

# %%
reference_month = study.reference_month or patients["month"].cat.categories[0]
month_fit = None
with page.optional("The comparison of months"):
    months = data.with_first(patients["month"], reference_month)
    found = compare(patients.assign(month=months), "month", reference_month, "doses")
    show(*found)
    month_fit, _ = found

# %% [markdown]
# ### By vaccination
#
# Here the third stratum is the month, and the cohort starts in the first month with a vaccinated admission. This is the
# vaccine's effect among people who were ill enough to be admitted despite it, which is only part of its whole effect.
# The first to be vaccinated are also the frailest, so an early dose can look useless, or worse, when it is not.

# %%
with page.optional("The comparison by vaccination"):
    page.require(patients, "vaccination")
    admitted_in, status = patients["month"].astype(str), patients["vaccination"]
    reference = status.cat.categories[0]  # the unvaccinated, if the file has that label
    vaccinated = status.notna() & (status != reference)
    first_month = study.vaccination_start or min(admitted_in[vaccinated], default="")
    recent = patients[admitted_in >= first_month]
    show(*compare(recent, "vaccination", reference, "month"), data.DOSES)

# %% [markdown]
# ## Checks on the comparison of months
#
# ### Does the model match the curves?
#
# The Fine-Gray model assumes that a month's ratio is the same on every day of a stay. To test that, we average its
# predictions over a month's patients, and set them beside that month's Aalen-Johansen curve, which assumes no model.
# A month whose deaths come earlier or later than the rest would show as a gap that opens and then closes. We take up
# to six months, spread across the study. The prediction is made once a week, on a day for which the observed curve
# is shown, since on others it too could give away one patient's death.


# %%
def observed_curve(month):
    among = (patients["month"] == month) & month_fit.complete
    return models.aalen_johansen(everyone[among], ["group"])


def predicted_curve(month):
    among = (patients["month"] == month) & month_fit.complete
    shown = page.hide.shown_curves(observed_curve(month), []).query("time > 0")
    weekly = shown.groupby(np.ceil(shown["time"] / 7).to_numpy()).last()
    predicted = month_fit.mean_incidence(among, weekly["time"].to_numpy())
    counts = weekly[["time", "events", "survivors"]]
    return counts.assign(estimate=predicted.to_numpy(), observed=weekly["estimate"])


in_model = month_fit.complete if month_fit else False
with_deaths = np.unique(patients["month"][everyone["died"] & in_model])
chosen = with_deaths[:: max(int(np.ceil(len(with_deaths) / 6)), 1)]
observed = models.grid(observed_curve, month=chosen)
predicted = models.grid(predicted_curve, month=chosen)

# %% tags=["hide-input"]
if len(points := page.hide.shown(predicted)):
    gap = 100 * (points["estimate"] - points["observed"]).abs().max()
    said = f"The predictions are never more than **{np.ceil(gap):.0f} in 100** from the curves."
    page.say(said if np.isfinite(gap) else "")
    chart = page.chart("Days since admission", "Share who have died", scale="percent")
    chart.add(observed, "time", "step", panel="month", label="Aalen-Johansen")
    chart.add(predicted, "time", "points", panel="month", label="Fine-Gray")
    page.figure(chart, "Observed curves with 95% bands, and the model's predictions.")
elif month_fit:
    page.note("This is left out, as no month has enough deaths for a curve.")
else:
    page.note("This is left out with the comparison of months.")

# %% [markdown]
# ### Could timing explain a month's ratio?
#
# If those who die reach symptoms faster or slower than others, a month of onset holds too many or too few of them
# while the epidemic grows or shrinks. This is {term}`epidemic phase` bias {cite:p}`seaman2021`. The gap is unknown, so
# the onset of those who died is moved back by 0 to 4 days, and the model is refitted by month of onset.
#
# Moving back corrects for a longer incubation in fatal cases; a shorter one would bias the other way. In the figure, a
# month whose five points stand in a column is safe from this. One whose points slide owes some of its ratio to timing,
# and it will usually be a month in which admissions were rising or falling fast. We say that timing could explain a
# month's ratio if its interval excludes 1 under some shifts and not under others.


# %%
def ratios_by_onset(shift):
    onset = data.onset_month(patients, shift)
    if reference_month not in onset.cat.categories:
        raise CannotSay(f"no onset falls in the reference month, {reference_month}")
    moved = patients.assign(onset=data.with_first(onset, reference_month))
    refit = fit("shr", moved, "onset", strata_with("doses"))
    ratios = refit.all_ratios(onset=reference_month).query("factor == 'onset'")
    return ratios[ratios["level"].isin(patients["month"])]


shifts = range(5) if page.available(patients, "onset_date") else []
phase = models.grid(ratios_by_onset, shift=shifts)

shifted = page.hide.shown(phase)
findings = {}
for row in shifted.dropna(subset="lower").itertuples():
    finding = report.direction([row.estimate, row.lower, row.upper])
    findings.setdefault(row.level, set()).add(finding)
unsteady = [month for month in sorted(findings) if len(findings[month]) > 1]

# %% tags=["hide-input"]
if "level" in phase:
    label = "Onset in {level}, deaths moved back {shift} days"
    page.record_each(phase, "phase.shift{shift}.{level}", label)
    ratios = shifted.sort_values(["level", "shift"])
    if unsteady:
        page.say(f"**Yes, for {page.words.dated(report.listed(unsteady))}.**")
    elif findings:
        page.say("**No:** every month's finding holds under every shift.")
    caption = f"Ratios against {page.words.dated(reference_month)} by month of onset, with 95% intervals, under each shift in days."
    page.forest(ratios, caption, ["level"], hue="shift")
page.failures(
    {f"a shift of {report.days(n)}": why for n, why in models.failures(phase).items()}
)

# %% [markdown]
# ## Limits
#
# - A month stands for its variant, and also for its treatments, its patients and its pressure on beds.
# - Everyone here was ill enough to be admitted. A vaccine or a variant that changes who is admitted
#   changes this risk without changing the disease. A variant that sends more mild cases to hospital can even look
#   milder here, so read this chapter beside {ref}`the one on admission <cox>`.
# - A hospital file seldom says who had been infected before, so a variant that reinfects more people may look milder.
# - Within a month, or a week for the variant, censoring is assumed to be unrelated to the outcome.

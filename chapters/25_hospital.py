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
#     results:
#     - hospital
#     - linkage
#     seconds: 20
# ---

# %% [markdown]
# (hospital)=
# # Hospital competing risks: death and discharge
#
# Once admitted, are patients with the variant more likely to die? And how did that risk change from
# month to month? A stay can end in two ways, and each rules out the other. Following
# {cite:t}`kirwan2022`, we treat discharge as a {term}`competing risk` of death.

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
import seaborn.objects as so
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from lifelines import KaplanMeierFitter

study = data.load_study()
page, words = report.Page("hospital", study), report.Words(study)
name = study.variant_name

# %% [markdown]
# ## The cohort
#
# Follow-up runs from admission to death, discharge or a cap. Someone who is still in hospital at
# the end is *censored*: we know only that their stay was at least so long. Where the file can tell,
# a transfer is no discharge, and a death within 14 days of discharge counts as a death, since some
# patients go home to die.

# %%
cohort = data.load(study, "hospital")
admissions = cohort.rows
wanted = ["age_group", "sex", "ethnicity", "region", "comorbidity", "load"]
factors = list(admissions.filter(wanted))

# %% tags=["hide-input"]
origin = "The records are confidential, so these admissions were generated with the published hazard ratios as their truth. Any likeness to the paper is built in. Their third doses and variant status are invented."
page.reads(cohort, origin if study.is_alpha else "")
page.record("admissions", "Admissions in the cohort", len(admissions))
if study.linked and "community" not in study.linked:
    steps = data.linkage(study).steps
    page.figure(
        report.linkage_diagram(steps, page.hide),
        f"The rows of each file. {page.hide.rounding}",
    )
    for step in steps:
        label = f"Rows in the file: {step.file}"
        page.record(f"{step.file}.rows", label, step.read, results="linkage")
        page.record(
            f"{step.file}.episodes", step.result, step.episodes, results="linkage"
        )
size, cap = page.hide.count(len(admissions)), study.hospital_follow_up_days
page.say(f"There are {size} admissions, each followed for up to {cap} days.")
with report.fold("The rows that were left out"):
    report.flow(page, cohort, "Admissions")
others = admissions.filter(["imd_quintile", "vaccination", "route", "month"])
cells = report.cohort_table(admissions, [*factors, *others], "outcome", page.hide)
page.table(cells, "Outcomes, with each row's percentages.", grouped=True, folded=True)

# %% [markdown]
# ## Fatality risk and length of stay
#
# Dividing deaths by admissions counts those still in hospital as survivors. Kaplan-Meier makes the
# opposite mistake: it treats a discharged patient as still at the risk of those who stay. The
# Aalen-Johansen estimate avoids both. With $n_j$ patients in hospital on day $t_j$, of whom $d_j$
# die, and $S$ the share still there, the share who have died by day $t$ is
#
# $$F(t) = \sum_{t_j \le t} S(t_{j-1})\,\frac{d_j}{n_j}.$$
#
# lifelines draws the Kaplan-Meier curve. Its Aalen-Johansen fitter breaks ties at random, and stays
# in whole days are nearly all tied, so there the book's own code takes over.

# %%
died = admissions["outcome"] == "death"
methods = {
    "Aalen-Johansen": models.aalen_johansen(admissions, []),
    "1 minus Kaplan-Meier": models.as_curve(
        KaplanMeierFitter().fit(admissions["time"], died)
    ),
}

shown = page.safe(models.tabulate(methods, "method").drop(columns="label"))
plot = so.Plot(shown, x="time", color="method", **report.WITH_LIMITS)
plot = plot.add(so.Line()).add(so.Band()).scale(y=report.PERCENT)
plot = plot.label(x="Days since admission", y="Share who have died")
page.figure(plot, "The right curve and the wrong one, with 95% bands.", shown)

# %% [markdown]
# The fatality risk is the last value of $F$, and a median stay is where an outcome's curve reaches
# half its last value. Neither adjusts for who was admitted, so a month of older patients will look
# worse. A month gets no estimate while over a twentieth of its deaths would come later than any of
# its patients has yet been followed. The tabs split each month by one characteristic: a change that
# shows in every group is not only a change in who was admitted. A dash marks too little, or too
# soon, to estimate.

# %%
options = {"resamples": 100 if study.quick else 500, "seed": study.seed}
options["days"] = study.hospital_follow_up_days
monthly = models.hospital_outcomes(admissions, ["month"], **options)

risks = monthly.query("measure == 'hfr'")
report.extremes(page, "The fatality risk", risks, "{month}")
shown = page.safe(risks.assign(month=pd.to_datetime(risks["month"].astype(str))))
plot = so.Plot(shown, x="month", **report.WITH_LIMITS).add(so.Dot()).add(so.Range())
plot = plot.scale(y=report.PERCENT).label(x="Month of admission", y="Fatality risk")
page.figure(plot, "The fatality risk by month, with 95% intervals.", shown)

# %% tags=["hide-input"]
page.record_each(monthly, "{measure}.{month}", "{label}, {month}")
if len(unfinished := page.hide.listed(monthly).query("unfinished")["month"].unique()):
    page.say(
        f"It is **too soon** to give one for {words.dated(report.listed(unfinished))}."
    )
caption = "Fatality risk, and median stays in days, with 95% intervals."
for factor in report.tabs(["Everyone", *factors]):
    by = ["month"] if factor == "Everyone" else [factor, "month"]
    found = models.hospital_outcomes(admissions, by, **options).sort_values(by[::-1])
    page.estimates(found, caption, by[::-1])
report.only_if(typed="variant" in admissions)

# %% [markdown]
# ## Does the variant change a stay?

# %% [markdown] tags=["if-typed"]
# To compare like with like we need a regression. The Fine-Gray model {cite:p}`fine1999` acts on $F$
# itself, so a {term}`sub-distribution hazard ratio` $e^\beta$ above 1 means that more patients die:
#
# $$1 - F(t \mid x) = \{1 - F_s(t)\}^{\exp(\beta^\top x)}.$$
#
# Each {term}`stratum` $s$ has its own baseline. The model keeps a discharged patient in its
# comparisons, for as long as they would have been followed. The paper judges that from one curve of
# censoring for everyone, which flatters the latest patients of a fresh extract. Here each week of
# admission has its own. Neither lifelines nor statsmodels has this model.
#
# The steps are the people, the design and the fit, and to edit them is to change the result. A
# stay's length gets a ratio of means, over its first 28 days. A shorter one need not be good news,
# since death ends a stay too.


# %% tags=["if-typed"]
def fit_for(study, outcome, **changes):
    stays = data.load(study, "hospital")
    people = data.follow_up(stays, **study.rules_for(outcome) | changes)
    design = data.main_model(
        study, people.rows, people_per_stratum=10, events_per_term=5
    )
    return recipes.fit(design, people, study)


assumed = recipes.Assumptions(least_days=1, unknown_days=3, lacking=1.15, hidden=0.25)


def answer_for(variant, outcome):
    return recipes.judge(fit_for(variant, outcome), assumed)


variants = {each.variant_name: each for each in study.each_variant}
outcomes = data.recorded(admissions) if "variant" in admissions else ["hospital_death"]
attempts = models.grid(answer_for, variant=variants, outcome=outcomes)
answers = models.fitted(attempts)

# %% tags=["hide-input"]
report.show_answers(page, attempts)
if truth := cohort.truth.get("variant"):
    page.say(f"The true sub-distribution hazard ratio of death here is {truth}.")
report.record_refits(page, answers.values(), fit_for)

sides = [f"With {study.compared_with}", "With the variant"]
absolute = {
    key: dict(zip(sides, each.risks, strict=True)) for key, each in answers.items()
}
absolute = models.tabulate(absolute, "variant", "outcome", "side").dropna(
    subset="estimate"
)
caption = "The risk for the last three weeks' patients, were they all of one kind, with 95% intervals."
page.estimates(absolute, caption, ["variant", "outcome"], "side")
if groups := {key: each.groups for key, each in answers.items() if len(each.groups)}:
    with report.fold("The ratio in each group"):
        shown = page.safe(models.tabulate(groups, "variant", "outcome"))
        layout = {
            "hue": "variant",
            "panel": "outcome",
            "colours": words.colours(shown["variant"]),
        }
        forest = report.forest(shown, "level", "Ratio", group="factor", **layout)
        page.figure(
            forest,
            "The ratio in each group that has enough events, with 95% intervals.",
        )
main = fit_for(study, "hospital_death") if (name, "hospital_death") in answers else None
report.only_if(main=main)

# %% [markdown] tags=["if-main"]
# ### Faster deaths, or slower discharges?
#
# More patients can die because they die faster, or because they leave more slowly and so stay at
# risk for longer. *Cause-specific* Cox models of the two daily rates tell those apart. If only
# discharge moves, look first for a change in how hospitals discharge people.

# %% tags=["if-main"]
CAUSES = ["cause_specific.death", "cause_specific.discharge"]


def pace(model):
    ended = main.people.rows["outcome"] == model.removeprefix("cause_specific.")
    return main.varied(replace(main.design, measure="hazard ratio"), event=ended).ratio


if main:
    paces = models.grid(pace, model=CAUSES)
    page.estimates(
        paces, f"Daily rates with {name}, as ratios with 95% intervals.", ["model"]
    )
    page.failures(paces)

# %% tags=["hide-input"]
if main:
    page.record_each(paces, "variant.{model}", "{model}, the variant")
    report.model(page, main)
if "variant" in admissions and len(typed := admissions.dropna(subset="variant")):
    stays = models.hospital_outcomes(typed, ["status"], **options)
    caption = "Unadjusted fatality risk, and median stays in days, in the two groups."
    page.estimates(stays, caption, ["status"])
    codes = dict(zip(study.groups, ["other", "marker"], strict=True))
    coded = stays.assign(code=stays["status"].map(codes))
    page.record_each(coded, "variant.{measure}.{code}", "{label}, {status}")
report.only_if(vaccination="vaccination" in admissions)

# %% [markdown]
# ## By month
#
# This is the paper's comparison, with as many of its covariates and strata as the file has, and it
# uses the untyped too. A month that stays high after adjustment had something else wrong with it: a
# worse variant, fuller wards, or sicker patients than their records suggest. The model cannot say
# which.

# %%
patients = admissions
if "vaccination" in admissions:
    patients = admissions.assign(doses=admissions["vaccination"].cat.codes)
covariates = list(
    patients.filter(["sex", "ethnicity", "imd_quintile", "comorbidity", "load"])
)


def fit(model, rows, exposure, third_stratum):
    formula = " + ".join([exposure, *covariates])
    strata = list(rows.filter(["age_group", "region", third_stratum]))
    if model == "shr":
        return models.fine_gray(
            formula, rows, strata=strata, cluster="id", censoring_groups=["month"]
        )
    ended = rows["outcome"] == model.removeprefix("cause_specific.")
    return models.cox(formula, rows.assign(died=ended), strata=strata, cluster="id")


def compare(rows, exposure, reference, third_stratum):
    if rows[exposure].nunique() < 2:
        raise CannotSay(f"`{exposure}` has only one level")
    three = ["shr", "cause_specific.death", "cause_specific.discharge"]
    fits = models.grid(
        lambda model: fit(model, rows, exposure, third_stratum), model=three
    )

    def ratios(model):
        return models.pick(fits, model=model).all_ratios(**{exposure: reference})

    return models.pick(fits, model="shr"), models.grid(ratios, model=three)


# %% tags=["hide-input"]
def show(fine_gray, ratios, codes=None):
    if why := models.failures(ratios).get("shr"):
        raise CannotSay(why)
    exposure, reference = ratios.loc[0, ["factor", "level"]]
    against = f"against “{words.dated(reference)}”"
    is_own, label = ratios["factor"] == exposure, "{model}, {factor} {level}"
    own = ratios[is_own].assign(code=ratios["level"].replace(codes or {}))
    page.record_each(
        own, "{model}.{factor}." + ("{code:slug}" if codes else "{code}"), label
    )
    others = ratios[~is_own].assign(of=exposure)
    page.record_each(others, "{model}.{of}_model.{factor}.{level:slug}", label)
    subject = f"The sub-distribution hazard ratio {against}"
    report.extremes(page, subject, own.query("model == 'shr'"), "“{level}”")
    own = own if codes else own.sort_values("level", kind="stable")
    forest = report.forest(
        page.safe(own.drop(columns="code")), "level", "Hazard ratio", panel="model"
    )
    page.figure(forest, f"Adjusted hazard ratios {against}, with 95% intervals.")
    with report.fold("Every term of each model"):
        page.say(*page.hide.notes(fine_gray.notes))
        page.estimates(
            ratios, "Hazard ratios, with 95% intervals.", ["factor", "level"], "model"
        )
    page.failures(ratios)


# %%
reference_month = study.reference_month or patients["month"].cat.categories[0]
month_fit = None
with page.optional("The comparison of months"):
    months = data.with_first(patients["month"], reference_month)
    found = compare(patients.assign(month=months), "month", reference_month, "doses")
    show(*found)
    month_fit, _ = found
report.only_if(months=month_fit, onset=month_fit and "onset_date" in patients)

# %% [markdown] tags=["if-months"]
# The model assumes that a month's ratio is the same on every day of a stay. To test that, we
# average its predictions over a month's patients, and set them beside that month's own curve, for
# up to six months.


# %% tags=["hide-input", "if-months"]
def observed_curve(month):
    return models.aalen_johansen(
        patients[(patients["month"] == month) & month_fit.complete], []
    )


def predicted_curve(month):
    # On any other day than the curve's own, a prediction could give away one patient's death.
    points = page.hide.shown_curves(observed_curve(month), []).query("time > 0")
    weekly = points.groupby(np.ceil(points["time"] / 7).to_numpy()).last()
    among = (patients["month"] == month) & month_fit.complete
    predicted = month_fit.mean_incidence(among, weekly["time"].to_numpy())
    counts = weekly[["time", "events", "survivors"]].assign(scale="percent")
    return counts.assign(estimate=predicted.to_numpy(), observed=weekly["estimate"])


if month_fit:
    with_deaths = np.unique(patients["month"][died & month_fit.complete])
    chosen = with_deaths[:: max(int(np.ceil(len(with_deaths) / 6)), 1)]
    predicted = models.grid(predicted_curve, month=chosen)
    if predicted.empty:
        page.say("No month has enough deaths for a curve.")
    else:
        points = page.hide.shown(predicted)
        gap = np.ceil(100 * (points["estimate"] - points["observed"]).abs().max())
        page.say(
            f"The predictions are never more than **{gap:.0f} in 100** from the curves."
            if gap >= 0
            else ""
        )
        curves, dots = (
            page.safe(models.grid(observed_curve, month=chosen)),
            page.safe(predicted),
        )
        plot = so.Plot(curves, x="time", y="estimate").facet("month", wrap=3)
        plot = plot.add(so.Line()).add(so.Band(), ymin="lower", ymax="upper")
        plot = plot.add(
            so.Dot(pointsize=3), data=dots, x="time", y="estimate", col="month"
        )
        plot = plot.scale(y=report.PERCENT).label(
            x="Days since admission", y="Share who have died"
        )
        with report.fold("The curves and the predictions"):
            page.figure(
                plot,
                "Curves with 95% bands, and the model's predictions as points.",
                [curves, dots],
            )

# %% [markdown] tags=["if-onset"]
# If those who die take a different time to reach symptoms, a month of onset holds too many or too
# few of them while the epidemic grows or shrinks {cite:p}`seaman2021`. So we move their onset back
# by 0 to 4 days, and refit by month of onset. Timing could explain a month's ratio if its interval
# excludes 1 under some shifts and not under others.


# %% tags=["if-onset"]
def ratios_by_onset(shift):
    onset = data.onset_month(patients, shift)
    if reference_month not in onset.cat.categories:
        raise CannotSay(f"no onset falls in the reference month, {reference_month}")
    moved = patients.assign(onset=data.with_first(onset, reference_month))
    ratios = fit("shr", moved, "onset", "doses").all_ratios(onset=reference_month)
    return ratios[
        (ratios["factor"] == "onset") & ratios["level"].isin(patients["month"])
    ]


phase = models.grid(ratios_by_onset, shift=range(5) if "onset_date" in patients else [])

# %% tags=["hide-input", "if-onset"]
if "level" in phase:
    page.record_each(
        phase,
        "phase.shift{shift}.{level}",
        "Onset in {level}, deaths moved back {shift} days",
    )
    shifted = page.hide.shown(phase).dropna(subset="lower")
    is_clear = (shifted["lower"] > 1).astype(int) - (shifted["upper"] < 1)
    unsteady = (
        is_clear.groupby(shifted["level"]).nunique().loc[lambda ways: ways > 1].index
    )
    if len(unsteady):
        page.say(
            f"**Timing could explain the ratio for {words.dated(report.listed(unsteady))}.**"
        )
    elif len(shifted):
        page.say("**Every month's finding holds under every shift.**")
    table = phase.assign(
        Shift=phase["shift"].map(report.days), onset=phase["level"]
    ).sort_values("onset", kind="stable")
    with report.fold("The ratios under each shift"):
        page.estimates(
            table,
            f"Ratios against {words.dated(reference_month)}, with 95% intervals.",
            ["onset"],
            "Shift",
        )
page.failures(
    {f"a shift of {report.days(n)}": why for n, why in models.failures(phase).items()}
)

# %% [markdown] tags=["if-vaccination"]
# ## By vaccination
#
# Here the month is a stratum. This is the vaccine's effect among people who were ill enough to be
# admitted despite it, which is only part of its whole effect. The first to be vaccinated are often
# the frailest, so a dose can look useless when it is not.

# %% tags=["if-vaccination"]
if "vaccination" in patients:
    with page.optional("The comparison by vaccination"):
        admitted_in, status = patients["month"].astype(str), patients["vaccination"]
        # The unvaccinated, if the file has that label.
        reference = status.cat.categories[0]
        vaccinated = status.notna() & (status != reference)
        first_month = study.vaccination_start or min(
            admitted_in[vaccinated], default=""
        )
        recent = patients[admitted_in >= first_month]
        show(*compare(recent, "vaccination", reference, "month"), data.DOSES)

# %% [markdown]
# ## Limits
#
# - A month stands for its variant, and also for its treatments, its patients and its pressure on
#   beds.
# - Everyone here was ill enough to be admitted. A variant that sends more mild cases to hospital
#   can look milder here, though it is worse.
# - Within a month, or a week for the variant, censoring is assumed to be unrelated to the outcome.

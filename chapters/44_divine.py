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
#     public: true
#     results:
#     - hospital
#     seconds: 2
#     study: alpha
# ---

# %% [markdown]
# (divine)=
# # A real hospital cohort
#
# {ref}`The hospital chapter <hospital>` ran on simulated admissions. Here its methods meet real ones: the DIVINE
# cohort of adults admitted with COVID-19 to five Spanish hospitals {cite:p}`pallares2023`. The cohort records
# waves, not dates or variants, so it says nothing about Alpha. It shows what the methods give on
# records that no simulator tidied.
#
# We ask whether patients fared better in later waves, and whether the vaccinated fared better than the rest.
# We ask each question crudely and then with adjustment. The gap between the two answers is the difficulty
# that a comparison of variants has too.

# %% tags=["hide-input"]
from helpers import data, models, report

study = data.load_study()
page = report.Page("divine", study, results="hospital")
page.require_built_in()
page.source, page.words["time"] = "real", "Days since admission"

# %% [markdown]
# ## The data
#
# Each row is one admission, followed until death or discharge. Someone still in hospital at the end of the
# study's follow-up is counted up to that day and no further. An admission with no known outcome, or none
# dated, cannot be placed on a curve, and is left out.

# %%
cohort = data.divine_cohort(study.hospital_follow_up_days)
if cohort:
    patients = cohort.rows.assign(id=cohort.rows.index)
    page.flow(cohort.excluded, len(patients), "Admissions")
else:
    page.note("**This chapter** is left out: the public DIVINE files are absent.")

# %% [markdown]
# ## Fatality risk and length of stay
#
# Discharge is a {term}`competing risk`: a patient who has gone home can no longer die in that stay. To treat
# them as merely lost from view would assume that they went on dying at the rate of those still on the ward,
# and would overstate the risk. The Aalen-Johansen curve avoids that. It gives the share of all those admitted
# who have died by each day.
#
# Each curve levels off at its wave's fatality risk. Its height says how many died, and its steepness how
# soon. A wave whose curve starts lower but climbs for longer has delayed some deaths, and that is why a
# comparison made too early can mislead.

# %%
if cohort:
    curves = models.aalen_johansen(patients, ["wave"])
    curves["wave"] = curves["wave"].cat.as_ordered()
    page.trend(curves, "Curves by wave, with 95% bands.", "time", "step", hue="wave")

# %% [markdown]
# The same curves give the fatality risk in any group, and the median stay of those who died and of those who
# went home. The stays' intervals come from resampling the patients. None of this adjusts for anything.
# Vaccination was recorded only in the last two waves, and the vaccinated patients were older, so its crude
# comparison is {term}`confounded <confounding>`. The rows for age show how much that can matter.

# %%
RESAMPLES = 100 if study.quick else 500


def risk_and_stays(factor):
    rows = patients.assign(level=patients[factor])
    return models.hospital_outcomes(
        rows, ["level"], resamples=RESAMPLES, seed=study.seed
    )


factors = ["wave", "age_group", "vaccinated"] if cohort else []
crude = models.grid(risk_and_stays, factor=factors)

# %% tags=["hide-input"]
label = "DIVINE: {label}, {factor} {level}"
page.record_each(crude, "divine.{measure}.{factor}.{level:slug}", label)
caption = "Fatality risk and median stays in days, with 95% intervals."
page.estimates(crude, caption, ["factor", "level"])
page.failures(crude)

# %% [markdown]
# ## Adjusted comparisons
#
# Now each patient is compared only with others of the same age group in the same hospital, and sex is
# adjusted for. The comparison of vaccination is also made within a wave, since vaccines came late, when
# treatment had changed too.
#
# There are three models. The Fine-Gray model gives the {term}`sub-distribution hazard ratio`, which says
# whether a larger share of the group ends up dying. The two *cause-specific* Cox models say why. One compares
# the daily rate of death among those still in hospital, and the other their daily rate of discharge.

# %%
strata = {
    "wave": ["age_group", "centre"],
    "vaccinated": ["age_group", "wave", "centre"],
}
ENDINGS = {"cause_specific.death": "death", "cause_specific.discharge": "discharge"}


def hazard_ratios(exposure, model):
    formula = f"{exposure} + sex"
    design = {"strata": strata[exposure], "cluster": "id"}
    if model == "shr":
        return models.fine_gray(formula, patients, **design).all_ratios()
    ended = patients["outcome"] == ENDINGS[model]
    return models.cox(formula, patients.assign(died=ended), **design).all_ratios()


# %%
exposures = list(strata) if cohort else []
ratios = models.grid(hazard_ratios, exposure=exposures, model=["shr", *ENDINGS])
page.failures(ratios)

# %% [markdown]
# Read each row across the three panels. For death, a ratio below 1 is good news. For discharge it is the
# other way round, since a ratio above 1 means going home sooner. A group can have fewer deaths in the end
# because its patients die at a lower rate, or because they leave sooner and so spend fewer days at risk. The
# first panel holds both of those, and the other two take them apart.

# %% tags=["hide-input"]
if cohort:
    own, others = ratios.query("factor == exposure"), ratios.query("factor != exposure")
    named = "DIVINE: {model}, {factor} {level}"
    page.record_each(own, "divine.{model}.{factor}.{level:slug}", named)
    page.record_each(
        others, "divine.{model}.{exposure}_model.{factor}.{level:slug}", named
    )
    dying = own.query("model == 'shr' and not reference")
    subject = "Against the first wave, the sub-distribution hazard ratio"
    page.span(subject, dying.query("exposure == 'wave'"), "{level}")
    vaccinated = models.pick(dying, exposure="vaccinated")
    page.finding("For vaccinated patients against the rest, it", vaccinated)
    in_words = "Adjusted hazard ratios, with 95% intervals. The first group of each is its reference."
    page.forest(own, in_words, ["factor", "level"], "Hazard ratio", panel="model")
    page.estimates(own, "The same, as numbers.", ["factor", "level"], "model")

# %% [markdown]
# ## Limits
#
# - A wave stands for its variant, its treatments and its patients at once, and nothing here can tell them
#   apart.
# - Comorbidity is not adjusted for, and the age groups are broad. If the frail were vaccinated first,
#   vaccination looks less protective than it is.
# - Everyone here was ill enough to be admitted. A vaccine's main work is to keep people out of hospital, so
#   the ratio among patients is not its effectiveness.

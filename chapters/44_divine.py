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

# %% tags=["hide-input"]
from helpers import data, models, report

study = data.load_study()
page = report.Page("divine", study, results="hospital")
page.require_built_in()
page.source, page.words["time"] = "real", "Days since admission"

# %% [markdown]
# ## Fatality risk and length of stay
#
# These come from the Aalen-Johansen curves, and adjust for nothing. Vaccination was recorded only in the last
# two waves, and the vaccinated patients were older, so its crude comparison is confounded.

# %%
cohort, crude = data.divine_cohort(study.hospital_follow_up_days), {}
if cohort is None:
    page.note("**This chapter** is left out: the public DIVINE files are absent.")
else:
    rows = cohort.rows.assign(id=cohort.rows.index)
    options = {"resamples": 100 if study.quick else 500, "seed": study.seed}
    for factor in ("wave", "age_group", "vaccinated"):
        by_level = rows.assign(level=rows[factor])
        crude[factor] = models.hospital_outcomes(by_level, ["level"], **options)

# %% tags=["hide-input"]
if cohort:
    page.flow(cohort.excluded, len(rows), "Admissions")
    table, label = models.tabulate(crude, "factor"), "DIVINE: {label}, {factor} {level}"
    page.record_each(table, "divine.{measure}.{factor}.{level:slug}", label)
    caption = "Fatality risk and median stays in days, with 95% intervals."
    page.estimates(table, caption, ["factor", "level"])
    curves = models.aalen_johansen(rows, ["wave"])
    curves["wave"] = curves["wave"].cat.as_ordered()
    page.trend(curves, "Curves by wave, with 95% bands.", "time", "step", hue="wave")

# %% [markdown]
# ## Adjusted comparisons
#
# The Fine-Gray and cause-specific models adjust for sex, within strata of age and hospital. That of
# vaccination is also stratified by wave.

# %%
by_exposure = {"wave": ["age_group", "centre"]}
by_exposure["vaccinated"] = ["age_group", "wave", "centre"]
ratios = {}
for exposure, strata in by_exposure.items() if cohort else []:
    formula, options = f"{exposure} + sex", {"strata": strata, "cluster": "id"}
    ratios[exposure, "shr"] = models.fine_gray(formula, rows, **options).all_ratios()
    for outcome in ("death", "discharge"):
        fit = models.cox(
            formula, rows.assign(died=rows["outcome"] == outcome), **options
        )
        ratios[exposure, f"cause_specific.{outcome}"] = fit.all_ratios()

# %% tags=["hide-input"]
if cohort:
    table = models.tabulate(ratios, "of", "model")
    own, others = table.query("factor == of"), table.query("factor != of")
    label = "DIVINE: {model}, {factor} {level}"
    page.record_each(own, "divine.{model}.{factor}.{level:slug}", label)
    page.record_each(others, "divine.{model}.{of}_model.{factor}.{level:slug}", label)
    caption = "Adjusted hazard ratios, with 95% intervals. The first group of each is its reference."
    page.forest(own, caption, ["factor", "level"], "Hazard ratio", panel="model")
    page.estimates(own, "The same, as numbers.", ["factor", "level"], "model")

# %% [markdown]
# ## Limits
#
# A wave stands for its variant, its treatments and its patients at once. Comorbidity is not adjusted for.

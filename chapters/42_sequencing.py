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
#     - community
#     public: true
#     results:
#     - misclassification
#     - sensitivity
#     seconds: 6
#     study: alpha
# ---

# %% [markdown]
# (sequencing)=
# # p_VOC from sequencing
#
# {ref}`The correction for false markers <misclassification>` leans on a growth model. England also sequenced a
# sample of its tests, which measures the same thing with no model {cite:p}`davies2021`. Would the hazard ratio
# change if that were used instead?

# %% tags=["hide-input"]
from helpers import data, models, report
from helpers.errors import AnalysisError

study = data.load_study()
page = report.Page("sequencing", study, results="misclassification")
page.require_built_in()

# %% [markdown]
# ## The data and the model
#
# Of the $n$ sequences in a region and day that have the deletion behind the marker, $a$ are Alpha, and
#
# $$p_\mathrm{VOC} = a / n.$$
#
# Gaps are interpolated, and the share is 1 from January 2021. It then takes the marker's place in
# {ref}`the main model <cox>`, with and without {ref}`weights <ipw>`. The shares are real, but the tests that they are
# applied to are simulated.

# %%
ratios, p_voc = {}, data.public.sequenced_share()
with page.optional("This analysis"):
    if p_voc is None:
        raise AnalysisError("the public sequencing counts are absent")
    tests = data.load(study, "community")
    rows = data.follow_up(tests, **study.cohort_rules).rows
    main = data.main_model(study, rows)
    rows["p_voc"] = models.variant_probability(rows, p_voc)
    rows["missing"] = rows["variant"].isna()
    missingness = models.binary_regression(main.missingness, rows, "cauchit")
    rows["weight"] = models.inverse_weights(missingness)
    for sample, w in {"complete": None, "ipw": "weight"}.items():
        fit = models.cox(main.formula("p_voc"), rows, strata=main.strata, weights=w)
        ratios[sample] = fit.ratio("p_voc")

# %% tags=["hide-input"]
if ratios:
    shares = p_voc[:"2021-01-15"].rename_axis(columns="region").stack()
    chart = page.chart("Date of the sample", "p_VOC", scale="percent", columns=4)
    chart.add(shares.to_frame("estimate"), "date", panel="region", label=page.variant)
    page.figure(chart, "Alpha's share of the sequences with the deletion.", "real")
    page.reads(tests)
    table, label = models.tabulate(ratios, "sample"), "{label} by sequencing, {sample}"
    page.estimates(table, "The corrected ratio, with 95% intervals.", ["sample"])
    page.record_each(table, "pvoc.{sample}_sequencing", label)
    page.results = "sensitivity"  # it is also a version in that chapter's grid
    page.record_each(table, "pvoc.sequencing.{sample}", label)

# %% [markdown]
# ## Limits
#
# - The sequenced samples may not be typical, and the intervals treat the shares as exact.
# - The simulated tests follow the paper's fitted curves, not these shares. So this shows how little the
#   ratio depends on the source of $p_\mathrm{VOC}$, and is not evidence about Alpha.

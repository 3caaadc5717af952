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
# {ref}`The correction for false markers <misclassification>` leans on a growth model, which assumes a steady
# advantage and a constant background. England also sequenced a sample of its tests, which measures the same thing
# with no model {cite:p}`davies2021`. What is the corrected hazard ratio if that is used instead?
#
# The two sources can go wrong in different ways. A curve is smooth but may have the wrong shape, while sequences
# assume no shape but are few on any one day. So it is reassuring if they lead to the same ratio.

# %% tags=["hide-input"]
from dataclasses import replace

from helpers import data, models, recipes, report
from helpers.errors import CannotSay

study = data.load_study()
page = report.Page("sequencing", study, results="misclassification")
page.require_built_in()

# %% [markdown]
# ## The data
#
# Of the $n$ sequences in a region and day that have the deletion behind the {term}`marker`, $a$ are Alpha. So the
# chance that a marked test is Alpha, {term}`p_VOC`, is estimated by
#
# $$p_\mathrm{VOC} = a / n.$$
#
# Gaps are interpolated, and the share is 1 from January 2021. Compare the figure with the fitted curves of
# {ref}`the earlier chapter <misclassification>`. It should rise over the same weeks, region by region. Expect it to
# be jagged, since a day with only a few sequences can give any share at all.

# %%
p_voc = data.public.sequenced_share()

if p_voc is not None:
    shares = p_voc[:"2021-01-15"].rename_axis(columns="region").stack()
    chart = page.chart("Date of the sample", "p_VOC", scale="percent", columns=4)
    chart.add(shares.to_frame("estimate"), "date", panel="region", label=page.variant)
    page.figure(
        chart, "Alpha's share of the sequences with the deletion.", source="real"
    )

# %% [markdown]
# ## The model
#
# Each marked test takes the share of its region and day, and each test without the marker takes 0. That replaces the
# marker in {ref}`the main model <cox>`, and nothing else changes. The shares are real, but the tests that they are
# applied to are simulated.

# %%
known = None
with page.optional("This analysis"):
    if p_voc is None:
        raise CannotSay("the public sequencing counts are absent")
    main = recipes.main_fit(study, "death")
    weight = recipes.typed_weight(main, main.design.missingness)
    chance = models.variant_probability(main.people.rows, p_voc)
    known = main.varied(typed_weight=weight, p_voc=chance)

# %% tags=["remove-input"]
if known:
    page.reads(main.cohort)

# %% [markdown]
# It is fitted to the {term}`complete cases`, and then {ref}`with their weights <ipw>`. For a yardstick, the same rows
# are fitted with the marker left as it is. That shows how far the correction moves the ratio at all.


# %%
def hazard_ratio(exposure, sample):
    return known.varied(replace(known.design, weights=sample), exposure).ratio


exposures = {"By sequencing": "p_voc", "The marker alone": "variant"} if known else {}
samples = {"complete": None, "ipw": "typed_weight"}
ratios = models.grid(hazard_ratio, exposure=exposures, sample=samples)

# %% [markdown]
# ## The result
#
# Set these beside the ratios {ref}`from the growth model <misclassification>`. All of them use the same deaths, so
# they should agree far more closely than their intervals suggest. Any gap is the work of $p_\mathrm{VOC}$ alone.

# %% tags=["hide-input"]
if known:
    ours, marker = (models.pick(ratios, exposure=e, sample="ipw") for e in exposures)
    page.finding("With weights and the sequenced shares, the hazard ratio", ours)
    moved = report.change(ours.estimate / marker.estimate)
    page.say(f"Beside the ratio for the marker alone, it is **{moved}**.")
    sequenced = ratios[ratios["exposure"] == "By sequencing"]
    label = "{label} by sequencing, {sample}"
    page.results = "misclassification"
    page.record_each(sequenced, "pvoc.{sample}_sequencing", label)
    page.results = "sensitivity"  # it is also a version in that chapter's grid
    page.record_each(sequenced, "pvoc.sequencing.{sample}", label)

# %% [markdown]
# The correction can be small even though the marker once misled badly. The ratio rests on the weeks in which both
# lineages were common, and by then most marked tests may be the variant. It matters more for a cohort that starts
# earlier, as {ref}`the sensitivity chapter <sensitivity>` shows.

# %%
page.estimates(ratios, "Hazard ratios, with 95% intervals.", ["sample"], "exposure")
page.failures(ratios)

# %% [markdown]
# ## Limits
#
# - The sequenced samples may not be typical, and the intervals treat the shares as exact.
# - The simulated tests follow the paper's fitted curves, not these shares. So this shows how far the
#   ratio depends on the source of $p_\mathrm{VOC}$, and is not evidence about Alpha.

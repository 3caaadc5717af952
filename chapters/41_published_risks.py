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
#     results:
#     - cox
#     seconds: 1
#     study: alpha
# ---

# %% [markdown]
# (published_risks)=
# # The paper's absolute risks
#
# What did Alpha's hazard ratio mean for one person? Table 1 of {cite:t}`davies2021` answers that from real
# baseline risks. Repeating its arithmetic also checks {ref}`the book's own <cox>`: the paper's baselines $r$ and
# hazard ratios should give back its table, through
#
# $$1 - (1 - r)^{\mathrm{HR}}.$$

# %% tags=["hide-input"]
from helpers import data, models, report

study = data.load_study()
page = report.Page("published_risks", study, results="cox")
page.require_built_in()

# %%
table = data.published("davies_absolute_risk").set_index(["sex", "age_group"])
paper = data.published("estimates").set_index("id")[report.INTERVAL]
ids = {"sgtf_complete": "cox.sgtf", "pvoc_ipw": "misclassification.pvoc.ipw"}
risks = {}
for model, id_ in ids.items():
    r = table.loc[table["model"] == model, "baseline_percent"] / 100
    risks[model] = models.absolute_risk(r, models.Estimate(*paper.loc[id_]))

# %% [markdown]
# The ratio is the same at every age, but what it adds is not: almost nothing for the young, and several
# deaths in a hundred for the oldest. Both inputs were printed rounded, so the last digit can differ.

# %% tags=["hide-input"]
ours = models.tabulate(risks, "model")
id_ = "published.risk.{model}.{sex:slug}_{age_group:slug}"
page.record_each(ours, id_, "28-day risk, {sex} {age_group}, {model}")
table["scale"] = "percent"
printed = table.assign(**{n: table[f"{n}_percent"] / 100 for n in report.INTERVAL})
both = {"Before Alpha": table.assign(estimate=table["baseline_percent"] / 100)}
both |= {"With Alpha, recomputed": ours, "With Alpha, published": printed}
both = models.tabulate(both, "how")
page.words.update(sgtf_complete="Complete cases", pvoc_ipw="Corrected and weighted")
caption = "The risk of death within 28 days of a positive test, with 95% intervals. The published values have two significant figures."
for model in page.tabs(risks):
    page.estimates(both[both["model"] == model], caption, ["sex", "age_group"], "how")

# %% [markdown]
# ## Reasons to doubt it
#
# The first page quotes the paper's hazard ratio. This build does not have its records, so it cannot shift their dates
# or add a confounder. It can say how strong one would have to be, by the {term}`E-value`.

# %% tags=["hide-input"]
_, strength = models.e_value(models.Estimate(*paper.loc["cox.sgtf"]))
doubts = {
    "quoted": "It is quoted from Davies et al., not refitted, so its epidemic phase is not checked here.",
    "confounders": f"It is not adjusted for comorbidity. A confounder tied {strength:.1f}-fold to both Alpha and death would undo it.",
}
for what, sentence in doubts.items():
    page.check(f"people.death.published_{what}", True, sentence)

# %% [markdown]
# ## Limits
#
# The risks apply to people tested in the community in England, before vaccination.

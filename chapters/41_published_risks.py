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
# What did Alpha's hazard ratio mean for one person? A ratio alone does not say, because it multiplies a risk that
# differs a thousandfold between the young and the old. Table 1 of {cite:t}`davies2021` answers the question from real
# baseline risks, and the first page quotes one of its rows.
#
# Repeating its arithmetic also checks {ref}`the book's own <cox>`. The paper's baselines $r$ and hazard ratios should
# give back its table, through
#
# $$1 - (1 - r)^{\mathrm{HR}}.$$

# %% tags=["hide-input"]
from helpers import data, models, report
from helpers.errors import CannotSay
from helpers.report import Check

study = data.load_study()
page = report.Page("published_risks", study, results="cox")
page.require_built_in()
page.words.update(sgtf_complete="Complete cases", pvoc_ipw="Corrected and weighted")

# %% [markdown]
# ## The risks
#
# The paper gives the table twice. One version uses the ratio among {term}`complete cases`, which is the one on the first
# page. The other uses the ratio after {ref}`weighting <ipw>` and {ref}`correcting for false markers <misclassification>`,
# which is a little higher. The baselines are the same in both, and come from people tested before Alpha was common.

# %%
table = data.published("davies_absolute_risk").set_index(["sex", "age_group"])
paper = data.published("estimates").set_index("id")[report.INTERVAL]
ratios = {
    "sgtf_complete": models.Estimate(*paper.loc["cox.sgtf"]),
    "pvoc_ipw": models.Estimate(*paper.loc["misclassification.pvoc.ipw"]),
}


def risk_with_alpha(model):
    baseline = table.loc[table["model"] == model, "baseline_percent"] / 100
    return models.absolute_risk(baseline, ratios[model], delta=True)


risks = models.grid(risk_with_alpha, model=list(ratios))

# %% [markdown]
# The ratio is the same at every age, but what it adds is not: almost nothing for the young, and several
# deaths in a hundred for the oldest. The last two columns should agree. Both inputs were printed rounded, so their
# last digit can differ.

# %% tags=["hide-input"]
id_ = "published.risk.{model}.{sex:slug}_{age_group:slug}"
page.record_each(risks, id_, "28-day risk, {sex} {age_group}, {model}")
shares = table.filter(like="_percent").div(100)
shares.columns = shares.columns.str.removesuffix("_percent")
printed = shares.assign(model=table["model"], scale="percent")
before = printed.drop(columns=report.INTERVAL).rename(columns={"baseline": "estimate"})
both = {"Before Alpha": before, "With Alpha, recomputed": risks}
both = models.tabulate(both | {"With Alpha, published": printed}, "how")
caption = "The risk of death within 28 days of a positive test, with 95% intervals. The published values have two significant figures."
for model in page.tabs(ratios):
    page.estimates(both[both["model"] == model], caption, ["sex", "age_group"], "how")

# %% [markdown]
# ## Reasons to doubt it
#
# The first page quotes the paper's hazard ratio, so it needs the same scrutiny as one of our own. The paper's model
# holds age, sex, deprivation, ethnicity and residence, but not long-term illness. We cannot add that without the
# records. We can say how strong a {term}`confounder <confounding>` it would have to be, by the {term}`E-value`: the
# ratio by which it must be tied to both Alpha and death to bring the interval down to 1.


# %%
def has_confounders(outcome):
    adjusted_for = ["age", "sex", "deprivation", "ethnicity", "residence"]
    wanted = ["age", "comorbidity"]
    lacking = [name for name in wanted if name not in adjusted_for]
    _, strength = models.e_value(ratios["sgtf_complete"])
    return Check(bool(lacking), {"lacking": lacking, "strength": strength}, wanted)


page.checks("people.published_confounders", has_confounders, ["death"])

# %% [markdown]
# A ratio of our own would also be refitted with the dates of the tests shifted, to see whether
# {term}`epidemic phase` could explain it. That needs the records too. The first page says that it was not done, so that
# silence is not taken for a pass.


# %%
def survives_timing(outcome):
    raise CannotSay("the ratio is quoted from the paper, and not refitted")


page.checks("people.published_quoted", survives_timing, ["death"])

# %% [markdown]
# ## Limits
#
# The risks apply to people tested in the community in England, before vaccination. They leave out those first tested
# in hospital, whose risk is far higher, and those never tested, whose risk is probably lower. Among patients who were already
# in hospital, a later study found no clear difference with Alpha {cite:p}`stirrup2021`.

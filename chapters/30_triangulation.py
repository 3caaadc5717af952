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
#     summary: true
# ---

# %% [markdown]
# (triangulation)=
# # Three designs side by side
#
# No observational design is free of bias, and more data do not shrink a bias as they shrink an interval. What
# helps is to ask the same question in ways that would go wrong for different reasons. When such designs
# agree, it is less likely that bias is the explanation. When they disagree, the difference is itself a
# finding.
#
# This chapter fits nothing new. It gathers the headline estimates of the others, which compare people who
# tested positive, areas, and patients in hospital. It asks whether they agree, and whether an effect on death
# arises before admission or after it.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, report
from helpers.errors import CannotSay
from helpers.results.files import as_frame

study = data.load_study()
page = report.Page("triangulation", study)
page.words["label"] = "Design and measure"

# %% [markdown]
# ## They estimate different things
#
# A {term}`hazard ratio` compares the daily rate of death among those still alive. A **rate ratio** compares
# deaths per day of follow-up, pooled over its length. A **risk ratio** compares the shares who die, and an
# **odds ratio** their odds. While death is rare all four are close. Once it is common, as it is after
# admission, an odds ratio lies further from 1 than the risk ratio behind it. So a small gap between two
# designs may be no more than a difference of measure. Opposite sides of 1 cannot be explained in that way.
#
# Read the table by rows. Where a bias is dealt with in one column and left open in another, it is a candidate
# for any gap between their estimates. Where it is open in all three, their agreement says nothing about it.

# %% tags=["remove-input"]
DESIGNS = """
Question | People | Areas | Hospitals
Compares | People with and without the variant, in one stratum | Weeks and places with more and less of it | Months, vaccination groups, and variants within a week of admission
Estimates | A hazard ratio, or an odds ratio if the outcome is common | A risk ratio, or for the convolution an odds ratio | A sub-distribution hazard ratio
Covers | Community tests with a known status | All reported cases, admissions and deaths | Admitted patients
Place and date | Removed by the strata | Place is removed; date only by week effects | Date is the exposure, or for the variant a stratum
Age and frailty | As far as the covariates record them | Only by age group, where the split model has it | Age and comorbidity are adjusted for
Immunity | Vaccination and reinfection, where recorded | Not adjusted for | Vaccination, where recorded
Selection | Who seeks a test; targeted samples are left out if labelled | Changes in testing alter the denominator | Who is admitted
False markers | Probed by p_VOC | A sampled share, dated by week | Not corrected; months mix variants
Epidemic phase | Matched on onset, with an allowance | A wrong delay looks like a change in severity | The same for the variant; probed for months
"""
header, *cells = (line.split(" | ") for line in DESIGNS.strip().splitlines())
designs = pd.DataFrame(cells, columns=header)
if study.variant_marker == "lineage":
    designs = designs[designs["Question"] != "False markers"]
page.table(designs, "What each design estimates, and the biases it is open to.", [])

# %% [markdown]
# ## Do they agree?
#
# Only real, published or your own estimates are set side by side. A simulated one shows that a method works,
# and says nothing about a variant, so it is left out. In the built-in study the paper's own figure takes its
# place, where there is one. An estimate that its chapter hides, for resting on too few people, is left out
# too.

# %%
records, _ = page.book_records()
published = data.published("estimates") if study.is_alpha else None
headlines = report.evidence(as_frame(records), published)

# %% [markdown]
# We call an outcome's estimates at odds if two of their intervals do not overlap at all. Chance is then an
# unlikely explanation, and at least one design is biased, or is measuring something else. The reverse does
# not hold. Wide intervals overlap whatever the truth, so overlap is only a lack of evidence that they differ.

# %%
by_outcome = page.hide.shown(headlines).groupby("outcome", sort=False)
at_odds = by_outcome["upper"].min() < by_outcome["lower"].max()

# %% tags=["hide-input"]
if headlines.empty:
    page.note("This build has no comparison of variants on real data.")
for outcome, estimates in by_outcome:
    if estimates["estimate"].count() < 2:
        page.say(f"**{outcome}:** there are not two estimates to compare.")
    elif at_odds[outcome]:
        page.say(f"**{outcome}: no.** Some of its intervals do not overlap.")
    else:
        page.say(f"**{outcome}: as far as can be told.** All its intervals overlap.")
    page.span("The ratio", estimates, "“{label}”")

# %% [markdown]
# Do not count the rows of the figure as votes. The paper's fixed lag and convolution share one weakness with
# the split model without week effects: none has a term for time. Their agreement is therefore one piece of
# evidence, not three. The more telling gap is between the split model with week effects and without. It shows
# how much of the answer rests on what changed everywhere at once.
#
# Areas also count deaths among people never tested in the community, whom the cohort misses. Where people and
# areas differ, people decide the {term}`verdict`, because only their records say who had the variant, and who
# had the outcome.

# %%
rows = ["outcome", "label"]
caption = f"The headline estimates for {study.variant_name}. Their 95% intervals allow only for chance, so one that is clear of 1 may still be “cannot say” on the first page."
page.forest(headlines, caption, rows, "Ratio", hue="source")
page.estimates(headlines, "The same, as numbers.", rows, "source")

# %% [markdown]
# ## Before admission, or after?
#
# A variant could kill more people by sending more of them to hospital, or by making those in hospital fare
# worse. The first calls for more beds, and the second for better treatment. Deaths per case are roughly
# admissions per case times deaths per admission,
#
# $$\mathrm{CFR} \approx \mathrm{CHR} \times \mathrm{HFR},$$
#
# so the variant's effect on the {term}`CFR` is roughly its effect on the {term}`CHR` times that on the
# {term}`HFR`. It is only rough, since some people die without being admitted. {ref}`The split model <split>`
# estimates both parts.


# %%
def parts(model):
    evidence = records.of_sources("real", "user")
    before = evidence.find("admission", model)
    after = evidence.find("hospital_death", model)
    if not (before and after):
        raise CannotSay("it needs both ratios by area, from real data")
    return before.value, after.value


# %% [markdown]
# Each version of that model gives an *account*: which way each part points, and which is the larger. Size is
# judged on the log scale, where a halving is as large as a doubling. We say where the effect arises only if
# the accounts with and without week effects are the same in all three respects. Otherwise the answer would
# depend on a choice that the counts cannot make for us.


# %%
def account(model):
    before, after = (np.log(part.estimate) for part in parts(model))
    return {
        "more admissions": before > 0,
        "more deaths after admission": after > 0,
        "larger part": "before" if abs(before) > abs(after) else "after",
    }


def where_it_arises():
    with_weeks, without_weeks = account("with_weeks"), account("without_weeks")
    return with_weeks["larger part"] if with_weeks == without_weeks else None


# %% tags=["hide-input"]
with page.optional("This comparison"):
    if where := where_it_arises():
        agreed = f"Both accounts put the larger part **{where} admission**."
        page.say(agreed, "Neither tests that gap, which may be chance.")
    else:
        page.say(
            "The two accounts differ, so **the counts cannot say** where it arises."
        )
    for model in ("without_weeks", "with_weeks"):
        before, after = map(page.text, parts(model))
        page.say(
            f"{page.words.key(model)}, the ratio is {before} for admission and {after} for death after it."
        )

# %% [markdown]
# ## Limits
#
# - The designs are not independent. They draw on the same epidemic, the same tests and the same death
#   register, and the first two share one way of telling the variant. A fault in any of those would move them together.
# - The two parts are not independent either. Admissions are the top of one ratio and the bottom of the other,
#   so a change in who is admitted, or in how admissions are counted, pushes them in opposite directions.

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
# No observational design is free of bias. When designs with different biases agree, it is less likely
# that bias is the explanation; when they disagree, the difference is itself a finding.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, report

study = data.load_study()
page = report.Page("triangulation", study)
results, _ = page.book_results()
published = data.published("estimates") if study.is_alpha else None
found = report.evidence(results, published)

# %% [markdown]
# ## They estimate different things
#
# A **hazard ratio** compares the daily rate of death among those still alive. A **rate ratio** compares
# deaths per day of follow-up, pooled over its length. A **risk ratio** compares the shares who die, and
# an **odds ratio** their odds. While death is rare all four are close. Once it is common, as it is after
# admission, an odds ratio lies further from 1 than the risk ratio behind it.

# %% tags=["remove-input"]
DESIGNS = """
Question | People | Areas | Hospitals
Compares | People with and without the variant, in one stratum | Weeks and places with more and less of it | Months, vaccination groups, and variants within a week of admission
Estimates | A hazard ratio | A risk ratio, or for the convolution an odds ratio | A sub-distribution hazard ratio
Covers | Community tests with a known status | All reported cases, admissions and deaths | Admitted patients
Place and date | Removed by the strata | Place is removed; date only by week effects | Date is the exposure, or for the variant a stratum
Age and frailty | As far as the covariates record them | Only by age group, where the split model has it | Age and comorbidity are adjusted for
Immunity | Vaccination and reinfection, where recorded | Not adjusted for | Vaccination, where recorded
Selection | Who seeks a test, and who gets a status | Changes in testing alter the denominator | Who is admitted
False markers | Corrected by p_VOC | A sampled share, dated by week | Not corrected; months mix variants
Epidemic phase | Probed by shifting test dates | A wrong delay looks like a change in severity | Probed by shifting onset dates
"""
header, *cells = (line.split(" | ") for line in DESIGNS.strip().splitlines())
caption = "What each design estimates, and the biases it is open to."
page.table(pd.DataFrame(cells, columns=header), caption, [])

# %% [markdown]
# ## Where they agree, and where they do not
#
# Only real, published or your own estimates are set side by side. Simulated ones are left out, and so is
# any that its chapter hides.

# %% tags=["hide-input"]
if found.empty:
    page.note("This build has no comparison of variants on real data.")
page.words["label"] = "Design and measure"
caption = f"The headline estimates for {study.variant_name}, with 95% intervals."
page.estimates(found, caption, ["outcome", "label"], "source")
for outcome, part in found.groupby("outcome", sort=False):
    page.span(f"{outcome}: the ratio", part, "“{label}”")
    if part["upper"].min() < part["lower"].max():
        page.say("Not all its intervals overlap: chance is an unlikely explanation.")

# %% [markdown]
# The paper's fixed lag and convolution share one weakness with the split model without week effects: none has a term
# for time. Their agreement is therefore one piece of evidence, not three. Areas also count deaths among people never
# tested in the community, whom the cohort misses. Where people and areas differ, people decide the {term}`verdict`.
#
# ## Before admission, or after?
#
# Deaths per case are roughly admissions per case times deaths per admission,
#
# $$\mathrm{CFR} \approx \mathrm{CHR} \times \mathrm{HFR},$$
#
# so the two parts could show where an effect arises, if the models agreed on them.

# %% tags=["hide-input"]
larger = []
for how in ("without", "with"):
    ids = [f"population.split.{ratio}.{how}_weeks" for ratio in ("chr", "hfr")]
    if set(ids) <= set(found.index):
        before, after = found.loc[ids, "estimate"]
        larger.append((before > 1, after > 1, abs(np.log(before)) > abs(np.log(after))))
        page.say(
            f"{how.title()} week effects, the ratio is {before:.2f} for admission and {after:.2f} for death after it."
        )
if len(larger) < 2:
    page.note("This needs both ratios by area, from real data.")
elif larger[0] != larger[1]:
    page.say("The two accounts differ, so **the counts cannot say** where it arises.")
else:
    where = "before" if larger[0][2] else "after"
    page.say(f"Both put the larger part {where} admission. Neither tests that gap.")

# %% [markdown]
# ## Limits
#
# The designs are not independent. They draw on the same epidemic, the same tests and the same death
# register, and the first two share one marker. A fault in any of those would move them together.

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
Estimates | A hazard ratio | A risk ratio (fixed lag) or an odds ratio (convolution) | A sub-distribution hazard ratio
Covers | Community tests with a known status | All reported cases, admissions and deaths | Admitted patients
Place and date | Removed by the strata | Place is removed; date is not | Date is the exposure, or for the variant a stratum
Age and frailty | As far as the covariates record them | Not adjusted for | Age and comorbidity are adjusted for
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
real = results[results["source"] != "simulated"]
for ratio in data.RATIOS:
    adjusted = rf"^population\.(lag|\w*convolution)\.\w+\.adjusted\.{ratio}$"
    fits = real.filter(regex=adjusted, axis=0)
    if unclear := len(fits.query("lower <= 1 <= upper")):
        some = f"{unclear} of the {len(fits)} adjusted models by area"
        page.say(f"For the {ratio.upper()}, {some} cannot rule out no effect.")

# %% [markdown]
# Areas cannot adjust for older cases, fuller hospitals or fewer mild cases tested, and any of those may
# come in the weeks when a variant is rising. Areas also count deaths among people never tested in the
# community, whom the cohort misses. So where the two differ, the comparison of people is the better guide
# to size, and the comparison of areas is a check that its cohort was not peculiar.
#
# ## Before admission, or after?
#
# Deaths per case are roughly admissions per case times deaths per admission,
#
# $$\mathrm{CFR} \approx \mathrm{CHR} \times \mathrm{HFR},$$
#
# so the three convolutions suggest where an effect arises. They share every bias of the areas.

# %% tags=["hide-input"]
parts = found[found["label"].str.contains("convolution")]["estimate"]
if len(parts) == 3:
    death, admission, in_hospital = parts
    larger = "before" if abs(np.log(admission)) > abs(np.log(in_hospital)) else "after"
    page.say(
        f"The effect on admission is {admission:.2f} and on death after admission {in_hospital:.2f}. Their product, {admission * in_hospital:.2f}, compares with {death:.2f} for death after a test. In these models the larger part arises {larger} admission."
    )
else:
    page.note("This needs all three ratios by area, from real data.")

# %% [markdown]
# ## Limits
#
# The designs are not independent. They draw on the same epidemic, the same tests and the same death
# register, and the first two share one marker. A fault in any of those would move them together.

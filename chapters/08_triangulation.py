# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown] tags=["summary"]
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
found = report.evidence(
    results, data.published("estimates") if study.is_alpha else None
)

# %% [markdown]
# ## They estimate different things
#
# A **hazard ratio** compares the daily rate of death among those still alive. A **rate ratio** compares
# deaths per day of follow-up, pooled over its length. A **risk ratio** compares the shares who die, and
# an **odds ratio** their odds. While death is rare all four are close. Once it is common, as it is after
# admission, an odds ratio lies further from 1 than the risk ratio behind it.

# %% tags=["remove-input"]
designs = {
    "Compares": [
        "People with and without the marker, tested in one area on one day",
        "Weeks and places with more and less of the marker",
        "Months of admission, and vaccination groups; not variants",
    ],
    "Estimates": [
        "A hazard ratio",
        "A risk ratio (fixed lag) or an odds ratio (convolution)",
        "A sub-distribution hazard ratio",
    ],
    "Covers": [
        "Community tests with a known status",
        "All reported cases, admissions and deaths",
        "Admitted patients",
    ],
    "Confounding by place and date": [
        "Removed by the strata",
        "Place is removed; date is not",
        "Date is the exposure",
    ],
    "Confounding by age and frailty": [
        "Age is adjusted for; frailty only through residence",
        "Not adjusted for",
        "Age and comorbidity are adjusted for",
    ],
    "Selection": [
        "Who seeks a test, and who gets a status",
        "Changes in testing alter the denominator",
        "Who is admitted",
    ],
    "Misclassification": [
        "False markers; corrected by p_VOC",
        "A sampled share, dated by week",
        "Months mix variants",
    ],
    "Epidemic phase": [
        "A growing variant's cases are tested earlier in their illness",
        "A wrong delay looks like a change in severity",
        "Probed by shifting onset dates",
    ],
}
page.table(
    pd.DataFrame(designs, ["People", "Areas", "Hospitals"]).T.rename_axis("Question"),
    "What each design estimates, and the biases it is open to.",
    [],
)

# %% [markdown]
# ## Where they agree, and where they do not
#
# Only real, published or your own estimates are set side by side. Simulated ones are left out.

# %% tags=["hide-input"]
if found.empty:
    page.note("This build has no comparison of variants on real data.")
else:
    cells = {
        "Outcome": found["outcome"],
        "Design and measure": found["label"],
        "Estimate": report.intervals(found),
        "Source": found["source"],
    }
    page.table(
        pd.DataFrame(cells).reset_index(drop=True),
        f"The headline estimates for {study.variant_name}, with 95% intervals.",
        list(found["source"]),
        grouped=True,
    )
for outcome, part in found.groupby("outcome", sort=False):
    ways = sorted({report.direction(row) for row in part[report.INTERVAL].to_numpy()})
    low, high = part.loc[part["estimate"].idxmin()], part.loc[part["estimate"].idxmax()]
    if len(part) == 1:
        page.say(f"**{outcome}.** There is one estimate, so nothing to compare.")
        continue
    page.say(
        f"**{outcome}.**",
        f"The headline estimates all find the risk {ways[0]}."
        if len(ways) == 1
        else f"The estimates differ in their verdict: {', or '.join(ways)}.",
        f"They run from {low['estimate']:.2f} ({low['label'].lower()}) to {high['estimate']:.2f} ({high['label'].lower()}).",
        "Those two intervals do not overlap, so chance alone is unlikely to explain the gap."
        if low["upper"] < high["lower"]
        else "Their intervals overlap.",
    )

real = results[results["source"] != "simulated"]
for ratio in ("cfr", "chr", "hfr"):
    fits = real.filter(
        regex=rf"^population\.(lag|\w*convolution)\.\w+\.adjusted\.{ratio}$", axis=0
    )
    if unclear := ((fits["lower"] <= 1) & (fits["upper"] >= 1)).sum():
        page.say(
            f"The {ratio.upper()} is less settled than its headline: {unclear} of its {len(fits)} adjusted models by area cannot rule out no effect."
        )

# %% [markdown]
# Where areas give a larger effect than people do, the likely reasons are those that areas cannot
# adjust for: older cases, fuller hospitals and fewer mild cases tested, all in the weeks when the
# variant was rising. Areas also count deaths among people never tested in the community, whom the
# cohort misses. The comparison of people is the better guide to size, and the comparison of areas is
# a check that its cohort was not peculiar.
#
# ## Before admission, or after?
#
# Deaths per case are roughly admissions per case times deaths per admission, so the areas can say
# where an effect arises.

# %% tags=["hide-input"]
parts = found[found["label"].str.contains("convolution")].set_index("outcome")[
    "estimate"
]
if len(parts) == 3:
    death, admission, in_hospital = parts
    larger = "before" if abs(np.log(admission)) > abs(np.log(in_hospital)) else "after"
    page.say(
        f"The effect on admission is {admission:.2f} and on death after admission {in_hospital:.2f}. Their product, {admission * in_hospital:.2f}, compares with {death:.2f} for death after a test.",
        f"The larger part arises {larger} admission.",
    )
else:
    page.note("This needs all three ratios by area, from real data.")

# %% [markdown] tags=["alpha"]
# The hospital study cannot separate Alpha from the winter in which it spread, but it limits how much
# worse admitted patients can have fared.

# %% tags=["alpha", "hide-input"]
paper = data.published("estimates").set_index("id")["estimate"]
before, during = (
    paper["hospital.shr.month.2020-10"],
    paper["hospital.shr.month.2021-01"],
)
page.say(
    f"Its published hazard ratios are {before:.2f} for October 2020, before Alpha was common, and {during:.2f} for January 2021, when it dominated: a ratio of {during / before:.2f}.",
    "The paper gives no interval for that contrast, and it takes in everything else that changed between those months.",
)

# %% [markdown]
# ## Limits
#
# The designs are not independent. They draw on the same epidemic, the same tests and the same death
# register, and the first two share one marker. A fault in any of those would move them together.

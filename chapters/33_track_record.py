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
#     seconds: 10
#     study: alpha
# ---

# %% [markdown]
# (track_record)=
# # A track record
#
# Three variants took over England in turn, and each was later studied in linked individual records. So we can
# ask what counts by area would have said, and whether they were right. The counts are those of the built-in
# studies `alpha`, `delta` and `omicron`, each within its own window.

# %% tags=["hide-input"]
from itertools import product

import pandas as pd
from helpers import data, models, report
from helpers.models import priors

study = data.load_study()
page = report.Page("track_record", study)
page.require_built_in()
page.words.update(variant="Variant", records="Individual records")
page.words.update(convolution="Convolution")

# %%
studies = {"Alpha": study}
studies |= {name: data.load_study(name.lower()) for name in ("Delta", "Omicron")}
counts = {name: data.load(one, "surveillance") for name, one in studies.items()}
counts = {name: areas for name, areas in counts.items() if areas.source == "real"}

# %% [markdown]
# ## The models
#
# The paper's two are the adjusted {ref}`fixed lag <fixed_lag>` and {ref}`convolution <convolution>`, with its priors,
# by UTLA for Alpha and by region for the others. The {term}`verdict` comes from {ref}`the split model <split>`, with and
# without week effects, as if there were no individual records.

# %%
wide = priors.student_t(3, 0, 2.5)
shared = {"area_sd": wide, "spline_sd": wide, "phi": priors.gamma(0.01, 0.01)}
lag = {
    "intercept": wide,
    "imported": priors.flat(),
    "effect": priors.log_normal(0, 0.5),
}
spread = {"meanlog": priors.normal(2.5, 1), "sdlog": priors.normal(1, 0.5)}
TIME = ["without_weeks", "with_weeks"]


def fit(key):
    name, outcome, model = key
    one, ratio = studies[name], report.RATIO_OF[outcome]
    window = one.population_start, one.population_end
    if model in TIME:
        rows = data.split_series(counts[name], ratio, *window).rows
        return models.split_ratio(rows, data.USUAL_DELAYS[ratio], model).effect
    daily = data.daily_series(counts[name], ratio, "area", *window)
    if model == "lag":
        days = models.lag_correlations(daily.rows).idxmax()
        rows = data.lagged_series(daily, days).rows
        rows, prior = data.archived_weeks(one).get(("utla", ratio), rows), lag
    else:
        intercept = priors.normal({"cfr": -4, "chr": -2.5}[ratio], 0.5)
        prior = spread | {"intercept": intercept, "effect": priors.flat()}
        rows = data.convolution_series(daily).rows
    sampling = models.Sampling.of(study.seed, study.quick)
    found = models.severity_ratio(rows, model, "adjusted", shared | prior, sampling)
    return found.summary("effect")


outcomes = ["admission", "death"]
cases = [(n, o) for n in counts for o in outcomes if f"{o}s" in counts[n].rows]
keys = [(*case, m) for case, m in product(cases, ["lag", "convolution", *TIME])]
found, failed = models.fit_each(fit, keys, "Track record", workers=study.jobs)

# %% [markdown]
# ## The result
#
# The individual records are those of {cite:t}`davies2021` and {cite:t}`nyberg2021` for Alpha, {cite:t}`twohig2022` for
# Delta and {cite:t}`nyberg2022` for Omicron. Each is an adjusted hazard ratio against the variant before. A dash
# marks an outcome that the study did not estimate, or the counts do not hold.

# %% tags=["hide-input"]
page.source = "real"
table = models.tabulate(found, "variant", "event", "model").assign(source="real")
page.record_each(table, "{variant:slug}.{event}.{model}")
later = data.published("later_records").rename(columns={"outcome": "event"})
later = later.assign(model="records", source="published")
table = pd.concat([table, later], ignore_index=True).sort_values(
    "variant", kind="stable"
)
table["model"] = table["model"].map(page.words.tab)
caption = "Ratios to the variant before, with 95% intervals."
page.forest(table, caption, ["variant", "model"], "Ratio", panel="event", hue="source")
page.estimates(table, "The same, as numbers.", ["variant", "model"], "event")
page.failures(failed)
if absent := [name for name in studies if name not in counts]:
    page.note(
        f"**Counts are left out** for {', '.join(absent)}: their files are absent."
    )

# %% tags=["hide-input"]
later = later.set_index(["variant", "event"])[report.INTERVAL].T.to_dict("list")
sound = {key: ratio for key, ratio in found.items() if ratio.converged}
words = {
    case: {
        "Fixed lag": report.word(sound.get((*case, "lag"))),
        "Convolution": report.word(sound.get((*case, "convolution"))),
        "With week effects": report.word(sound.get((*case, "with_weeks"))),
        "The rule": report.verdict(**{m: sound.get((*case, m)) for m in TIME}),
        "Individual records": report.word(later[case]) if case in later else None,
    }
    for case in cases
}
if words:
    words = pd.DataFrame(words).T.rename_axis(["Variant", "Outcome"])
    page.table(words, "The word that each would have given.", ["real", "published"])
    known = words.dropna()
    truth = known.pop("Individual records")
    for method, said in known.items():
        right, silent = (said == truth).sum(), (said == "unsettled").sum()
        page.say(
            f"**{method}:** of {len(known)} comparisons, {right} right, {len(known) - right - silent} wrong and {silent} unsettled."
        )

# %% [markdown]
# ## Limits
#
# - So few comparisons cannot give an error rate. {ref}`Simulations <verdict_scores>` do, for the faults that they hold.
# - The records are the better evidence, and still observational. They cover other people and other weeks than the
#   counts, and define an admission in their own ways.
# - The counts come from later files, so the late reports that an analyst would have missed are already in.
# - The rule was written after these variants had passed, so this is no test of it on unseen data.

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
#     - surveillance
#     results:
#     - population
#     seconds: 12
#     study: alpha
# ---

# %% [markdown]
# (later_data)=
# # Two more weeks of data
#
# {ref}`The convolution <convolution>` uses the S-gene results held on 13 January 2021. A file from two weeks
# later also survives. An analyst at the time would have seen first one answer and then the other, so how far
# did it move?
#
# That is a test which a model cannot pass by fitting well. Its interval says how far the answer might be from
# the truth through chance. If a fortnight's data move the answer by much more than that, then chance was not
# the main thing to worry about.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report
from helpers.models import priors

study = data.load_study()
page = report.Page("later_data", study, results="population")
page.require_built_in()
page.source = "real"

# %% [markdown]
# ## The data
#
# {cite:t}`abbott2021` did not archive their daily table. It is rebuilt from the UK dashboard's cases and
# deaths, and from hospital trusts' admissions shared out among upper-tier local authorities
# ({term}`UTLAs <UTLA>`). A UTLA that spans two NHS regions is pooled, and put in the one with more of its
# samples.
#
# The later file has further weeks, and may also revise the weeks that the first one had. To keep those two
# changes apart, every fit here uses the later file, and only the window varies. The question is about real
# revisions, so no simulation stands in if the public files are absent.

# %%
areas = data.load(study, "surveillance")
is_real = areas.source == "real"
later = data.alpha_vintage(study, "2021-01-27") if is_real else None

main_rows = data.within(areas.rows, study.population_start, study.population_end)
first_day, last_day = main_rows["date"].agg(["min", "max"])

# %% [markdown]
# The window ends from two weeks before the main one to two weeks after it. The third is the main window
# itself, so any gap between its estimate and {ref}`the convolution's <convolution>` comes from the change of
# file, apart from the sampler's own noise. The last also starts a week later, to show whether the beginning
# matters as the end does.

# %%
week = pd.Timedelta(weeks=1)
spans = [(first_day, last_day + more * week) for more in (-2, -1, 0, 1, 2)]
spans += [(first_day + week, last_day + 2 * week)]
windows = {f"{start:%d %b %Y} to {end:%d %b %Y}": (start, end) for start, end in spans}

# %% [markdown]
# ## The model
#
# It is the adjusted convolution of deaths on cases, with a global delay and the paper's priors. Each area has
# its own intercept, a spline stands for the burden on hospitals, and nothing stands for time. Its effect is
# the odds ratio of death per case, the {term}`CFR`, as Alpha goes from none of the cases to all of them. We
# fit it to each window, by region and by area.

# %%
prior = priors.convolution("cfr")
sampling = models.Sampling.of(study.seed, study.quick)


def effect(scope, window):
    level = "region" if scope == "region" else "area"
    daily = data.daily_series(later, "cfr", level, *window)
    days = data.convolution_series(daily).rows
    fit = models.severity_ratio(days, "convolution", "adjusted", prior, sampling)
    return fit.summary("effect")


# %%
scopes = ["region"] if study.quick else ["region", "utla"]
choices = {"scope": scopes, "window": windows if is_real else {}}
effects = models.grid(effect, "Windows", study.jobs, **choices)

# %% tags=["hide-input"]
with page.fold("The priors"):
    stated = priors.as_table(prior=prior).drop(["meanlog_sd", "sdlog_sd"])
    page.table(stated, "The paper's priors.", [])

# %% [markdown]
# ## How far did it move?
#
# We compare the main window with the one that runs two weeks longer, and ask whether the later estimate lies
# inside the earlier interval. The two share most of their data, so if the model is right it nearly always
# should.


# %%
def before_and_after(scope):
    label_of = {span: label for label, span in windows.items()}
    main, longer = (first_day, last_day), (first_day, last_day + 2 * week)
    before = models.pick(effects, scope=scope, window=label_of[main])
    after = models.pick(effects, scope=scope, window=label_of[longer])
    return before, after, before.lower <= after.estimate <= before.upper


# %% tags=["hide-input"]
for scope in scopes if is_real else []:
    with page.optional("This comparison"):
        before, after, held = before_and_after(scope)
        page.say(
            f"{page.words.key(scope)}, two more weeks take the effect from {page.text(before)} to {page.text(after)}.",
            f"That is **{'inside' if held else 'outside'} the earlier interval**.",
        )
if not is_real:
    page.note("**This analysis** is left out: its public files are absent.")
dates = pd.DataFrame(spans, list(windows), ["first", "last"])
dated = effects.astype({"window": str}).join(dates, on="window")
id_ = "window.s_gene_file_of_27_january.{first:%Y%m%d}_{last:%Y%m%d}.{scope}.cfr"
page.record_each(dated, id_, "Adjusted convolution, CFR, later file: {window}, {scope}")

# %% [markdown]
# Read the figure from the top down, as the weeks are added. If the model were right, the estimates would
# narrow around one value. A drift means that something outside it was changing too. Once Alpha has nearly all
# the cases, its share can rise no further, so whatever then happens to deaths per case is put down to Alpha
# in full.

# %%
caption = "The effect with the S-gene file of 27 January, with 95% credible intervals."
page.forest(effects, caption, ["window"], "Odds ratio", panel="scope", shared=True)
page.failures(effects)

# %% [markdown]
# ## Limits
#
# - Only the S-gene results are as they stood at the time. The cases, admissions and deaths come from later
#   files, so the late reports that a real analyst would have missed are already in.
# - A steady estimate would not show that the model is right. A bias that is the same in every window leaves
#   no trace here.

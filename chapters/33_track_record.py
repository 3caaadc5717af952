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
#     seconds: 18
#     study: alpha
# ---

# %% [markdown]
# (track_record)=
# # A track record
#
# Three variants took over England in turn, and each was later studied in linked individual records. So we can
# ask what counts by area would have said, and whether they were right. A simulation holds only the faults
# that its author thought of. These takeovers hold whatever really happened: a winter wave, a vaccination
# campaign, and a variant that escaped immunity. A fourth comparison, of two subtypes of influenza in Mexico, is
# the fairest, since its counts and its records are of the very same people.
#
# We give each method the counts alone, take the word that it would have given, and set that beside the word
# from the records.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, recipes, report
from helpers.models import priors

study = data.load_study()
page = report.Page("track_record", study)
page.require_built_in()
page.source = "real"
page.words.update(variant="Variant", records="Individual records")
page.words.update(convolution="Convolution")

# %% [markdown]
# ## The data
#
# The counts are those of the built-in studies `alpha`, `delta` and `omicron`, each within its own window.
# They are by {term}`UTLA` for Alpha, and by region for the others, which leaves far fewer places to compare.
# Only real counts will do here, so a variant whose public files are absent is left out, and no simulation
# stands in for it.

# %%
studies = {
    "Alpha": study,
    "Delta": data.load_study("delta"),
    "Omicron": data.load_study("omicron"),
}
loaded = {name: data.load(each, "surveillance") for name, each in studies.items()}
counts = {name: areas for name, areas in loaded.items() if areas.source == "real"}

# %% [markdown]
# For influenza A(H1N1)pdm09 against A(H3), we start from the line list of the built-in study `influenza`, which is open data
# from Mexico's Dirección General de Epidemiología. Then we forget who was who. All that is kept, for each state and day, is how many
# attended, how many of those had each subtype, and how many died.


# %%
def summed(people):
    states = people["region"].cat.categories
    days = pd.date_range(people["date"].min(), people["date"].max())
    every = pd.MultiIndex.from_product([states, days], names=["area", "date"])

    def count(rows, day="date"):
        return (
            rows.groupby(["region", day], observed=True)
            .size()
            .reindex(every, fill_value=0)
        )

    columns = {"cases": count(people), "deaths": count(people, "death_date")}
    columns["variant"] = count(people[people["variant"] == 1])
    columns["other"] = count(people[people["variant"] == 0])
    return pd.DataFrame(columns).reset_index().astype({"area": "category"})


FLU = "Influenza"
studies[FLU] = data.load_study("influenza")
if data.public.within_reach(studies[FLU]):
    people = data.load(studies[FLU], "community")
    sums = data.Dataset(summed(people.rows), "real")
    counts[FLU] = data.tidy_counts(sums, studies[FLU])

# %% [markdown]
# The yardsticks are the studies of {cite:t}`davies2021` and {cite:t}`nyberg2021` for Alpha,
# {cite:t}`twohig2022` for Delta and {cite:t}`nyberg2022` for Omicron. Each gives an adjusted
# {term}`hazard ratio` against the variant before. The counts follow admission and death after a positive test
# as the {term}`CHR` and the {term}`CFR`. For death after admission, the {term}`HFR`, the yardstick is
# {cite:t}`stirrup2021`, who studied 2,147 inpatients as Alpha spread.

# %%
outcomes = ["admission", "death", "hospital_death"]
later = data.published("later_records").query("outcome in @outcomes")
yardsticks = later.assign(source="published")

# %% [markdown]
# The yardstick for influenza is fitted here, by {ref}`the Cox model <cox>` of its own study. It compares people who fell ill in
# the same state in the same week, and allows for age, sex and chronic illness. Only death is scored, as an admission there has no
# date of its own.

# %%
if FLU in counts:
    ratio = recipes.main_fit(studies[FLU], "death").ratio
    own = models.tabulate({(FLU, "death"): ratio}, "variant", "outcome")
    yardsticks = pd.concat([yardsticks, own.assign(source="real")], ignore_index=True)
    page.record(
        "influenza.death.records",
        "Hazard ratio, Influenza, Death",
        ratio,
    )

# %% [markdown]
# ## The methods
#
# Each is run as in its own chapter, with nothing tuned to the variant. The first is the paper's adjusted
# {ref}`fixed lag <fixed_lag>`. It takes the lag at which the two counts are most correlated, except for
# Alpha, where the authors' own weekly tables survive.

# %%
sampling = models.Sampling.of(study.seed, study.quick)


def fixed_lag(variant, ratio, window):
    daily = data.daily_series(counts[variant], ratio, "area", *window)
    lag = models.lag_correlations(daily.rows).idxmax()
    rebuilt = data.lagged_series(daily, lag).rows
    weeks = data.archived_weeks(studies[variant]).get(("utla", ratio), rebuilt)
    fit = models.severity_ratio(weeks, "lag", "adjusted", priors.fixed_lag(), sampling)
    return fit.summary("effect")


# %% [markdown]
# The second is its adjusted {ref}`convolution <convolution>`, with one delay for all areas. Neither has a
# term for time. They should do well when the variant was the only thing that changed, and badly when vaccines
# or testing changed the ratios in the same weeks.


# %%
def convolution(variant, ratio, window):
    daily = data.daily_series(counts[variant], ratio, "area", *window)
    days, prior = data.convolution_series(daily).rows, priors.convolution(ratio)
    fit = models.severity_ratio(days, "convolution", "adjusted", prior, sampling)
    return fit.summary("effect")


# %%
sets = {"Fixed lag": priors.fixed_lag()}
sets |= {f"Convolution, {r.upper()}": priors.convolution(r) for r in data.RATIOS}
stated = priors.as_table(**sets).drop(["meanlog_sd", "sdlog_sd"])  # no local delays
with page.fold("The priors of these two"):
    page.table(stated, "The paper's priors.", [])

# %% [markdown]
# The other two are {ref}`the split model <split>`, without week effects and with them. Week effects remove
# whatever changed everywhere at once, and leave only the differences between places in the same week. With a
# handful of regions that the variant reached together, little is left, and the interval should be very wide.


# %%
def window_of(variant):
    return studies[variant].population_start, studies[variant].population_end


def effect(variant, event, model):
    ratio, window = report.RATIO_OF[event], window_of(variant)
    if not set(data.RATIOS[ratio]) <= set(counts[variant].rows):
        return None  # the counts do not hold this outcome
    if event == "hospital_death" and variant != "Alpha":
        return None  # no study of records is at hand to judge it by
    if model == "lag":
        return fixed_lag(variant, ratio, window)
    if model == "convolution":
        return convolution(variant, ratio, window)
    rows = data.split_series(counts[variant], ratio, *window).rows
    return models.split_ratio(rows, data.USUAL_DELAYS[ratio], model).effect


# %%
methods = ["lag", "convolution", "without_weeks", "with_weeks"]
choices = {"variant": list(counts), "event": outcomes, "model": methods}
effects = models.grid(effect, "Track record", study.jobs, **choices)
page.failures(effects)

# %% [markdown]
# ## The estimates
#
# The last row under each variant is the yardstick. Ask first whether each row above it lies on the same side
# of 1, and then whether its interval reaches the yardstick's. A wide interval that misses nothing is of
# little use, but does no harm. The dangerous row is a narrow one on the wrong side, since nothing in it warns
# the reader. A dash in the table marks an outcome that the study did not estimate, or that the counts do not
# hold.

# %%
quoted = yardsticks.assign(event=yardsticks["outcome"], model="records")
both = pd.concat([effects.assign(source="real"), quoted], ignore_index=True)
both = both.sort_values(
    "variant", key=lambda names: names.map(list(studies).index), kind="stable"
)
both["model"] = both["model"].map(page.words.tab)

rows = ["variant", "model"]
caption = "Ratios to the variant before, or for influenza to A(H3), with 95% intervals."
page.forest(both, caption, rows, "Ratio", panel="event", hue="source", shared=True)
page.estimates(both, "The same, as numbers.", rows, "event")

# %% tags=["hide-input"]
page.record_each(effects, "{variant:slug}.{event}.{model}")
if absent := report.listed([name for name in studies if name not in counts]):
    page.note(f"**Counts are left out** for {absent}: their files are absent.")

# %% [markdown]
# ## Would each have given the right word?
#
# An official hears a word and not an interval, so each estimate is turned into one, as on the first page. A
# fit that failed, or did not converge, is *unsettled*. *The rule* is the book's {term}`verdict` as it would
# have been with no individual records: it gives a word only if the split model gives the same one with week
# effects and without, and that word survives their refits. *Agreement alone* leaves out the refits. It is the rule of
# version 0.1.0, so its words are ones that this book has itself published.

# %%
sound = {key: each for key, each in models.fitted(effects).items() if each.converged}
from_records = yardsticks.set_index(["variant", "outcome"])[report.INTERVAL]


def words_for(variant, outcome):
    ratios = {model: sound.get((variant, outcome, model)) for model in methods}
    ratio = report.RATIO_OF[outcome]
    series = data.split_series(counts[variant], ratio, *window_of(variant)).rows
    said = recipes.area_words(series, ratio)
    return {
        "Fixed lag": report.word(ratios["lag"]),
        "Convolution": report.word(ratios["convolution"]),
        "With week effects": report.word(ratios["with_weeks"]),
        "Agreement alone": said["agreement"],
        "The rule": said["rule"],
    }


# %% [markdown]
# A word is right if it is the records' word, and wrong if it is any other but *unsettled*. Saying *unsettled*
# earns no credit, even where the records were unsettled too. An outcome that no study of records estimated is not
# scored. Weigh the two kinds of miss differently. An unsettled verdict sends the reader to look for better data,
# while a wrong one may send a health service the wrong way. Where the rule differs from agreement alone, the refits
# have withheld a word: see whether it was a wrong one or a right one.

# %%
cases = effects[["variant", "event"]].drop_duplicates().to_numpy()
index = pd.MultiIndex.from_arrays(cases.T, names=["variant", "outcome"])
words = pd.DataFrame([words_for(*case) for case in cases], index)

truth = from_records.apply(report.word, axis=1).reindex(words.index)
scored = words[truth.notna()]
gave_word = scored.ne("unsettled")
is_right = gave_word & scored.eq(truth.dropna(), axis=0)
is_wrong = gave_word & ~is_right

# %% tags=["hide-input"]
for method in words:
    right, wrong = is_right[method].sum(), is_wrong[method].sum()
    page.say(
        f"**{method}:** of {len(scored)} comparisons, {right} right, {wrong} wrong and {len(scored) - right - wrong} unsettled."
    )
if words.empty:
    page.say("With no real counts, there is nothing to score.")
said = words.assign(records=truth).rename(page.words.key, level="outcome")
page.table(said, "The word that each would have given.", ["real", "published"])

# %% [markdown]
# ## Limits
#
# - So few comparisons cannot give an error rate, or rank the methods. {ref}`Simulations <verdict_scores>` give
#   rates, for the faults that they hold.
# - The right word can come with the wrong size. A method that doubles the true effect still scores as right.
# - The records are the better evidence, and still observational. Those for England cover other people and other weeks than
#   the counts, and define an admission in their own ways.
# - For influenza the people are the same, but only the records allow for age and illness. That file is a third party's copy,
#   whose codes are not confirmed, and it has no vaccination.
# - The counts come from later files, so the late reports that an analyst would have missed are already in.
# - The rule was written after these variants had passed, and its refits were added after agreement alone had
#   been seen to go wrong here. Their terms were set on simulations, but England's counts are no test of them on unseen data.

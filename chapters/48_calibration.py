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
#     - calibration
#     - track_record
#     seconds: 5
#     study: alpha
# ---

# %% [markdown]
# (calibration)=
# # How often is it wrong?
#
# Real data cannot show whether a method works, since nobody knows their truth. So we simulate many
# studies with a known answer, and score each method on them {cite:p}`morris2019`. Then we ask what
# counts by area would have said of real variants that were later studied in individual records.
# Those runs take too long for a build, so `make validate` makes them, and this chapter reads what
# it stored.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report
from helpers.errors import CannotSay

study = data.load_study()
page, words = report.Page("calibration", study), report.Words(study)
if not study.is_alpha:
    raise CannotSay("it belongs to the built-in study, and does not use your data")
page.reads(
    "simulated", "The studies in the first three parts of this chapter are generated."
)


def stored(name):
    scores, is_stale = data.scores(name)
    if is_stale:
        report.warn(
            f"**These scores are stale.** The code has changed since they were made. Run `make validate ARGS={name}`."
        )
    return scores


# %% [markdown]
# ## The verdict from records
#
# This simulator starts from infections, and not from any model that is then fitted. Each person
# falls ill, tests, is admitted and is sequenced after delays of their own, and the file holds only
# what was known on its last day. Most scenarios add one fault. The last is one that no file can
# reveal, so we expect to be fooled by it.
#
# A word is *right* if it names the direction of a true ratio of 1.7 or 0.5. With no true effect, a
# false call should come in at most 5% of studies, and the range should hold the truth in 95%.
# Saying "unsettled" every time would pass both tests, so the share of right words matters too.

# %%
runs = stored("records")
runs["right"] = runs["word"] == runs["truth"].map(
    {1: "similar", 1.7: "higher", 0.5: "lower"}
)
runs["wrong"] = ~runs["right"] & (runs["word"] != "unsettled")


def share(marked, among, by=("scenario",)):
    hits = among.assign(hits=among["studies"] * among[marked].astype(int))
    sums = hits.groupby(list(by), sort=False)[["hits", "studies"]].sum()
    return models.shares(sums["hits"], sums["studies"], interval=True)


scores = {
    "False calls": share("wrong", runs.query("truth == 1")),
    "Range covers the truth": share("covered", runs.dropna(subset="covered")),
    "Right word": share("right", runs.query("truth != 1")),
}
fooled = scores["False calls"].query("lower > 0.05").index
missed = scores["Range covers the truth"].query("upper < 0.95").index
by_confidence = share(
    "wrong", runs.query("within_reach and word != 'unsettled'"), ["confidence"]
)


# %% tags=["hide-input"]
def named(scenarios):
    return (
        f": {report.listed([f'“{each}”' for each in scenarios])}"
        if len(scenarios)
        else ""
    )


page.ledger.source = "simulated"
table = models.tabulate(scores, "score")
page.record_each(table, "records.{scenario:slug}.{score:slug}", "{score}: {scenario}")
page.say(
    f"False calls are clearly above 5% in **{len(fooled)} of the {runs['scenario'].nunique()} scenarios**{named(fooled)}.",
    f"The range clearly misses too often in **{len(missed)}**{named(missed)}.",
)
layout = {"scale": "percent", "null": None}
forest = report.forest(
    page.safe(table), "scenario", "Share of studies", panel="score", **layout
)
page.figure(forest, "Each score, with its 95% Monte Carlo interval.")

by_confidence = by_confidence.reindex(["high", "moderate", "low"]).dropna(how="all")
label = "Share wrong at {confidence} confidence"
page.record_each(by_confidence, "records.confidence.{confidence}.wrong", label)
caption = "The share of words that were wrong, by their confidence, in the scenarios that a file can reveal."
page.estimates(by_confidence.assign(label="Wrong"), caption, ["confidence"])

columns = {"risk_reference": "With the reference", "risk_variant": "With the variant"}
risks = (
    runs.query("truth == 1.7").groupby("scenario", sort=False)[list(columns)].first()
)
cells = risks.dropna().map(report.number).rename(columns=columns)
page.table(
    cells,
    "The absolute risk that was given, over the true one, in the median study.",
    folded=True,
)

# %% [markdown]
# ## The verdict from areas
#
# Each study has 20 weeks of counts in 40 areas, from a process that no model here assumes. Faults
# that strike every area at once should be absorbed by {term}`week effects`. The last three arrive
# with the variant, area by area, and leave no trace in the counts. Beside {ref}`the rule <split>`,
# the model without week effects stands for the usual analysis of such counts.
#
# The rule pays for its caution in right words, and more so for death, which has fewer events. So an
# unsettled word for death, beside a clear one for admission, is no sign that a variant spares
# lives.

# %%
studies = stored("areas")
studies["right"] = studies["word"] == studies["truth"].map(
    {1.7: "higher", 0.5: "lower"}
)
studies["wrong"] = studies["word"].isin(["higher", "lower"]) & ~studies["right"]

by = ["scenario", "truth", "event", "model"]
calls = {
    "wrong": share("wrong", studies, by),
    "right": share("right", studies.query("truth != 1"), by),
}
calls = models.tabulate(calls, "score")

false_calls = calls.query("truth == 1 and model != 'agreement'")
fooled_by = false_calls.query("model == 'rule' and lower > 0.05")["scenario"].unique()
found = calls.query("score == 'right' and model == 'rule'")

# %% tags=["hide-input"]
page.ledger.source = "simulated"
WAYS = {
    "rule": "The rule",
    "agreement": "Agreement alone",
    "without_weeks": "Without week effects",
}
coded = calls.assign(
    code=calls["truth"].map("{:g}".format), way=calls["model"].map(WAYS)
)
id_ = "verdict.{scenario:slug}.ratio_{code:slug}.{event}.{model}.{score}"
page.record_each(coded, id_, "Share {score}: {scenario}, ratio {code}, {event}, {way}")
page.say(
    f"The rule's false calls are clearly above 5% in **{len(fooled_by)} of the {studies['scenario'].nunique()} scenarios**{named(fooled_by)}.",
    f"It gives the right word at least 90% of the time in **{(found['estimate'] >= 0.9).sum()} of {len(found)} cases**.",
)
shown = page.safe(false_calls.assign(model=false_calls["model"].map(WAYS)))
layout = {
    "hue": "model",
    "panel": "event",
    "scale": "percent",
    "null": 0.05,
    "shared": True,
}
forest = report.forest(
    shown,
    "scenario",
    "Share called higher or lower",
    colours=words.colours(shown["model"]),
    **layout,
)
page.figure(forest, "False calls, with 95% Monte Carlo intervals and a line at 5%.")
by_truth = found.assign(Truth=found["truth"].map("True ratio {:g}".format))
page.estimates(
    by_truth,
    "The rule's right words, given a true effect.",
    ["scenario", "Truth"],
    "event",
)

# %% [markdown]
# ## Each correction's interval
#
# Here each scenario is built around one bias, and is analysed with and without the book's
# correction for it. The last method of each should reach the line, at 95% {term}`coverage`. If an
# uncorrected one did too, the scenario would be too gentle to show its bias.
#
# One scenario shows a bias that the book does not remove. Where results go missing for those who
# die, weights mend it only if their model knows who died, and the book's, like the paper's, do not.

# %%
methods = stored("intervals").set_index(["scenario", "method"])
coverage = methods.filter(like="coverage").set_axis(report.INTERVAL, axis=1)
mean, margin = methods["bias"], 1.96 * methods["bias_error"]
bias = mean.to_frame("estimate").assign(lower=mean - margin, upper=mean + margin)

is_corrected = ~methods.index.get_level_values("scenario").duplicated(keep="last")
falls_short = coverage["upper"] < 0.95

# %% tags=["hide-input"]
page.ledger.source = "simulated"
measures = {
    "Bias": bias.assign(scale="figures"),
    "Coverage": coverage.assign(scale="percent"),
}
both = models.tabulate(measures, "measure")
is_sampled = both["scenario"].isin(["False markers", "Areas that differ"])
both["noise"] = is_sampled.map({True: "replicates", False: "none"})
page.record_each(both, "{scenario:slug}.{method:slug}.{measure:slug}")
short = [method for _, method in methods.index[is_corrected & falls_short]]
page.say(
    f"Over {methods['studies'].max()} studies each, coverage is clearly under 95% for **{len(short)} of the {is_corrected.sum()} corrected methods**{named(short)}.",
    f"Of the {sum(~is_corrected)} uncorrected ones, {sum(falls_short & ~is_corrected)} fall clearly short.",
)
layout = {"group": "scenario", "scale": "percent", "null": 0.95}
forest = report.forest(
    page.safe(coverage), "method", "Share of intervals that hold the truth", **layout
)
page.figure(forest, "Coverage, with 95% Monte Carlo intervals.")
page.estimates(
    both, "Coverage, and the bias of the log ratio.", ["scenario", "method"], "measure"
)

# %% [markdown]
# ## A track record on real counts
#
# A simulation holds only the faults that its author thought of. So we give each method the counts
# of three takeovers in England, and set its word beside that of individual records:
# {cite:t}`davies2021`, {cite:t}`nyberg2021` and {cite:t}`stirrup2021` for Alpha,
# {cite:t}`twohig2022` for Delta, and {cite:t}`nyberg2022` for Omicron. The fourth comparison, of
# influenza A(H1N1)pdm09 with A(H3), is the fairest. Its counts and its records are of the very same
# people, in the open data of Mexico's Dirección General de Epidemiología.
#
# A wide interval that misses nothing is of little use, but does no harm. The dangerous row is a
# narrow one on the wrong side, since nothing in it warns the reader.

# %%
tried = stored("track_record").assign(source="real")
later = data.published("later_records").rename(columns={"outcome": "event"})
later = later.assign(model="records", source="published")
later["word"] = later[report.INTERVAL].apply(report.word, axis=1)

said = pd.concat([tried, later]).pivot(
    index=["variant", "event"], columns="model", values="word"
)
said = said.dropna(subset=["rule", "records"])
given = said.drop(columns="records")
is_right = given.ne("unsettled") & given.eq(said["records"], axis=0)
is_wrong = given.ne("unsettled") & ~is_right

# %% tags=["hide-input"]
page.reads("real")
NAMES = {
    "lag": "Fixed lag",
    "convolution": "Convolution",
    "without_weeks": "Without week effects",
}
NAMES |= {
    "with_weeks": "With week effects",
    "agreement": "Agreement alone",
    "rule": "The rule",
}
effects = tried.dropna(subset="estimate").astype({"converged": bool})
is_sampled = effects["model"].isin(["lag", "convolution"])
effects["noise"] = is_sampled.map({True: "sampling", False: "none"})
page.record_each(effects, "{variant:slug}.{event}.{model}", results="track_record")

tally = pd.DataFrame(
    {
        "Right": is_right.sum(),
        "Wrong": is_wrong.sum(),
        "Unsettled": given.eq("unsettled").sum(),
    }
)
tally = tally.loc[list(NAMES)].rename(NAMES).rename_axis("Method")
caption = f"Each method's words in {len(said)} comparisons. “Agreement alone” is the rule without its refits."
page.table(tally, caption, ["real", "published"])
NAMES["records"] = "Individual records"
every = pd.concat(
    [effects, later.merge(effects[["variant", "event"]].drop_duplicates())]
)
every = every.assign(
    method=every["model"].map(NAMES), name=every["variant"]
).sort_values("name", kind="stable")
shown = page.safe(every[["name", "method", "event", "source", *report.INTERVAL]])
layout = {"group": "name", "panel": "event", "hue": "source", "shared": True}
forest = report.forest(
    shown, "method", "Ratio", colours=words.colours(shown["source"]), **layout
)
page.figure(
    forest,
    "Ratios to the variant before, or for influenza to A(H3), with 95% intervals.",
)
cells = said[list(NAMES)].rename(columns=NAMES).rename(words.key, level="event")
page.table(
    cells,
    "The word that each would have given.",
    ["real", "published"],
    grouped=True,
    folded=True,
)

# %% [markdown]
# ## Limits
#
# - The allowances were written with these simulated faults in mind, so this is no test of them
#   against others. Real data have several faults at once.
# - So few studies can expose a method that is often wrong, but cannot tell 3% from 6%.
# - The right word can come with the wrong size, and the records are still observational. The
#   influenza file is a third party's copy, whose codes are not confirmed.
# - The rule's refits were added after agreement alone had been seen to go wrong on England's
#   counts, so those are no test of it on unseen data.

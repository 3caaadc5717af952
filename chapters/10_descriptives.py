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
#     - community
#     results:
#     - descriptives
#     - linkage
#     - shares
#     seconds: 15
# ---

# %% [markdown]
# (descriptives)=
# # Descriptives: who was tested, and what became of them
#
# Before any model, it pays to see who is in the data, what was circulating, and how the groups
# compare crudely. If a crude comparison and an adjusted one disagree, this chapter usually shows
# why. It follows {cite:t}`davies2021`.

# %% tags=["hide-input"]
import pandas as pd
import seaborn.objects as so
from helpers import data, models, report
from lifelines import KaplanMeierFitter

study = data.load_study()
page, words = report.Page("descriptives", study), report.Words(study)
tests = data.load(study, "community")
origin = "These tests were generated to match the paper's margins, with invented vaccinations and reinfections."
page.reads(tests, origin if study.is_alpha else "")
report.only_if(extracts=study.linked, stays="stays" in study.linked)

# %% [markdown] tags=["if-extracts"]
# ## From extracts to one list
#
# The unit is the *episode*: one infection of one person. The tests make the episodes, and each
# other file adds columns to them. Someone who is in no register is taken to have had no event, so a
# failed match looks just like good news. Read the right-hand boxes first. A register also covers
# people who never tested positive, so some of its rows will have no match.

# %% tags=["if-extracts"]
if study.linked:
    linkage = data.linkage(study)
    diagram = report.linkage_diagram(linkage.steps, page.hide)
    page.figure(diagram, f"The rows of each file. {page.hide.rounding}")

# %% tags=["remove-input", "if-extracts"]
if study.linked:
    for step in linkage.steps:
        label = f"Rows in the file: {step.file}"
        page.record(f"{step.file}.rows", label, step.read, results="linkage")
        page.record(
            f"{step.file}.episodes", step.result, step.episodes, results="linkage"
        )
    applied = {rule: page.hide.count(n) for rule, n in linkage.amended.items() if n}
    applied = pd.Series(applied, dtype=object).rename_axis("Rule").to_frame("Rows")
    page.table(applied, "How often each rule of the linkage applied.", folded=True)

# %% [markdown] tags=["if-stays"]
# Rows of one patient that touch or overlap are one stay. It can be the admission if it starts no
# more than three days before the test. Stays that the infection caused should bunch in the days
# after the test. If those that count run level for weeks, many of them are for something else.

# %% tags=["if-stays"]
if "stays" in study.linked:
    near = linkage.sample["linked"][["id", "date"]].merge(linkage.sample["stays"])
    near["day"] = (near["admission_date"] - near["date"]).dt.days
    near["stay"] = near["counts"].map({True: "Counts", False: "Another diagnosis"})
    by_day = near.query("-14 <= day <= 28").groupby(["stay", "day"]).size()

    shown = page.safe(by_day.reset_index(name="stays"), "day")
    plot = so.Plot(shown, x="day", y="stays", color="stay").add(so.Dot(pointsize=4))
    plot = plot.label(x="Days from the test to the stay", y="Stays")
    page.figure(plot, "When stays began, in a sample of the people.", shown)

# %% [markdown]
# ## The cohort
#
# We follow the study's main outcome, and call it *the event*. A person is followed from their test
# until the event, the end of its window or the end of the records. Any who were never {term}`typed`
# are the first table's *Missing*. If their share is far higher in some groups, the typed are no
# fair sample.
#
# A characteristic can {term}`confound <confounding>` the comparison only if it bears on the event,
# and the variant's share also differs between its groups. Expect that share to differ most by place
# and date, since a variant starts somewhere and then spreads.

# %%
outcome = data.main_outcome(study, tests.rows)
rules = study.rules_for(outcome)


def periods(dates, count=5):
    first, last = page.hide.span(dates)
    length = pd.Timedelta(days=max(((last - first).days + 1) // count, 1))
    labels = [f"From {first + number * length:%d %b %Y}" for number in range(count)]
    period = ((dates - first) // length).clip(upper=count - 1)
    return pd.Categorical.from_codes(period, labels, ordered=True)


def followed(**changes):
    cohort = data.follow_up(tests, **rules | changes)
    rows, statuses = cohort.rows, [*study.groups, "Neither", "Missing"]
    neither = rows["is_typed"] & rows["variant"].isna()
    rows["status"] = (
        rows["status"].cat.set_categories(statuses).mask(neither, "Neither")
    )
    rows["period"] = periods(rows["date"])
    return cohort


cohort = followed()
rows, known = cohort.rows, cohort.rows.dropna(subset="variant")

usual = ["sex", "age_group", "residence", "ethnicity", "imd_group", "region", "period"]
added = [
    k for k in data.main_model(study, rows).added_groups if rows[k].nunique() <= 20
]
factors = [*rows.filter(usual), *added]

# %% tags=["hide-input"]
event, days = page.ledger.follows(outcome), rules["days"]
events, is_dated = event.many.capitalize(), rows["time"].notna().any()


def span_of(dates):
    first, last = page.hide.span(dates)
    return f"{report.day(first)} to {page.hide.until(last)}"


span = span_of(rows["date"])
window = f" within {days} days" if is_dated else ""
page.say(
    f"The event is **{event.one}**{window}, after tests from {span}.", words.marking
)
page.record("tests", "Tests in the cohort", len(rows))
page.record("deaths", f"{events} in the cohort", int(rows["event"].sum()))
people = {"Everyone": rows}
if len(known) < len(rows):
    people["Those compared"] = known
for who in report.tabs(people):
    cells = report.cohort_table(people[who], factors, "status", page.hide)
    page.table(cells, f"{who}, with each row's percentages.", grouped=True, folded=True)
with report.fold("The rows that were left out"):
    report.flow(page, cohort, "Rows")
has_ct = {"ct_orf1ab", "ct_n"} <= set(rows)
has_ages = is_dated and "age_group" in rows
report.only_if(dated=is_dated, ct=has_ct, ages=has_ages)

# %% [markdown]
# Two groups can be compared fairly only in the weeks when both were present, so look for where
# their lines overlap. Events are drawn at the week of the test. A fall at the right-hand end need
# not be good news, as the latest tests have had the least time to be typed, or to end in an event.

# %%
week = rows["week"].cat.rename_categories(pd.Timestamp).astype("datetime64[ns]")
by_week = rows["event"].groupby([week, rows["status"]], observed=True)
totals = {
    "Tests": models.counted(by_week.size()),
    events: models.counted(by_week.sum(), by_week.size()),
}

shown = page.safe(models.tabulate(totals, "what")).query("estimate > 0")
plot = so.Plot(shown, x="week", y="estimate", color="status").facet("what")
plot = plot.add(so.Line(marker="o", pointsize=2)).share(y=False)
plot = plot.scale(y=report.LOG, color=words.colours(shown["status"]))
caption = "Weekly counts, on a log scale. A week with none is not drawn."
page.figure(plot.label(x="Week of the test", y="Count"), caption, shown)

# %% [markdown]
# ## What was circulating
#
# A share is of everything that was typed, including what the study does not compare. If each group
# grows at its own steady rate, the log of its odds against the first follows a straight line, and
# group $k$ has the share
#
# $$p_k(t) = \frac{\exp(a_k + g_k t)}{\sum_j \exp(a_j + g_j t)}, \qquad a_1 = g_1 = 0.$$
#
# An advantage $g_k$ lasts only as long as the immunity behind it, so we fit the last half year at
# most. Growing faster says nothing of severity, but it makes a comparison more open to
# {term}`epidemic phase` bias.

# %%
dates = tests.rows["date"]
first, last = study.community_start or dates.min(), study.community_end or dates.max()
wanted = ["date", "variant", "lineage", "is_typed", "sequencing_reason"]
cases = tests.rows.filter(wanted)[
    dates.between(pd.Timestamp(first), pd.Timestamp(last))
]
cases = cases.assign(lineage=data.lineage_groups(cases, study))

typed = cases.dropna(subset="lineage")
if "sequencing_reason" in typed:
    typed = typed[typed["sequencing_reason"] != "targeted"]
monday = typed["date"].dt.to_period("W").dt.start_time
weekly = typed.groupby([monday, "lineage"], observed=False).size()
shares = models.shares(weekly, weekly.groupby("date").transform("sum"), interval=True)

growth = None
with page.optional("The rate of growth"):
    recent = typed[typed["date"] > cases["date"].max() - pd.Timedelta(weeks=26)]
    daily = recent.groupby(["date", "lineage"], observed=False).size().unstack()
    growth = models.multinomial_growth(daily)

# %% tags=["hide-input"]
is_typed, shares_of = cases["lineage"].notna(), {"results": "shares"}
coverage = models.shares(pd.Series([is_typed.sum()]), pd.Series([len(cases)]))
page.record_each(coverage, "typed", "Share of cases typed", **shares_of)
if pd.notna(share := page.hide.share(is_typed)):
    page.say(
        f"Shares need no follow-up, so they use all {page.hide.count(len(cases))} cases from {span_of(cases['date'])}.",
        f"Of those, **{share:.0%}** were typed.",
    )
ours = cases["lineage"].isin([*study.variants, study.variant_name]) | (
    cases["variant"] == 0
)
if ours.sum() < is_typed.sum() / 2:
    report.note(
        "**Most results are in none of the study's groups.** If some are negative tests or other viruses, leave them out with `keep`."
    )

whole = typed["lineage"].value_counts(sort=False)
whole = models.shares(whole, pd.Series(len(typed), whole.index), interval=True)
latest = shares.query("date == date.max()")
columns = (
    {"Over all the weeks": whole, "In the last week": latest} if len(typed) else {}
)
for (when, found), id_ in zip(columns.items(), ["overall", "latest"], strict=False):
    label = f"Share {when.lower()}: {{lineage}}"
    page.record_each(found, id_ + ".{lineage:slug}", label, analysis=id_, **shares_of)
if growth:
    label = "Daily growth of the odds against the baseline: {lineage}"
    page.record_each(growth.summary, "growth.{lineage:slug}", label, **shares_of)
    each_week = growth.summary.assign(**growth.summary[report.INTERVAL] ** 7)
    columns[f"Weekly growth against {daily.columns[0]}"] = each_week
    if growth.scatter > 3:
        page.say(
            "The weekly counts stray from steady growth by more than chance, so its rate is only an average."
        )
table = models.tabulate(columns, "label")
table["Group"] = table.get("lineage")
table = table.replace(
    {"label": {"In the last week": "In the last week with any typed"}}
)
caption = "Shares of the typed cases, and the factor by which the odds grow each week, with 95% intervals."
page.estimates(table, caption, ["Group"])

# %%
if len(typed):
    shown = page.safe(shares)
    plot = so.Plot(shown, x="date", color="lineage", **report.WITH_LIMITS)
    plot = plot.add(so.Line(marker="o", pointsize=2)).add(so.Range(alpha=0.5))
    plot = plot.scale(y=report.PERCENT, color=words.colours(shown["lineage"]))
    plot = plot.label(x="Week of the test", y="Share of the typed")
    page.figure(
        plot, f"Weekly shares by {study.lineage_word}, with 95% intervals.", shown
    )

# %% [markdown] tags=["if-dated"]
# ## Crude rates
#
# People tested late were watched for less time, and they are the likeliest to have a growing
# variant. So the share with the event would flatter it. A rate, of events over days of follow-up,
# is fairer. If the rate with no status is far from both the others, then being typed is tied to the
# risk.

# %% tags=["if-dated"]
if is_dated:
    rates = models.death_rates(rows, ["status"], per=10_000)
    rates["label"] = f"{events} per 10,000 days"
    page.estimates(rates, "Crude rates, with exact 95% intervals.", ["status"])

# %% tags=["hide-input", "if-dated"]
if is_dated:
    ids = dict(zip(study.groups, ["other", "marker"], strict=True))
    ids |= {"Missing": "missing", "Neither": "neither"}
    page.record_each(rates.assign(id=rates.index.map(ids)), "rate.{id}")
    windows = {f"Within {days} days": days, "At any time": None}
    for when in report.tabs(windows):
        caption = f"{events} {when.lower()} / days of follow-up (the rate per 10,000 days), in each group."
        cells = report.rate_table(
            followed(days=windows[when]).rows, factors, "status", page.hide
        )
        page.table(cells, caption, grouped=True, folded=True)

# %% [markdown] tags=["if-ages"]
# Age usually governs the risk far more than any variant does. On this logarithmic axis, a variant
# that multiplies the rate by the same amount at every age sits the same distance from the reference
# throughout. A crude gap that vanishes here was the work of age.


# %% tags=["if-ages"]
def draw_by_age(rates, caption):
    shown = page.safe(rates.query("deaths > 0"))
    plot = so.Plot(shown, x="age_group", color="status", **report.WITH_LIMITS)
    plot = plot.add(so.Dot(pointsize=3), so.Dodge()).add(so.Range(), so.Dodge())
    plot = plot.scale(y=report.LOG, color=words.colours(shown["status"]))
    plot = plot.label(x="Age", y=f"{events} per 10,000 days")
    page.figure(
        plot.facet("level", wrap=4) if "level" in shown else plot, caption, shown
    )


if has_ages:
    draw_by_age(
        models.death_rates(known, ["age_group", "status"]),
        "Rates by age, with 95% intervals.",
    )

# %% [markdown] tags=["if-dated"]
# ## Survival curves
#
# A rate hides when the events happened. If $d_j$ of the $n_j$ people still followed have one on day
# $t_j$, the Kaplan-Meier estimate of the share who have had it by day $t$ is
#
# $$F(t) = 1 - \prod_{t_j \le t} \left(1 - d_j / n_j\right).$$
#
# lifelines fits it, and `page.safe` then protects its counts. The curves adjust for nothing. If one
# stays a steady multiple of the other, a single ratio can sum up the difference. If they cross, it
# cannot.


# %% tags=["if-dated"]
def draw_curves(curves, caption):
    shown = page.safe(curves)
    plot = so.Plot(shown, x="time", color="status", **report.WITH_LIMITS)
    plot = plot.add(so.Line()).add(so.Band())
    plot = plot.scale(y=report.PERCENT, color=words.colours(shown["status"]))
    if "level" in shown:
        plot = plot.facet("level", wrap=4).share(y=False)
    page.figure(
        plot.label(x="Days since the test", y="Share with the event"), caption, shown
    )


if is_dated and len(known):
    curves = {
        status: models.as_curve(KaplanMeierFitter().fit(group["time"], group["event"]))
        for status, group in known.groupby("status", observed=True)
    }
    caption = f"Cumulative {event.many}, with 95% bands."
    draw_curves(models.tabulate(curves, "status"), caption)

# %% [markdown] tags=["if-ages", "if-design-paper"]
# The paper draws both figures again within each group, and follows its curves for 60 days. One that
# is still climbing when the study's window closes shows how many events that window misses.


# %% tags=["if-ages", "if-design-paper"]
def in_each_group(estimate, people, groups, *by):
    used = people.filter(["time", "event", "died", *by])
    found = {k: estimate(used.assign(level=people[k]), ["level", *by]) for k in groups}
    return models.tabulate(found, "factor")


if has_ages and study.design == "paper" and len(known):
    groups = [*rows.filter(usual)]
    with report.fold("Rates and curves in each group"):
        others = [each for each in groups if each != "age_group"]
        by_group = in_each_group(
            models.death_rates, known, others, "age_group", "status"
        )
        draw_by_age(by_group, "Rates by age in each group, with 95% intervals.")
        longer = followed(days=60).rows.dropna(subset="variant")
        by_group = in_each_group(models.kaplan_meier, longer, groups, "status")
        draw_curves(by_group, "Curves in each group, each on its own scale.")

# %% [markdown] tags=["if-ct"]
# ## Viral load
#
# A lower {term}`Ct value` means more virus on the swab, which is one way that a variant could do
# more harm. It can also mean only that its cases were tested earlier in their illness, as those of
# a growing one tend to be. So a curve that lies further left is a hint, and no more.


# %% tags=["if-ct"]
def ct_shares(gene):
    last_weeks = known[known["date"] > rows["date"].max() - pd.Timedelta(days=45)]
    cycle = (last_weeks[gene].where(last_weeks[gene] > 0) // 1 + 0.5).rename("ct")
    counts = last_weeks.groupby(["status", cycle], observed=True).size()
    return models.shares(
        counts, counts.groupby("status", observed=True).transform("sum")
    )


if has_ct:
    genes = {"ORF1ab gene": "ct_orf1ab", "N gene": "ct_n"}
    shown = page.safe(models.grid(ct_shares, gene=genes), "ct")
    plot = so.Plot(shown, x="ct", y="estimate", color="status")
    plot = plot.facet("gene").add(so.Line())
    plot = plot.scale(y=report.PERCENT, color=words.colours(shown["status"]))
    plot = plot.label(x="Ct value", y="Share of tests")
    page.figure(plot, "Ct values of two genes, in the last 45 days.", shown)

# %% [markdown]
# ## Limits
#
# - Crude comparisons mix the variant with where and when it spread, so this chapter gives no ratio
#   of severity.
# - Shares pool all places. If the badly ill are typed more often, a more severe variant has too
#   large a share.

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
#     study: sites
# ---

# %% [markdown]
# (pooled)=
# # Several sites together
#
# One site may have too few events to say whether a variant is more severe. Here each has sent its
# own {term}`ratio`, and no row about any person. We take their mean, and give it a word by the rule
# that one site uses alone. **The word is for these sites together**, and not for places beyond them.

# %% tags=["hide-input"]
from dataclasses import replace

import pandas as pd
from helpers import models, report
from helpers.report import Check
from helpers.report.the_build import book_sites
from helpers.results import sites
from helpers.results.allowance import pooled_allowance
from helpers.results.records import OUTCOMES
from helpers.study import provenance

everyone = book_sites()
study, shared = sites.shared_study(everyone), sites.shared_ratios(everyone)
page, words = report.Page("pooled", study), report.Words(study)
names = {each.variant_id: each.variant_name for each in study.each_variant}
examples = {id_: next(iter(own.values())) for id_, own in shared.items()}

is_simulated = any(each.source == "simulated" for each in examples.values())
page.reads(
    "simulated" if is_simulated else "user", "Every site's results are simulated."
)
page.say(f"The sites are {report.listed([site.name for site in everyone])}.")
for caution in sites.cautions(everyone):
    report.note(caution)

# %% [markdown]
# ## The answers
#
# Each site's log ratio is weighted by the inverse of its variance. That variance includes how much
# the sites truly differ, by the method of Paule and Mandel: these are *random effects*.
#
# The {term}`range` is that mean's 99% interval, widened by the sites' mean {term}`allowance`, since
# a bias that they share does not shrink as chance errors do. The word is *higher* or *lower* only if
# the range leaves out 1. It is never *similar* if the ages differ at any site, or if a site had too
# few events to give a ratio.

# %%
MOST_LOST = 0.25  # of the sites, before that is grave
LEVEL = 0.05  # for their disagreement

means = {
    id_: models.meta_analysis([each.value for each in own.values()])
    for id_, own in shared.items()
}


def allowance_of(id_, checks):
    each = [site.allowance(ratio) for site, ratio in shared[id_].items()]
    failed = [name for name, check in checks.items() if check.failed]
    never_similar = any(name.startswith(("lost", "ages.")) for name in failed)
    return pooled_allowance(means[id_].random, means[id_].weights, each, never_similar)


# %% tags=["hide-input"]
LOST = (
    "There is no estimate from {}, for want of events. Sites drop out most often when the variant "
    "has fewest, so leaving them out makes it look more severe than it is."
)


def checks_of(id_):
    own, ratio = shared[id_], examples[id_]
    lost = [
        s.name
        for s in everyone
        if s not in own and s.tried(ratio.outcome, ratio.variant)
    ]
    grave = len(lost) > MOST_LOST * len(everyone)
    said = LOST.format(report.listed(lost))
    measures = {each.about.get("measure") == "odds ratio" for each in own.values()}
    found = {
        "lost": Check(bool(lost), grave=grave, way="down", finding=said),
        "sites": Check(
            means[id_].homogeneity.p < LEVEL,
            finding="The sites disagree by more than chance.",
        ),
        "measures": Check(
            len(measures) > 1, finding="It mixes odds ratios with hazard ratios."
        ),
    }
    for number, site in enumerate(own, 1):
        for each in site.checks(ratio):
            if each.name != "events":  # one site's lack of them is what pooling mends
                found[f"{each.name}.{number}"] = replace(
                    each, finding=f"{site.name}: {each.finding}"
                )
    return {
        name: each
        for name, each in found.items()
        if each.failed is not False or "." in name
    }


for id_, ratio in examples.items():
    found, of = means[id_], {"variant": ratio.variant, "outcome": ratio.outcome}
    word = (
        {"comparison": "people", "analysis": "corrected"}
        if ratio.analysis == "corrected"
        else {}
    )
    page.record(f"{id_}.random", f"Random effects: {id_}", found.random, **of, **word)
    values = {
        "fixed": ("Fixed effect", found.fixed),
        "random_t": ("Random, t interval", found.random_t),
        "sites": ("Sites pooled", len(shared[id_])),
        "tau2": ("Variance between sites of the log ratio", found.tau2),
        "i2": ("I squared, as a proportion", found.i2),
        "q": ("Cochran's Q", found.homogeneity.statistic),
        "q_p": ("P value of Cochran's Q", found.homogeneity.p),
        **{
            f"site.{report.slug(s.name)}": (s.name, r.value)
            for s, r in shared[id_].items()
        },
    }
    for key, (label, value) in values.items():
        page.record(f"{id_}.{key}", f"{label}: {id_}", value)
    if word:
        checks = checks_of(id_)
        below, above = allowance_of(id_, checks)
        of |= {"comparison": "people"}
        allowed, label = (1, 1 / below, above), f"Allowance for bias: {id_}"
        page.record(
            f"{id_}.allowance", label, allowed, analysis="corrected.allowance", **of
        )
        for name, check in checks.items():
            page.ledger.keep(replace(check, name=name, measured={}, **of))

verdicts = report.book_verdicts(page.ledger, study)
used = {
    (names[r.variant], r.outcome): len(shared[id_])
    for id_, r in examples.items()
    if r.analysis == "corrected"
}
for (name, outcome), found in verdicts.items():
    said = f"**{found.word}**, with {found.confidence} confidence"
    ratio, lower, upper = map(report.number, found.range)
    leans = report.word(found.people.value)
    page.say(
        "In the simulated data:" if is_simulated else "",
        f"**{OUTCOMES[outcome]}, with {name} against {study.compared_with}:**",
        "these data **cannot say**." if found.word == "unsettled" else f"{said}.",
        f"From {used[name, outcome]} of the {len(everyone)} sites, the ratio is {ratio}, with a range of {lower} to {upper}.",
        f"It leans towards “{leans}”, as its 95% interval below shows, but not by enough to rule out chance and bias."
        if found.word == "unsettled" and leans in ("higher", "lower")
        else "",
    )
    unmade = [each for each in found.checks if each.failed is None]
    for title, own in {"Doubts": found.doubts, "Checks not made": unmade}.items():
        if own:
            with report.fold(f"{title} ({len(own)})"):
                for check in own:
                    page.say(check.finding)
if not verdicts:
    report.note(f"**{sites.NO_WORD}**")

# %% [markdown]
# ## Site by site
#
# The word rests on the row for random effects. To speak of places beyond these sites, use the *t
# interval*, which allows for how little a few sites tell of the spread between places. With two it is
# very wide. A *fixed effect* assumes one true ratio everywhere. I² is the share of the sites' spread
# that chance does not explain. Days in hospital get no word, as a short stay may end in death.

# %% tags=["hide-input"]
of_words = [id_ for id_, ratio in examples.items() if ratio.analysis == "corrected"]
titles = {
    f"{names[ratio.variant]}: {words.key(ratio.outcome).lower()}": id_
    for id_, ratio in examples.items()
    if id_ in of_words or not of_words
}
for title in report.tabs(titles):
    own, found = shared[titles[title]], means[titles[title]]
    rows = {("Sites", site.name): ratio.value for site, ratio in own.items()}
    rows["Pooled", "Random effects"] = found.random
    rows["Pooled", "Random, t interval"] = found.random_t
    rows["Pooled", "Fixed effect"] = found.fixed
    table = models.tabulate(rows, "part", "site").filter(
        ["part", "site", *report.INTERVAL]
    )
    cells = table[["part", "site"]].assign(ratio=report.intervals(table))
    cells["weight"] = pd.Series(found.weights).map("{:.0%}".format)
    measures = sorted({each.about.get("measure", "ratio") for each in own.values()})
    page.table(
        cells,
        f"{title}. The {report.listed(measures, 'or')}, with 95% intervals, and each site's weight.",
        grouped=True,
    )
    test = found.homogeneity
    absent = [site.name for site in everyone if site not in own]
    page.say(
        f"I² is {found.i2:.0%}, and Cochran's Q {test.statistic:.1f} on {test.df} df.",
        f"**Not included**, as there is no sound estimate: {report.listed(absent)}."
        if absent
        else "",
    )
    drawn = page.safe(table.round(3))
    axis = f"Ratio to {study.compared_with} (above 1 is more severe)"
    page.figure(report.forest(drawn, "site", axis, group="part"), f"{title}, by site.")

# %% [markdown]
# ## What pooling cannot mend
#
# - A bias that the sites share, such as mild cases of one variant going untested. One that is too
#   faint to be clear at any site gets no allowance, however clear it would be in them all.
# - People who are in the data of two sites count twice. Only a large overlap is noticed.
# - The sites may have adjusted for different things. Their settings are below.

# %% tags=["remove-input"]
page.say(f"The estimates were pooled by {provenance.NAME} {provenance.version()}.")
for site in everyone:
    version, stated = site.about.get("version"), site.about.get("settings")
    if version and isinstance(stated, dict):
        with report.fold(f"{site.name}: version {version}, and its study's settings"):
            for key, value in stated.items():
                page.say(f"`{key}`: {value}")
            page.say("Any other setting has its default.")
    else:
        page.say(f"The results of {site.name} do not record their version.")

"""`severity pool`: several sites' estimates, combined on a page and in a result file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from helpers import models, report
from helpers.environment.files import write_atomically
from helpers.environment.scratch import private_folder
from helpers.errors import InputError
from helpers.report import markup, output, text
from helpers.report.findings import MAIN_DOUBTS
from helpers.report.standalone import standalone
from helpers.results import sites
from helpers.results.estimate import INTERVAL, Estimate, published_figures
from helpers.results.files import COLUMNS, FIELDS, Ledger
from helpers.results.rule import RANGE, write_verdicts
from helpers.runner import publish
from helpers.runner.pooled_verdicts import PooledVerdict, pooled_verdicts, uncorrected
from helpers.study import Study, provenance

PAGE, RESULTS, VERDICTS = "html/index.html", "results/pooled.csv", "results/verdict.csv"
WRITTEN = {PAGE, RESULTS, VERDICTS, f"results/{FIELDS}"}
MEANS = {"fixed": "Fixed effect", "random": "Random effects", "random_t": "Random, t interval"}
NO_WORD = "There is no word, as no two sites have a ratio that can give one for the same outcome."
METHOD = (
    "Each site's log ratio is weighted by the inverse of its variance. The **fixed effect** "
    "assumes one true ratio everywhere. **Random effects** let it differ between sites, with the "
    "variance τ² of Paule and Mandel. With few sites τ² is poorly known and that interval is too "
    "narrow, so the **t interval** allows for it. I² is the share of the sites' spread that chance "
    "does not explain. Pooling removes none of the biases that the sites share, so the "
    "word must hold for the mean of their allowances, as well as for a 99% interval."
)


class Pooled(NamedTuple):
    """One id: each site's estimate, the reason for each that has none, and their means."""

    found: dict[str, Estimate]
    lacking: dict[str, str]
    means: models.MetaAnalysis | None

    @classmethod
    def of(cls, id_: str, everyone: list[sites.Site]) -> "Pooled":
        return cls.among({site.name: site.ratio(id_) for site in everyone})

    @classmethod
    def behind(cls, verdict: PooledVerdict) -> "Pooled":
        lacking = {site.name: "no estimate" for site in verdict.sites}
        return cls.among(lacking | {name: each.value for name, each in verdict.used.items()})

    @classmethod
    def among(cls, each: Mapping[str, Estimate | str]) -> "Pooled":
        found = {name: ratio for name, ratio in each.items() if isinstance(ratio, Estimate)}
        lacking = {name: why for name, why in each.items() if isinstance(why, str)}
        means = models.meta_analysis(list(found.values())) if len(found) > 1 else None
        return cls(found, lacking, means)

    @property
    def absent(self) -> str:
        return "; ".join(f"{name} ({why})" for name, why in self.lacking.items())


def _record(ledger: Ledger, id_: str, pooled: Pooled, source: str) -> None:
    if not (means := pooled.means):
        return
    values: dict[str, tuple] = {key: (label, getattr(means, key)) for key, label in MEANS.items()}
    values |= {f"site.{text.slug(name)}": (name, ratio) for name, ratio in pooled.found.items()}
    values |= {
        "sites": ("Sites pooled", len(pooled.found)),
        "tau2": ("Variance between sites of the log ratio", means.tau2),
        "i2": ("I squared, as a proportion", means.i2),
        "q": ("Cochran's Q", means.homogeneity.statistic),
        "q_p": ("P value of Cochran's Q", means.homogeneity.p),
    }
    for key, (label, value) in values.items():
        ledger.add(f"pooled.{id_}.{key}", f"{label}: {id_}", value, source)


def _summary(pooled: dict[str, Pooled]) -> pd.DataFrame:
    cells = {}
    for name, each in pooled.items():
        cells[name] = {"Sites": str(len(each.found))}
        if means := each.means:
            cells[name] |= {label: text.interval(getattr(means, k)) for k, label in MEANS.items()}
            cells[name]["I²"] = f"{means.i2:.0%}"
        cells[name]["Lacking at"] = ", ".join(each.lacking) or "none"
    table = pd.DataFrame(cells.values(), pd.Index(cells, name="Estimate"))
    return table.filter(["Sites", *MEANS.values(), "I²", "Lacking at"])


def _show(page: report.Page, pooled: Pooled) -> None:
    if pooled.lacking:
        report.note(f"**Not included:** {pooled.absent}.")
    if not (means := pooled.means):
        page.say("Fewer than two sites have this estimate, so it is not pooled.")
        return
    report.finding(
        page, f"With random effects, the ratio over {len(pooled.found)} sites", means.random
    )
    test = means.homogeneity
    spread = f"τ² is {means.tau2:.3f} and I² {means.i2:.0%}; Cochran's Q is {test.statistic:.1f}"
    doubt = text.direction(means.random_t) != text.direction(means.random)
    page.say(
        f"**The t interval includes 1**: {text.interval(means.random_t)}." if doubt else "",
        f"{spread} on {test.df} df ({text.p_phrase(test.p)}).",
        "The sites disagree by more than chance, so no mean describes them all."
        if test.p < 0.05
        else "",
    )
    shares = zip(pooled.found.items(), means.weights, strict=True)
    rows = {("Sites", f"{name} ({share:.0%})"): ratio for (name, ratio), share in shares}
    rows |= {("Pooled", label): getattr(means, key) for key, label in MEANS.items()}
    table = models.tabulate(rows, "part", "site")
    table["site"] += "   " + text.intervals(table)
    table[INTERVAL] = [published_figures(each) for each in rows.values()]  # an SVG keeps them all
    caption = "Ratios with 95% intervals, and each site's weight in the random-effects mean."
    axis = f"Ratio to {page.ledger.study.compared_with} (above 1 is more severe)"
    drawn = page.safe(table.filter(["part", "site", *INTERVAL]))
    page.figure(report.forest(drawn, "site", axis, group="part"), caption)


def _show_verdict(page: report.Page, verdict: PooledVerdict, source: str) -> None:
    doubts = [each for each in verdict.checks if each.status != "passed"]
    doubts.sort(key=lambda each: (not each.overturns(verdict.word), not each.failed))
    said = [each.finding for each in doubts]
    notes = {
        "How sure?": [
            f"**{verdict.confidence.capitalize()} confidence.** The range allows for weekly looks, "
            "and for the biases that may be left."
        ],
        "Main doubts": said[:MAIN_DOUBTS],
    }
    title = verdict.title + ", in the simulated data" * (source == "simulated")
    numbers = " or ".join(verdict.measures), *map(text.number, verdict.range)
    size = "The {} is {}, with a range of {} to {}.".format(*numbers)
    output.emit(markup.card(f"{title}.", verdict.word, size, notes))
    with report.fold("Other doubts"):
        for doubt in said[MAIN_DOUBTS:]:
            page.say(doubt)


def _verdict_rows(verdicts: list[PooledVerdict], source: str) -> pd.DataFrame:
    rows = [
        (
            ".".join(filter(None, ["verdict", v.outcome, text.slug(name)])),
            v.title,
            *v.means.random,
            source,
            v.word,
            f"pooled.{v.id}.random",
            v.confidence,
            *v.range[1:],
        )
        for v in verdicts
        for name in dict.fromkeys([v.variant, v.variant or next(iter(v.sites[0].variants), "")])
        if source != "simulated"
    ]
    return pd.DataFrame(rows, columns=[*COLUMNS, "verdict", "basis", "confidence", *RANGE])


def _show_origins(page: report.Page, everyone: list[sites.Site]) -> None:
    output.emit(markup.heading("What made this page"))
    page.say(f"The estimates were pooled by {provenance.NAME} {provenance.version()}.")
    for site in everyone:
        version, stated = site.about.get("version"), site.about.get("settings")
        if version and isinstance(stated, dict):
            title = f"{site.name}: version {version}, and its study's settings"
            output.emit(markup.settings(title, stated))
        else:
            page.say(f"The results of {site.name} do not record their version.")


def _page(
    everyone: list[sites.Site],
    pooled: dict[str, Pooled],
    verdicts: list[PooledVerdict],
    source: str,
) -> str:
    name = next((site.variant for site in everyone if site.variant), Study().variant_name)
    study = Study(variant_name=name, reference_name=sites.shared_reference(everyone))
    with output.held():  # a build's notices do not apply
        page = report.Page("pooled", study)
    with output.held() as parts:
        page.reads(source, "Every site's results are simulated.")
        _fill(page, everyone, pooled, verdicts)
    return standalone(f"The severity of {name} at {len(everyone)} sites", parts)


def _fill(
    page: report.Page,
    everyone: list[sites.Site],
    pooled: dict[str, Pooled],
    verdicts: list[PooledVerdict],
) -> None:
    page.say(
        f"The sites are {', '.join(site.name for site in everyone)}.",
        "Nobody must be in the data of two of them.",
    )
    for caution in [*uncorrected(everyone), *sites.cautions(everyone)]:
        report.note(caution)
    if not verdicts:
        report.note(f"**{NO_WORD}**")
    for verdict in verdicts:
        _show_verdict(page, verdict, page.ledger.source)
    page.say(METHOD)
    for verdict in verdicts:
        output.emit(markup.heading(f"{verdict.title}, site by site"))
        _show(page, Pooled.behind(verdict))
    output.emit(markup.heading("Every estimate"))
    page.table(_summary(pooled), "Each ratio that any site has, by its result id.")
    _show_origins(page, everyone)


def pool(folders: Sequence[Path], out: Path) -> None:
    everyone, out = sites.read_sites(folders), out.resolve()
    publish.check_folders(out)
    in_use = {out, out / "results"} & {site.folder for site in everyone}
    if in_use or set(publish.written_before(out)) - WRITTEN:
        raise InputError(f"{out} holds a book's or a site's results. Give --out another folder.")
    ids = sorted({id_ for site in everyone for id_ in site.ratios})
    pooled = {id_: Pooled.of(id_, everyone) for id_ in ids}
    verdicts = pooled_verdicts(everyone)
    if not (verdicts or any(each.means for each in pooled.values())):
        empty = ", ".join(str(site.given) for site in everyone if not site.ratios)
        raise InputError(
            "No two sites share an estimate that compares individual people, such as `cox.sgtf`, "
            "so there is nothing to pool."
            + (f" There is none at all in {empty}." if empty else "")
            + "".join(f" {said}" for said in uncorrected(everyone))
        )
    simulated = any(r.source == "simulated" for site in everyone for r in site.ratios.values())
    source = "simulated" if simulated else "user"
    with private_folder() as scratch:
        made = {name: Path(scratch, name) for name in ("html", "results")}
        ledger = Ledger(made["results"])
        for id_, each in ({v.id: Pooled.behind(v) for v in verdicts} | pooled).items():
            _record(ledger, id_, each, source)
        ledger.write("pooled")
        write_verdicts(_verdict_rows(verdicts, source), Path(scratch, VERDICTS))
        write_atomically(Path(scratch, PAGE), _page(everyone, pooled, verdicts, source).encode())
        if aside := publish.publish(made, out):
            print(publish.MOVED.format(aside))
    for caution in [*uncorrected(everyone), *sites.cautions(everyone)]:
        print(caution)
    for found in verdicts:
        if (behind := Pooled.behind(found)).lacking:
            print(f"Not included in {found.id}: {behind.absent}.")
    if not verdicts:
        print(NO_WORD)
    for found in verdicts:
        ratio = "ratio {}, range {} to {}".format(*map(text.number, found.range))
        print(f"{found.title}: {found.word}, with {found.confidence} confidence ({ratio}).")
    print(f"Results{' (simulated)' if simulated else ''}: {out / RESULTS}\nOpen {out / PAGE}")

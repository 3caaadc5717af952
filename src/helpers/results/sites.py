"""Several sites' result folders: what each estimated, and whether they may be pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from helpers.errors import InputError
from helpers.results import about
from helpers.results.allowance import Allowance
from helpers.results.files import ESTIMATES, read_records, results_folder
from helpers.results.records import OUTCOMES, Check, Records, Result
from helpers.results.rule import of_people
from helpers.study import Study

POOLED_FILE = "results/pooled.csv"
POOLED = ("corrected", "cox")  # the one ratio: under its outcome's id, and as `cox.sgtf`
NO_WORD = "There is no word, as no two sites have a ratio that can give one for the same outcome."
UNCORRECTED = (
    "The results of {} have no ratio that can give a word, so they have no part in any. Ask for "
    "them to be built again with this version."
)
COMPARED = {
    "follow_up_days": "the days in which a death counts",
    "admission_days": "the days in which an admission counts",
    "reference_lineages": "the lineages that the variant is compared with",
}
# Two sites' signatures agree in half their bits, and one site's two Mondays in nearly all.
MOST_AGREEMENT, BY_CHANCE = 0.75, 1e-6
ROUNDING = 0.005  # between a site's exact results, and its estimates to three figures
_OUR_FOLDERS = ("results", "_build", "html", ESTIMATES)


@dataclass(frozen=True, eq=False)
class Site:
    """A site's `ratios` to pool among all its `records`, and what is known `about` its study."""

    name: str
    given: Path
    folder: Path
    ratios: dict[str, Result]
    about: dict[str, Any]
    records: Records = field(default_factory=Records)

    @property
    def variant(self) -> str | None:
        return about.variant(self.about)

    @property
    def variants(self) -> dict[str, list[str]]:
        """The lineages of each of its study's `variants`, by name."""
        return about.variants(self.about)

    @property
    def signatures(self) -> list[dict[str, str]]:
        """Those of the cohorts behind its corrected ratios."""
        return [mark for each in self.ratios.values() if (mark := each.about.get("signature"))]

    def tried(self, outcome: str, variant: str = "") -> bool:
        """Whether its build tried for a word."""
        return bool(self.records.of_variant(variant).find(outcome, "corrected", "corrected.made"))

    def allowance(self, ratio: Result) -> Allowance:
        return of_people(self.records.of_variant(ratio.variant), ratio.outcome)[1]

    def checks(self, ratio: Result) -> list[Check]:
        """Those of a `ratio`. One that came without its fields, or none at all, may be grave."""
        every = self.records.of_variant(ratio.variant).checks.values()
        own = [c for c in every if (c.outcome, c.comparison) == (ratio.outcome, "people")]
        own = own or [Check(True, name="sent", finding="Its checks were not sent.")]
        return [replace(each, grave=each.grave or not each.chapter) for each in own]


def _names(folders: list[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    paths = [[p for p in folder.parts[1:] if p not in _OUR_FOLDERS] for folder in folders]
    for length in range(1, 4):
        names = ["/".join(parts[-length:]) for parts in paths]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"Site {n + 1}" for n in range(len(folders))]


def is_pooled(records: Records) -> bool:
    return any(id_.startswith("pooled.") for id_ in records.results)


def _is_pooled_ratio(result: Result) -> bool:
    return result.analysis in POOLED


def _without_hidden(records: Records) -> Records:
    """A site's exact results have estimates that its own pages hide. So must the pooled page."""
    if not records.are_private:
        return records
    kept = {
        id_: each
        for id_, each in records.results.items()
        if each.shown or not _is_pooled_ratio(each)
    }
    return Records(kept, records.checks)


def read_sites(given: Sequence[Path]) -> list[Site]:
    """The sites, in order. Any that must not be pooled together are an error."""
    if len(given) < 2:
        raise InputError("Pooling needs the result folders of at least two sites.")
    folders, sites = [results_folder(path).resolve() for path in given], []
    for name, path, folder in zip(_names(folders), given, folders, strict=True):
        records = _without_hidden(read_records(folder))
        ratios = {
            id_: result for id_, result in records.results.items() if _is_pooled_ratio(result)
        }
        if is_pooled(records):
            raise InputError(f"{path} is pooled already. Give its sites' own folders.")
        if any(each.about.get("undated") for each in ratios.values()):
            raise InputError(
                f"{path} has ratios from counts or people with no dates, which are not pooled. Put "
                "the sites' counts in one `table`, with a column for the site."
            )
        sites.append(Site(name, path, folder, ratios, about.read(folder, records), records))
    for pair in combinations(sites, 2):
        _refuse_repeats(*pair)
        _refuse_same_people(*pair)
    _refuse_mixed_sources(sites)
    for one, other in combinations(sites, 2):
        if how := about.difference(one.about, other.about):
            raise InputError(
                f"{one.given} and {other.given} study different variants: {how}. Pool each "
                "variant alone; or, if they are the same, build both with the same setting."
            )
        _refuse_mixed_outcomes(one, other)
    if not shared_ratios(sites):
        raise InputError(
            "No two sites share a ratio that compares individual people, such as `cox.sgtf`, so "
            f"there is nothing to pool. {' '.join(_uncorrected(sites))}".strip()
        )
    return sites


def shared_ratios(sites: list[Site]) -> dict[str, dict[Site, Result]]:
    """By id, each ratio of which at least two of the `sites` have a sound estimate."""
    found: dict[str, dict[Site, Result]] = {}
    for site in sites:
        for id_, each in site.ratios.items():
            if each.converged and 0 < each.lower < each.estimate < each.upper < np.inf:
                found.setdefault(id_, {})[site] = each
    places = {outcome: place for place, outcome in enumerate(OUTCOMES)}

    def place(id_: str) -> tuple[str, int]:
        ratio = next(iter(found[id_].values()))
        return ratio.variant, places.get(ratio.outcome, len(places))

    return {id_: found[id_] for id_ in sorted(found, key=place) if len(found[id_]) > 1}


def _refuse_repeats(one: Site, other: Site) -> None:
    both = f"{one.given} and {other.given}"
    if one.folder.samefile(other.folder):
        raise InputError(f"{both} are the same folder, which would count twice. Give it once.")
    shared = one.ratios.keys() & other.ratios.keys()
    values = [[site.ratios[id_].value for id_ in shared] for site in (one, other)]
    may_be_one = not (one.signatures and other.signatures) or one.signatures == other.signatures
    if (
        shared
        and may_be_one
        and np.allclose(values[0], values[1], rtol=ROUNDING, atol=0, equal_nan=True)
    ):
        raise InputError(
            f"{both} hold the same estimates, so are the same site's folder twice. Give it once."
        )


def _agreement(one: dict[str, str], other: dict[str, str]) -> tuple[int, int]:
    """How many bits of two signatures agree, and of how many, over the weeks that both have."""
    weeks = one.keys() & other.keys()
    bits = sum(4 * len(one[week]) for week in weeks)
    return bits - sum((int(one[w], 16) ^ int(other[w], 16)).bit_count() for w in weeks), bits


def _refuse_same_people(one: Site, other: Site) -> None:
    for ours, theirs in product(one.signatures, other.signatures):
        agreeing, bits = _agreement(ours, theirs)
        if agreeing > MOST_AGREEMENT * bits and special.bdtrc(agreeing - 1, bits, 0.5) < BY_CHANCE:
            raise InputError(
                f"{one.given} and {other.given} are of largely the same people, who would count "
                "twice: the same ages and places came on the same days. They may be two builds of "
                "one site, or one may include the other. Give only the later, or the larger."
            )


def _refuse_mixed_outcomes(one: Site, other: Site) -> None:
    for id_ in sorted(one.ratios.keys() & other.ratios.keys()):
        first, second = (site.ratios[id_].outcome for site in (one, other))
        if first != second:
            raise InputError(
                f"`{id_}` is of {first} in {one.given}, and of {second} in {other.given}, so they "
                "cannot be pooled. Build both with the same `main_outcome`."
            )


def _refuse_mixed_sources(sites: list[Site]) -> None:
    examples = {
        result.source == "simulated": f"`{result.id}` in {site.given}"
        for site in reversed(sites)
        for result in reversed(site.ratios.values())
    }
    if len(examples) > 1:
        raise InputError(
            f"Simulated and real results cannot be pooled: {examples[True]} is simulated, and "
            f"{examples[False]} is real. Leave out the simulated ones."
        )


def _uncorrected(sites: list[Site]) -> list[str]:
    names = [site.name for site in sites if not any(map(site.tried, OUTCOMES))]
    return [UNCORRECTED.format(", ".join(names))] if names else []


def cautions(sites: list[Site]) -> list[str]:
    """Ways in which the sites may not have asked the same question."""
    found = _uncorrected(sites)
    if unnamed := [site.name for site in sites if not site.variant]:
        found.append(
            f"The variant is not named in the results of {', '.join(unnamed)}. Confirm that every "
            "site studied the same one."
        )
    if unmarked := [site.name for site in sites if not site.signatures]:
        found.append(
            f"The results of {', '.join(unmarked)} cannot show whether their people are in another "
            "site's too. Confirm that they are not."
        )
    for key, words in COMPARED.items():
        values = {site.name: str(site.about[key]) for site in sites if key in site.about}
        if len(set(values.values())) > 1:
            each = "; ".join(f"{name}, {value}" for name, value in values.items())
            found.append(f"The sites differ in `{key}`, {words}: {each}.")
    return found


def shared_study(sites: list[Site]) -> Study:
    """One with the names that the `sites` give their variants, and their reference if alike."""
    name = next((site.variant for site in sites if site.variant), Study().variant_name)
    reference = {
        key: value
        for key in ("reference_name", "reference_lineages")
        if (value := sites[0].about.get(key)) and all(s.about.get(key) == value for s in sites)
    }
    variants = {key: patterns for site in sites for key, patterns in site.variants.items()}
    title = f"The severity of {name} at {len(sites)} sites"
    return Study(variant_name=name, variants=variants, title=title, **reference)

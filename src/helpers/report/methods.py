"""A paper's methods, written from what a build recorded of its own fits."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any

from helpers.report import text
from helpers.report.disclosure import Disclosure
from helpers.report.words import Words
from helpers.results.builds import Question, subject
from helpers.results.records import SHORT_NAMES, Result
from helpers.study import Study, provenance, terms

REGRESSIONS = {
    "hazard ratio": "Cox regression",
    "odds ratio": "logistic regression",
    "sub-distribution hazard ratio": "Fine-Gray regression, with a stay's other ends competing",
}
SOME_ONSETS = (
    "A missing onset, or one that seemed to be a default, was set from the mean delay of typed "
    "cases who had the same outcome and were found in the same way."
)
NO_ONSETS = (
    "The data had no dates of onset. We took it to be 2 days before the test or admission, or 5 "
    "before a test on arrival in hospital, and widened the range for that guess."
)
EXTRACTS = {
    "sequences": "sequences",
    "stays": "hospital stays",
    "deaths": "deaths",
    "doses": "vaccinations",
    "conditions": "chronic conditions",
}
# By the reason for which rows were excluded.
REPEATS = {
    "A further row of an episode, whose first test is kept": (
        "Tests of one person's infection counted once, from the first."
    ),
    "Identifier appears more than once": "An infection with more than one test was excluded.",
}
Fits = Mapping[Question, Result]


def _period(study: Study, fits: Fits) -> str:
    days = [date.fromisoformat(day) for fit in fits.values() for day in fit.period]
    return f"{text.day(min(days))} to {Disclosure.of(study).until(max(days))}"


def _cutoff(study: Study, fits: Fits) -> str:
    fits = {q: fit for q, fit in fits.items() if fit.about.get("dated", True)} or fits
    if study.threshold > 1 and any("cutoff" in fit.about["withheld"] for fit in fits.values()):
        return "the cut-off, whose date is withheld to protect privacy"
    days = [date.fromisoformat(fit.about["cutoff"]) for fit in fits.values()]
    first, last = text.day(min(days)), text.day(max(days))
    if first == last:
        return f"the cut-off ({first})"
    return f"the cut-off ({first} to {last}, by outcome)"


def _design(study: Study, words: Words, fits: Fits, undated: set[str], tests: Any) -> Iterator[str]:
    tested = {q: fit for q, fit in fits.items() if not q[1].startswith("hospital_")}
    admitted = {q: fit for q, fit in fits.items() if q not in tested}
    cohorts = [
        f"{who} from {_period(study, own)}"
        for who, own in {
            "people who tested positive": tested,
            "patients admitted": admitted,
        }.items()
        if own
    ]
    place = f" in {study.place}" if study.place else ""
    yield f"We made a cohort study of routine records{place}, of {', and of '.join(cohorts)}."
    if linked := [EXTRACTS[kind] for kind in study.linked if kind in EXTRACTS]:
        is_loose = any(each.ids == "loose" for each in study.assume.values())
        ids = "loosely matched identifiers" if is_loose else "exact identifiers"
        yield f"Records of {text.listed(linked)} were linked by {ids}."
    yield "Every record was used, but for the exclusions in the flow diagram."
    yield words.marking.replace(" counts as ", " counted as ").replace("ence is ", "ence was ")
    if "*" in words.marking:
        yield "A star takes in all that descend from that name."
    if tested:
        yield from (said for rule, said in REPEATS.items() if tests.excluded.get(rule))
        outcomes = [
            f"{SHORT_NAMES[each]} (recorded with no date)"
            if each in undated
            else f"{SHORT_NAMES[each]} within {study.rules_for(each)['days']} days"
            for each in dict.fromkeys(outcome for _, outcome in tested)
        ]
        yield f"We followed each test for {text.listed(outcomes)}."
        ends = ["death", "a reinfection"] if "next_test" in tests.rows else ["death"]
        which = "For outcomes with dates, follow-up" if undated else "Follow-up"
        yield f"{which} also ended at {text.listed([*ends, _cutoff(study, tested)], 'or')}."
    if admitted:
        days = study.hospital_follow_up_days
        yield f"Patients were followed to death or discharge, for up to {days} days."
        yield f"Their follow-up also ended at {_cutoff(study, admitted)}."
        yield "A death recorded within 14 days of discharge, and 90 of the test, counted too."
    if study.admission_diagnoses:
        codes = text.listed(study.admission_diagnoses, "or")
        yield f"An admission counted if it had the diagnosis {codes}, or a subcode."
    has = {name for fit in fits.values() for name in fit.about["optional"]}
    has = set() if study.design == "paper" else has
    if "for_infection" in has:
        yield "People who were admitted for another reason were left out."
    if "sequencing_reason" in has:
        yield "Samples that were picked for typing on purpose counted as untyped."
    if "asymptomatic" in has:
        yield "So did people who were found by screening, with no symptoms."
    if "certified" in has:
        yield "A death was not counted if its certificate gave another cause."


def _term(term: str, name: Callable[[str], str]) -> str:
    said = []
    for factor in terms.parse(term)[0]:
        knots = text.listed([f"{knot:g}" for knot in factor.knots])
        knots = f"centiles {knots}" if factor.centiles else knots
        forms = {
            "spline": f" (a natural spline with knots at {knots})",
            "log": " (as its logarithm)",
            "C": " (as categories)",
        }
        said.append(name(factor.column) + forms.get(factor.form, ""))
    return " by ".join(said)


def _models(study: Study, words: Words, fits: Fits, names: Mapping[str, str]) -> Iterator[str]:
    name = words.in_a_sentence

    def those(part: str, value: object) -> str:
        found = [question for question, fit in fits.items() if fit.about[part] == value]
        if len(found) in (0, len(fits)):
            return "every outcome" if found else ""
        return subject(found, names)

    alike: dict[str, list[Question]] = {}
    for question, fit in fits.items():
        about = fit.about
        held = [_term(each, name) for each in about["terms"] if not each.endswith("_blank")]
        said = f"we estimated the {about['measure']} by {REGRESSIONS[about['measure']]}, "
        said += f"stratified by {text.listed([*map(name, about['strata'].split(', '))])}"
        if held:
            said += f", and adjusted for {text.listed(held)}"
        if about["simpler"]:
            said += "; this is simpler than the full model, which the data could not bear"
        alike.setdefault(said, []).append(question)
    yield from (f"For {subject(own, names)}, {said}." for said, own in alike.items())
    yield "Only typed cases were compared."
    if study.design == "paper":
        yield "People with a missing covariate were left out."
    else:
        yield "A missing covariate was its own category, or for a number the median with a flag."
    if clustered := those("errors", "stratum"):
        yield f"For {clustered}, errors were clustered by stratum, unless that made them smaller."
    if weighted := those("weights", "weighted"):
        yield (
            f"For {weighted}, admitted people without the outcome were weighted down, as they were "
            "typed more often than others."
        )
    if any("onset_week" in fit.about["strata"] for fit in fits.values()):
        yield "Strata of onset also had a slope on the day within the week."
        has_onsets = any("onset_date" in fit.about["optional"] for fit in fits.values())
        yield SOME_ONSETS if has_onsets else NO_ONSETS
    yield (
        "Absolute risks are the model's for all the cases of the last three weeks, typed or not, "
        "at the level of the latest weeks whose outcomes were complete."
    )


def _inference(study: Study, unfitted: str) -> Iterator[str]:
    if unfitted:
        yield f"The data could not support an estimate for {unfitted}."
    yield (
        "Intervals are 95%. As the question is asked repeatedly, each ratio also has a range: its "
        "99% interval, widened for the bias that might remain. We called a risk higher or lower if "
        "that excluded 1, and similar if it lay between 0.8 and 1.25."
    )
    if study.threshold > 1:
        yield (
            f"To protect privacy, counts are rounded to a multiple of {study.threshold} and small "
            "ones are hidden; the models were fitted to the exact data."
        )
    yield f"The analysis used `{provenance.NAME}` {provenance.version()}."


def methods(
    study: Study, fits: Fits, names: Mapping[str, str], undated: set[str], unfitted: str, tests: Any
) -> list[str]:
    """Paragraphs on the design, the models and the inference.

    `names` are the variants', by id, and `tests` the loaded dataset.
    """
    words = Words(study)
    parts = [_design(study, words, fits, undated, tests), _models(study, words, fits, names)]
    return [" ".join(sentences) for sentences in [*parts, _inference(study, unfitted)]]

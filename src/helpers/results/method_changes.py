"""How two builds' settings, chapters and models differ, in plain sentences."""

from collections.abc import Iterator

from helpers.environment.sentences import listed
from helpers.results.about import About
from helpers.results.builds import Build, Question
from helpers.results.records import Result

# These cannot move an estimate at a given cut-off.
NO_BEARING = {"follow_up_end", "title", "place", "credit", "limits", "workers", "reference_name"}
UNQUOTED = {None: "its default", "given": "a value of its own", "a file was given": "a file"}
MODELS = {
    "corrected": "today's analysis",
    **dict.fromkeys(["headline", "adjusted", "week_strata", "cox", "shr"], "an uncorrected model"),
}
PARTS = {
    "measure": "it gives the {}, and not the {}",
    "strata": "its strata are “{}”, and were “{}”",
    "weights": "it is now {}",
}


def of_study(old: About, new: About, bearing: bool = False) -> list[str]:
    """What differs in their settings, version and chapters; with `bearing`, what can matter."""
    if "settings" not in old or "settings" not in new:
        lacks = "settings" in old or "settings" in new
        return ["One of the two builds did not record its settings."] if lacks else []
    found = []
    for key in dict.fromkeys([*new["settings"], *old["settings"]]):
        was, now = (each["settings"].get(key) for each in (old, new))
        if was != now and not (bearing and key in NO_BEARING):
            was, now = (UNQUOTED.get(each, f"“{each}”") for each in (was, now))
            found.append(f"The setting “{key}” went from {was} to {now}.")
    if "digests" in old and "digests" in new:
        for key, was in old["digests"].items():
            if new["digests"].get(key, was) != was:
                found.append(f"The values under “{key}” changed.")
        was, now = old.get("chapters", {}), new.get("chapters", {})
        if edited := [f"“{name}”" for name in now | was if was.get(name) != now.get(name)]:
            found.append(f"The code changed in the study's own copy of {listed(edited)}.")
    if old.get("quick", False) != new.get("quick", False) and not bearing:
        found.append("Only one of the two was a quick build, with short chains.")
    if old.get("version") != new.get("version"):
        found.append(f"The book's version went from {old.get('version')} to {new.get('version')}.")
    return found


def _name(result: Result) -> str:
    return MODELS.get(result.analysis, "counts by area")


def of_model(old: Result, new: Result) -> list[str]:
    """How the models behind two ratios differ, as far as they were recorded."""
    if _name(old) != _name(new):
        return [f"it is {_name(new)}, where it was {_name(old)}"]
    was, now = old.about, new.about
    if not (was and now):
        return []
    found = [
        said.format(now.get(k), was.get(k)) for k, said in PARTS.items() if was.get(k) != now.get(k)
    ]
    then, held = (each.get("columns", []) for each in (was, now))
    if added := [name for name in held if name not in then]:
        found.append(f"it now also allows for {listed(added)}")
    if dropped := [name for name in then if name not in held]:
        found.append(f"it no longer allows for {listed(dropped)}")
    if not (added or dropped) and was.get("terms") != now.get("terms"):
        found.append("its terms have another form")
    return [each.replace("_", " ") for each in found]


def of_question(old: Build, new: Build, question: Question) -> Iterator[str]:
    """Sentences in which {} stands for the question."""
    was, now = old.answers[question].basis, new.answers[question].basis
    if was and now and (how := of_model(was, now)):
        yield f"For {{}}, the model behind the word changed: {'; '.join(how)}."

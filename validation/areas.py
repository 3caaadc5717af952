"""Studies of counts by area, each given to `area_words`."""

from typing import Any

from helpers import data, report
from validation.area_words import area_words
from validation.epidemics import Epidemic, epidemic

WITHIN_REACH = {
    "No added fault": Epidemic(),
    "30% fewer infections found": Epidemic(testing_lost=0.3),
    "Events registered 7 days late": Epidemic(days_late=7),
    "Vaccines cut risk by 40%": Epidemic(vaccination=0.4),
    "60% more of the cases are old": Epidemic(ageing=0.6),
    "Arrives everywhere at once": Epidemic(spread=0),
    "Five areas": Epidemic(areas=5),
    "Seven regions": Epidemic(regions=7),
    "Weekly counts": Epidemic(weekly=True),
    "Cases age locally, ages given": Epidemic(ageing=0.6, local=True, by_age=True),
}
SCENARIOS = WITHIN_REACH | {
    "Cases age locally, no ages given": Epidemic(ageing=0.6, local=True),
    "Vaccines follow it locally": Epidemic(vaccination=0.4, local=True),
    "Half its cases escape immunity": Epidemic(escape=0.5),
}


def score(scenario: Epidemic, truth: float, seed: int) -> list[dict[str, Any]]:
    """What each way of reading one study's counts said of each outcome."""
    areas, found = data.tidy_counts(epidemic(seed, truth, scenario), data.Study()), []
    known = {"within_reach": scenario in WITHIN_REACH.values()}
    for outcome in ("admission", "death"):
        ratio = report.RATIO_OF[outcome]
        said = area_words(data.split_series(areas, ratio).rows, ratio)
        found += [known | {"event": outcome, "model": k, "word": word} for k, word in said.items()]
    return found

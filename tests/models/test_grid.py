import pandas as pd
import pytest

from helpers import models
from helpers.errors import AnalysisError, CannotSay
from helpers.models import priors


def ratio(outcome, size):
    if (outcome, size) == ("death", 2):
        raise CannotSay("too few")
    return None if size == 3 else models.Estimate(size, size / 2, size * 2).described(label="R")


def test_a_grid_has_a_row_for_every_fit_and_every_failure():
    found = models.grid(ratio, outcome=["admission", "death"], size={"S": 1, "M": 2, "L": 3})
    assert list(found)[:3] == ["outcome", "size", "estimate"]
    assert list(found["failure"]) == ["", "", "", "too few"]
    assert models.failures(found) == {("death", "M"): "too few"}
    assert list(models.fitted(found)) == [("admission", "S"), ("admission", "M"), ("death", "S")]
    picked = models.pick(found, outcome="admission", size="M")
    assert (tuple(picked), picked.label) == ((2, 1, 4), "R")


@pytest.mark.parametrize(
    ("labels", "error", "words"),
    [
        ({"outcome": "death", "size": 2}, AnalysisError, "too few"),
        ({"outcome": "death", "size": 3}, AnalysisError, "not fitted"),
        ({"outcome": "death"}, ValueError, "2 rows"),
    ],
)
def test_picking_what_is_not_there_says_why(labels, error, words):
    with pytest.raises(error, match=words):
        models.pick(models.grid(ratio, outcome=["death"], size=[1, 2, 3]), **labels)


def test_a_grid_takes_frames_other_objects_and_nothing():
    frames = models.grid(lambda n: pd.DataFrame({"estimate": range(n)}), n=[1, 2])
    assert list(frames["n"]) == [1, 2, 2]
    assert models.fitted(models.grid(lambda n: {"n": n}, n=[1])) == {1: {"n": 1}}
    assert models.fitted(models.grid(ratio, outcome=[], size=[1])) == {}


def test_a_prior_prints_as_it_was_written():
    table = priors.as_table(CFR=priors.convolution("cfr"), CHR=priors.convolution("chr"))
    assert list(table.loc["intercept"])[1:] == ["Normal(-4, 0.5)", "Normal(-2.5, 0.5)"]
    assert table["Meaning"].notna().all()


def test_a_parallel_fit_can_use_a_grid_that_holds_priors():
    """joblib pickles a frame's column of objects plainly, so a prior cannot be a closure."""
    earlier = models.grid(models.priors.convolution, ratio=["cfr", "chr"])

    def height(ratio):
        prior = models.pick(earlier, ratio=ratio)["intercept"]
        return models.Estimate(prior(-4.0), 0, 0)

    found = models.grid(height, workers=2, ratio=["cfr", "chr"])
    assert list(found["estimate"]) == [0, -4.5]

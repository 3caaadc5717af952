"""The order in which chapters start, and what is said of the time left."""

import pytest

from helpers.runner import schedule
from helpers.runner.chapters import Chapter


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Two kernels for chapters of these seconds. Those named for a line list read it."""
    monkeypatch.setattr(schedule.joblib, "cpu_count", lambda: 2)

    def plan(**seconds):
        chapters = []
        for name, length in seconds.items():
            kind = name.rstrip("12")
            inputs = [kind] if kind in ("community", "hospital") else []
            after = ["first"] if name == "later" else []
            needs = f"severity: {{seconds: {length}, inputs: {inputs}, after: {after}}}"
            code = "page.checks(...)" if kind == "checks" else "1"
            path = tmp_path / f"01_{name}.py"
            path.write_text(f"# ---\n# jupyter:\n#   {needs}\n# ---\n\n# %%\n{code}\n", "utf-8")
            chapters.append(Chapter(path))
        return schedule.Schedule(chapters, None)

    return plan


def test_line_lists_take_turns_until_nothing_else_is_left(plan):
    turns = plan(short=1, long=90, hospital=20, community1=40, community2=30)
    started = [turns.start().name]
    for _ in range(3):
        started.append((chapter := turns.start()).name)
        assert turns.start() is None  # both kernels are busy
        turns.finish(chapter)
    assert started == ["community1", "long", "short", "community2"]


def test_what_the_verdict_needs_goes_first_however_short(plan):
    assert plan(long=90, community=40, checks=1).start().name == "checks"


def test_a_chapter_waits_for_those_that_it_comes_after(plan):
    turns = plan(first=1, later=90)
    first = turns.start()
    assert (first.name, turns.start()) == ("first", None)
    turns.finish(first)
    assert turns.start().name == "later"


def test_a_chapter_that_is_most_of_the_work_gets_every_core(plan):
    turns = plan(long=90, short=10)
    assert [turns.jobs(chapter) for chapter in turns.order] == [2, 1]


def test_the_time_left_follows_the_pace_so_far(plan, monkeypatch):
    turns, now = plan(first=100, second=60, third=60, last=60), 0
    monkeypatch.setattr(schedule.time, "monotonic", lambda: now)
    chapter = turns.start()
    now = 200  # half the declared pace, so the other 180 s take two kernels 3 minutes
    assert turns.finish(chapter) == "1 of 4, about 3 min left"

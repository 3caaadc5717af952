"""Sharing the cores among chapters, and telling how long is left, from their declared seconds."""

import math
import time

import joblib

from helpers.runner.chapters import Chapter

MOST_KERNELS = 3  # each may hold a line list
STEADYING = 30  # seconds at the declared pace: the first chapters are short, and wait for imports


def _holds_line_list(chapter: Chapter) -> bool:
    return bool({"community", "hospital"} & set(chapter.needs.inputs))


class Schedule:
    """What the verdict needs starts first; then long chapters, so that short ones fill the gaps.

    Those that hold a line list take the memory, so they take turns while there is other work.
    """

    def __init__(self, chapters: list[Chapter], workers: int | None) -> None:
        self.order = sorted(chapters, key=lambda chapter: -chapter.needs.seconds)
        self.cores = joblib.cpu_count()
        self.kernels = max(min(workers or min(self.cores, MOST_KERNELS), len(chapters)), 1)
        self.started: dict[Chapter, float] = {}
        self.took: dict[Chapter, float] = {}

    def jobs(self, chapter: Chapter) -> int:
        """The processes for a chapter's fits: a kernel's part of the cores, or more if long."""
        if not chapter.needs.seconds:
            return self.cores
        share = chapter.needs.seconds / sum(each.needs.seconds for each in self.order)
        return max(self.cores // self.kernels, math.ceil(self.cores * share))

    @property
    def running(self) -> list[Chapter]:
        return [each for each in self.started if each not in self.took]

    def ready(self) -> list[Chapter]:
        """Those yet to start, that wait for the results of no other."""
        unfinished = [each for each in self.order if each not in self.took]
        return [
            each
            for each in self.order
            if each not in self.started and not any(map(each.reads_results_of, unfinished))
        ]

    def start(self) -> Chapter | None:
        """The chapter for a free kernel to run, if there are both."""
        if len(self.running) >= self.kernels or not (ready := self.ready()):
            return None
        held = any(map(_holds_line_list, self.running))
        chapter = min(ready, key=lambda c: (not c.decides, _holds_line_list(c) == held))
        self.started[chapter] = time.monotonic()
        return chapter

    def finish(self, chapter: Chapter) -> str:
        """Note that a chapter has ended, and say how far the build has come."""
        now = time.monotonic()
        self.took[chapter] = now - self.started[chapter]
        count = f"{len(self.took)} of {len(self.order)}"
        declared = sum(each.needs.seconds for each in self.took)
        if not declared:
            return count
        spent = sum(took for each, took in self.took.items() if each.needs.seconds)
        pace = (spent + STEADYING) / (declared + STEADYING)
        rest = [
            max(pace * each.needs.seconds - (now - self.started.get(each, now)), 0)
            for each in self.order
            if each not in self.took
        ]
        left = max([*rest, sum(rest) / self.kernels])
        if left < 10:
            return count
        words = f"{left / 60:.0f} min" if left > 100 else f"{round(left, -1):.0f} s"
        return f"{count}, about {words} left"

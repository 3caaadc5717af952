"""Checks as lines on a page, each with a place that the first page can link to."""

from collections.abc import Iterable

from helpers.report import markup, output
from helpers.results.builds import subject
from helpers.results.records import Check
from helpers.study import Study


def show_checks(checks: Iterable[Check], study: Study) -> None:
    """Say how these `checks` of a `study` went. Those with the same finding share a line."""
    names = {each.variant_id: each.variant_name for each in study.each_variant}
    alike = dict[tuple[str, str], list[Check]]()
    for check in sorted(checks, key=lambda each: each.status != "failed"):
        alike.setdefault((check.finding, check.status), []).append(check)
    for (finding, status), same in alike.items():
        which = subject([(each.variant, each.outcome) for each in same], names)
        line = f"**For {which}.** {finding}"
        output.emit(markup.check(line, status, [each.anchor for each in same]))
    for rule in dict.fromkeys(same[0].rule for same in alike.values() if same[0].rule):
        output.note(f"It is a doubt if {rule}.", "small")

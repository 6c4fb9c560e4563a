"""What an app adds to the pages and reports of records that belong to an app below it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest
from django.utils.html import strip_tags

from ittc_qs.exports.document import Block
from ittc_qs.site.registry import Registry

if TYPE_CHECKING:
    from ittc_qs.accounts.models import Viewer


@dataclass
class ReportParts:
    opening: list[Block] = field(default_factory=list)  # before the result
    sections: list[Block] = field(default_factory=list)  # after the method


# Safe HTML for `{% panel PLACE record %}`. The places are "notices", "chain", "withdrawal" and "adoption".
panels: Registry[Callable[[HttpRequest, str, Any], str]] = Registry()
# Safe HTML for `{% badges record page %}`, by primary key. It is asked once for a whole page of a list.
badges: Registry[Callable[["Viewer", Sequence[Any]], Mapping[Any, str]]] = Registry()
# Given the reader, and the records that a report is about.
report_parts: Registry[Callable[["Viewer", Sequence[Any]], ReportParts]] = Registry()


def parts_for(viewer: "Viewer | None", *records: Any) -> ReportParts:
    """With no viewer, they hold only what anyone may know."""
    found = [add(viewer or AnonymousUser(), records) for add in report_parts]
    return ReportParts(
        [block for parts in found for block in parts.opening],
        [block for parts in found for block in parts.sections],
    )


def badge_words(records: Sequence[Any]) -> dict[Any, str]:
    """By primary key, for a menu of records that the reader may see: " · Affected", or nothing."""
    found = [find(AnonymousUser(), records) for find in badges]
    return {r.pk: "".join(f" · {strip_tags(each[r.pk])}" for each in found if r.pk in each) for r in records}

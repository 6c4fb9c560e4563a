"""What a change would affect, for those who decide on it."""

from dataclasses import dataclass

from procedures.register.models import Change, Document, Revision
from procedures.register.workflow import Purpose

SUPERSEDING = (Purpose.REVISION, Purpose.WITHDRAWAL, Purpose.MERGER)


@dataclass(frozen=True)
class Effects:
    document: Document
    citers: list[Document]
    followers: int  # facilities; the total is open to everyone who is signed in


def citers_of(document: Document) -> list[Document]:
    citing = Revision.objects.current().filter(citations__document=document).exclude(document=document)
    return list(Document.objects.filter(pk__in=citing.values("document")).order_by("sort_key"))


def effects_of(change: Change) -> Effects | None:
    """None if it ends no revision, or has already taken effect."""
    if (document := change.document) is None or change.purpose not in SUPERSEDING or change.result_id:
        return None
    return Effects(document, citers_of(document), document.followed_by.count())

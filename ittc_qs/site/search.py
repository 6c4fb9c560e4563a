"""Search. Tables that grow long share one full-text index: FTS5 on SQLite, GIN on PostgreSQL.

The index only narrows a queryset, so who may see a record is still decided by that queryset alone.
It finds rare words. Common ones are tested record by record, in a copy of the words that stands in the row.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from operator import or_
from typing import Any, Generic

from django.db import connection
from django.db.models import (
    F,
    Func,
    Model,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    TextField,
    UUIDField,
    Value,
)
from django.db.models.expressions import RawSQL
from django.db.models.functions import Coalesce
from django.db.models.lookups import Contains
from django.db.models.signals import post_delete, post_save

from ittc_qs.site.models import Searched, SearchEntry
from ittc_qs.site.queries import Branched, Record, Records, among, first_column, opaque
from ittc_qs.site.words import MOST_WORDS, SHORTEST_PREFIX, folded, words_and_parts, words_of

MOST_BYTES = 500_000  # a PostgreSQL tsvector holds 1 MB
MOST_BYTES_IN_ROW = 2000  # a row of a PostgreSQL B-tree holds 2,700
# With more matches than this, it is quicker to go down the list and test each record.
COMMON, COMMON_IF_BRANCHED = 1200, 200
BATCH = 500
# SQLite's `folded` calls Python, which is slow, and its LIKE needs no help with ASCII.
_FOLDED = "CASE WHEN LENGTH({0}) < LENGTH(CAST({0} AS BLOB)) THEN folded({0}) ELSE {0} END"


def _if_short(text: str) -> str | None:
    return text if len(text.encode()) <= MOST_BYTES_IN_ROW else None


@dataclass(frozen=True)
class Index(Generic[Record]):
    """One model's part of the index."""

    model: type[Record]
    kind: str  # one letter, never changed. It goes before each word, which keeps the models' words apart.
    words: Callable[[Record], Iterable[str]]

    @property
    def _key(self) -> str:
        return "uuid" if isinstance(self.model._meta.pk, UUIDField) else "number"

    def _entries(self, **lookups: Any) -> QuerySet[SearchEntry]:
        return SearchEntry.objects.filter(kind=self.kind, **lookups)

    def _text(self, record: Record) -> str:
        text = "".join(f" {self.kind}{word}" for word in self.words(record)) + " "
        return text.encode()[:MOST_BYTES].rpartition(b" ")[0].decode() + " "

    def row_text(self, record: Record) -> str | None:
        """What belongs in the record's `search_words`."""
        return _if_short(self._text(record))

    def _copy_into_rows(self, texts: dict[Any, str]) -> None:
        rows = self.model._base_manager
        for pk, copy in list(rows.filter(pk__in=texts).order_by().values_list("pk", "search_words")):
            if copy != (wanted := _if_short(texts[pk])):
                rows.filter(pk=pk).update(search_words=wanted)

    def enter(self, records: Iterable[Record]) -> None:
        """Enter records, or bring their entries up to date. It must follow `bulk_create` and `update`."""
        remaining = iter(records)
        while texts := {record.pk: self._text(record) for record in islice(remaining, BATCH)}:
            known = dict(self._entries(**{f"{self._key}__in": texts}).values_list(self._key, "words"))
            SearchEntry.objects.bulk_create(
                [
                    SearchEntry(kind=self.kind, words=text, **{self._key: pk})
                    for pk, text in texts.items()
                    if known.get(pk) != text
                ],
                update_conflicts=True,
                unique_fields=[self._key, "kind"],
                update_fields=["words"],
            )
            if issubclass(self.model, Searched):
                self._copy_into_rows(texts)

    def _saved(self, instance: Record, raw: bool, **signal: Any) -> None:
        if not raw:  # a fixture brings its own entries
            self.enter([instance])

    def _deleted(self, instance: Record, **signal: Any) -> None:
        self._entries(**{self._key: instance.pk}).delete()

    def _lookup(self, words: Sequence[str], mark: str = "", *, whole: bool = False) -> tuple[str, list[str]]:
        """A word holds only letters and digits, so it cannot break out of its quotes."""
        terms = [(self.kind + mark + word, len(word) >= SHORTEST_PREFIX and not whole) for word in words]
        if connection.vendor == "postgresql":
            query = " & ".join(f"'{term}'{':*' * prefix}" for term, prefix in terms)
            return f"SELECT {self._key} FROM site_search(%s::tsquery, %s)", [query]
        return (
            f"SELECT {self._key} FROM site_search JOIN site_searchentry ON id = site_search.rowid "
            "WHERE site_search MATCH %s LIMIT %s",
            [" ".join(f'"{term}"{"*" * prefix}' for term, prefix in terms)],
        )

    def holding(self, words: Sequence[str], mark: str = "") -> RawSQL:
        """The keys of all records with these words, or words that start so, entered behind `mark`."""
        sql, params = self._lookup(words, mark)
        return RawSQL(sql, [*params, 2**31 - 1])

    def _entered(self) -> Func | Subquery:
        """The words in the entry of the record at hand."""
        if connection.vendor == "postgresql" and self._key == "uuid":
            return Func(F("pk"), Value(self.kind), function="site_words", output_field=TextField())
        return Subquery(self._entries(**{self._key: OuterRef("pk")}).values("words"))

    def narrow(self, records: Records, query: str) -> Records:
        if not (words := words_of(query)[:MOST_WORDS]):
            return records.none()
        most = COMMON_IF_BRANCHED if isinstance(records, Branched) else COMMON
        # For a prefix, FTS5 gathers every match before it gives the first. For a whole word it does not.
        for whole in (True, False) if connection.vendor == "sqlite" else (False,):
            sql, params = self._lookup(words, whole=whole)
            if len(keys := first_column(sql, [*params, most + 1])) > most:
                break
        else:
            return among(records, keys)
        text = self._entered()
        if issubclass(self.model, Searched):
            text = Coalesce("search_words", text)
        starts = (f" {self.kind}{word}{' ' * (len(word) < SHORTEST_PREFIX)}" for word in words)
        # PostgreSQL would take the words to be rare, and choose a join that is very slow for common ones.
        return records.filter(opaque(Q(*(Contains(text, start) for start in starts))))


indexes: dict[type[Model], Index[Any]] = {}


def add_index(model: type[Record], kind: str, words: Callable[[Record], Iterable[str]]) -> Index[Record]:
    """Give `model` a part of the index. Deleting a record removes its entry."""
    if any(other.kind == kind for other in indexes.values()):
        raise ValueError(f"The letter {kind} is taken.")
    index = indexes[model] = Index(model, kind, words)
    post_delete.connect(index._deleted, model)
    return index


def index_fields(model: type[Record], kind: str, fields: Sequence[str]) -> Index[Record]:
    """Have `matching` find these records through the index. Saving a record enters it.

    Common words are found faster if the model derives from `Searched`.
    """

    def words(record: Record) -> list[str]:
        values = (reduce(lambda at, name: at and getattr(at, name), f.split("__"), record) for f in fields)
        return words_and_parts(" ".join(str(value) for value in values if value))

    index = add_index(model, kind, words)
    post_save.connect(index._saved, model)
    return index


def enter_earlier_records() -> None:
    """Those that were stored before their model had a part in the index."""
    for model, index in indexes.items():
        index.enter(model._base_manager.iterator(BATCH))


def _containing(field: str, word: str) -> Q:
    if connection.vendor == "sqlite":
        template = _FOLDED.format("%(expressions)s")
        return Q(Contains(Func(F(field), template=template, output_field=TextField()), folded(word)))
    return Q(**{f"{field}__icontains": word})


def matching(records: Records, query: str, fields: Sequence[str]) -> Records:
    """The records that have every word of `query`: in the index if their model is, or else in `fields`."""
    if not fields or not query.strip():
        return records
    if index := indexes.get(records.model):
        return index.narrow(records, query[:2000])
    for word in query.split()[:MOST_WORDS]:
        records = records.filter(reduce(or_, (_containing(field, word[:200]) for field in fields)))
    return records

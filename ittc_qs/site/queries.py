"""Queries whose cost does not grow with the table.

The first rows of a list can be had in two ways. If few records qualify, collect them and sort. If many do,
walk the index of the order until enough have passed. Neither database can tell which case it has before it
when visibility is a chain of ORs, so a bounded look tells them.
"""

import json
from collections.abc import Sequence
from typing import Any, TypeVar, cast

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import BooleanField, F, Func, IntegerField, Model, Q, QuerySet, Subquery, Value
from django.db.models.expressions import RawSQL
from django.db.models.sql.where import OR, WhereNode

from ittc_qs.site.words import folded

Records = TypeVar("Records", bound=QuerySet[Any])
Record = TypeVar("Record", bound=Model)

FEW = 500
MAPPED_BYTES = 2**30


def prepare_connection(connection: BaseDatabaseWrapper, **signal: Any) -> None:
    if connection.vendor == "sqlite":  # its own LIKE knows the case of ASCII letters only
        connection.connection.create_function("folded", 1, lambda t: folded(str(t or "")), deterministic=True)
        # Otherwise each page beyond its cache of 2 MB costs a system call and a copy.
        connection.connection.execute(f"PRAGMA mmap_size = {MAPPED_BYTES}")
    else:  # PostgreSQL would spend longer compiling a walk that it expects to be long than running it
        connection.connection.execute("SET jit = off")


class _Among(Func):
    """Like `pk__in`, with the keys in one parameter and as the database gave them."""

    output_field = BooleanField()

    def __init__(self, keys: Sequence[Any]) -> None:
        super().__init__(F("pk"))
        self.keys = list(keys)

    def as_sql(self, compiler: Any, connection: Any, *args: Any, **options: Any) -> Any:
        column, _ = compiler.compile(key := self.source_expressions[0])
        if connection.vendor == "sqlite":
            return f"{column} IN (SELECT value FROM json_each(%s))", [json.dumps(self.keys)]
        array = "{" + ",".join(map(str, self.keys)) + "}"
        return f"{column} = ANY(%s::{key.output_field.cast_db_type(connection)}[])", [array]


def opaque(condition: Q | WhereNode) -> Func:
    """The condition in a form that the planner can neither look up nor guess about. It is never NULL."""
    template = "CASE WHEN %(expressions)s THEN TRUE ELSE FALSE END"
    return Func(condition, template=template, output_field=BooleanField())


def walked(records: Records) -> Records:
    """The same records, with their conditions so far tested row by row and not looked up in an index."""
    records = records.all()
    if (where := records.query.where) and not records.query.is_empty():
        # One by one, so that each is tested as soon as its table has been read.
        conditions: list[Any] = [where] if where.connector == OR or where.negated else where.children
        records.query.where = WhereNode([cast(Any, opaque(WhereNode([each]))) for each in conditions])
    return records


def among(records: Records, keys: Sequence[Any]) -> Records:
    """Those of `records` with these keys, looked up by key."""
    return walked(records).filter(_Among(keys))


def _found(records: Records, keys: Sequence[Any]) -> Records:
    """Like `among`, for keys that came from `records`, so that a longer list of keys need not be kept."""
    records = records.all()
    where = records.query.where
    where.children = [each for each in where.children if not isinstance(getattr(each, "lhs", None), _Among)]
    return among(records, keys)


def first_column(sql: str, params: Sequence[Any]) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(sql, params)
        return [row[0] for row in cursor.fetchall()]


class Branched(QuerySet[Record]):
    """For a model with an index on each way to see a record, which also holds what its lists filter by.

    An OR makes both databases read the rows. Asked for each way in turn, they read those indexes alone.
    """


def keys_of(records: QuerySet[Any]) -> QuerySet[Any, Any]:
    """The keys in no order, to be counted or sliced."""
    keys = records.order_by().values("pk")
    ways, *others = cast(list[Any], keys.query.where.children) or [None]
    if not (isinstance(records, Branched) and getattr(ways, "connector", "") == OR and not ways.negated):
        return keys
    branches = [keys.all() for _ in ways.children]
    for n, branch in enumerate(branches):
        earlier: Any = opaque(WhereNode(ways.children[:n], OR))
        unseen = [WhereNode([earlier], negated=True)] if n else []
        branch.query.where = WhereNode([ways.children[n], *others, *unseen])
    return branches[0].union(*branches[1:], all=True)


def surveyed(records: Records, at_least: int = 0) -> tuple[Records, int, bool]:
    """The records ready to be sliced, their number up to a bound, and whether there are more than that."""
    bound = max(at_least, FEW)
    try:
        keys = first_column(*keys_of(records)[: bound + 1].query.sql_with_params())
    except EmptyResultSet:
        return records, 0, False
    return (walked(records), bound, True) if len(keys) > bound else (_found(records, keys), len(keys), False)


def counted(records: Records) -> tuple[Records, int]:
    """The records ready to be sliced, and their exact number, in one pass."""
    try:
        sql, params = keys_of(records).query.sql_with_params()
    except EmptyResultSet:
        return records, 0
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH found(pk) AS ({sql}) SELECT pk, (SELECT COUNT(*) FROM found) FROM found LIMIT %s",
            [*params, 2 * FEW],  # the API's pages are twice as long, and so is the walk to fill one
        )
        rows = cursor.fetchall()
    count = rows[0][1] if rows else 0
    return walked(records) if count > len(rows) else _found(records, [key for key, _ in rows]), count


def first(records: QuerySet[Record], count: int) -> list[Record]:
    """`records[:count]`, for a table that may be long."""
    return list(surveyed(records)[0][:count])


def counted_to(records: QuerySet[Any], bound: int) -> Subquery:
    """An annotation: the number of `records`, or `bound` if there are more."""
    template = "(SELECT COUNT(*) FROM (%(subquery)s) AS bounded)"
    return Subquery(records.order_by().values("pk")[:bound], IntegerField(), template=template)


def values_among(records: QuerySet[Any], field: str, most: int) -> list[Any]:
    """The lowest values that an indexed `field` has in `records`. It hops from each value to the next."""
    meta, quoted = records.model._meta, connection.ops.quote_name
    table, column = quoted(meta.db_table), quoted(meta.get_field(field).column)
    # An ordered range and not an equality, for which PostgreSQL would scan in the hope of an early match.
    value = RawSQL("hops.value", [])
    having = (
        walked(records).filter(**{f"{field}__range": (value, value)}).order_by(field).values(one=Value(1))
    )
    try:
        sql, params = having[:1].query.sql_with_params()
    except EmptyResultSet:
        return []
    return first_column(
        f"WITH RECURSIVE hops(value) AS (SELECT MIN({column}) FROM {table} UNION ALL "
        f"SELECT (SELECT MIN({column}) FROM {table} WHERE {column} > value) FROM hops "
        f"WHERE value IS NOT NULL) SELECT value FROM hops WHERE ({sql}) IS NOT NULL LIMIT %s",
        [*params, most],
    )


def refresh_statistics() -> None:
    """SQLite chooses between indexes by figures that, unlike PostgreSQL, it does not gather by itself."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")

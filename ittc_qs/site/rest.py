"""What every part of the API shares: paging, and the shape of a refusal."""

import re
import sys
from collections.abc import Iterator
from io import BytesIO
from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.core.paginator import Paginator
from django.db.models import QuerySet
from rest_framework import exceptions, filters, metadata, pagination, parsers, views
from rest_framework.response import Response

from ittc_qs.errors import InputError, Problem
from ittc_qs.limits import REQUEST_BYTES
from ittc_qs.site.queries import counted
from ittc_qs.site.refusals import is_out_of_space, out_of_space, past_the_database, refusal_body, too_much
from ittc_qs.site.search import matching

DEEPEST = 40
_NO_TEXT = re.compile(r"[\x00\ud800-\udfff]")


class Search(filters.SearchFilter):
    """`?search=` finds what the pages find."""

    def filter_queryset(self, request: Any, queryset: Any, view: Any) -> Any:
        query = " ".join(self.get_search_terms(request))
        return matching(queryset, query, getattr(view, "search_fields", ()))


class ExactPages(Paginator[Any]):
    def __init__(self, records: Any, size: int) -> None:
        if isinstance(records, QuerySet):
            records, self.count = counted(records)
        super().__init__(records, size)


class JSONParser(parsers.JSONParser):
    """Lets through only what both databases can store and the answer can quote."""

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        body = stream.read(REQUEST_BYTES.value + 1)
        if len(body) > REQUEST_BYTES.value:
            raise RequestDataTooBig
        try:
            # JSON is UTF-8 whatever the header says: RFC 8259, 8.1.
            data = super().parse(BytesIO(body), media_type, {"encoding": "utf-8-sig"})
        except RecursionError:
            raise InputError(f"The JSON is nested more than {DEEPEST} deep.") from None
        if not isinstance(data, dict):
            raise InputError("Send a JSON object, in braces.")
        _check_json(data, ())
        return data


def _check_json(value: Any, place: tuple[str | int, ...]) -> None:
    if len(place) > DEEPEST:
        raise InputError(f"The JSON is nested more than {DEEPEST} deep.")
    if isinstance(value, dict):
        for key, inner in value.items():
            _check_json(key, place)
            _check_json(inner, (*place, key))
    elif isinstance(value, list):
        for position, inner in enumerate(value):
            _check_json(inner, (*place, position))
    elif isinstance(value, str):
        if _NO_TEXT.search(value):
            raise InputError("The text holds a NUL or half a character.", field=place)
    elif value is not None and not abs(value) <= sys.float_info.max:
        raise InputError("The number is too large.", field=place)


class Metadata(metadata.SimpleMetadata):
    def determine_actions(self, request: Any, view: Any) -> dict[str, Any]:
        """None: the schema describes the bodies. DRF would guess from a serializer that a view may lack."""
        return {}


class Pagination(pagination.PageNumberPagination):
    django_paginator_class = ExactPages
    page_size = 50
    page_size_query_param = "page_size"
    max_page_size = 500


def _problems(detail: Any, field: tuple[str | int, ...] = ()) -> Iterator[Problem]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            yield from _problems(inner, field if key == "non_field_errors" else (*field, key))
    elif isinstance(detail, list):
        for position, inner in enumerate(detail):
            yield from _problems(inner, field if isinstance(inner, str) else (*field, position))
    else:
        yield Problem(str(detail), field)


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    """Bad input of any kind becomes 400, with `detail` in words and `errors` by place."""
    if isinstance(error, exceptions.ValidationError):
        error = InputError(_problems(error.detail))
    error = too_much(error) or past_the_database(error) or error
    if isinstance(error, InputError):
        return Response(refusal_body(error), status=400)
    if is_out_of_space(error):
        return Response(refusal_body(out_of_space()), status=507)
    return views.exception_handler(error, context)

"""The pages that visitors can read too."""

import json
from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import login_not_required
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.cache import patch_vary_headers
from django.utils.safestring import SafeString, mark_safe
from django.views.decorators.http import require_safe

from benchmarks.repository import analysing, arrays, changes, citation, downloads, plots, reports, review
from benchmarks.repository.filters import VersionMenus
from benchmarks.repository.models import IN_HAND, RELEASED, SEARCH_FIELDS, Attachment, State, Version
from benchmarks.repository.quantities import known_quantities
from ittc_qs.accounts.models import Office, Role, User
from ittc_qs.errors import InputError
from ittc_qs.files.models import StoredFile
from ittc_qs.site.listing import listing

LINKS = "repository_links"  # in the session: the reviewers' links that this browser has opened
MOST_ANALYSES = 20
MEASURES = {
    "water_temperature": ("Temperature", "{} °C"),
    "water_density": ("Density", "{} kg/m³"),
    "water_depth": ("Depth", "{} m"),
    "scale": ("Scale", "1:{}"),
    "model_length": ("Model length", "{} m"),
}
SORTS = {"title": "title", "organisation": "laboratory", "year": "year"}


def seen_by(request: HttpRequest) -> Any:
    return Version.objects.visible_to(request.user, request.session.get(LINKS, ()))


def version_or_404(request: HttpRequest, dataset: UUID, number: int) -> Version:
    versions = seen_by(request).select_related("dataset__organisation", "case", "facility", "checked")
    found: Version = get_object_or_404(versions, dataset=dataset, number=number)
    return found


@login_not_required
@require_safe
def datasets(request: HttpRequest) -> HttpResponse:
    versions = Version.objects.visible_to(request.user).for_lists()
    found = listing(request, versions, search=SEARCH_FIELDS, sorts=SORTS, filterset=VersionMenus)
    return render(request, "repository/datasets.html", {"list": found, "title": "Benchmark data"})


@login_not_required
@require_safe
def dataset(request: HttpRequest, dataset: UUID) -> HttpResponse:
    """The address of all versions leads to the latest that has been published."""
    versions = seen_by(request).filter(dataset=dataset).order_by("number")
    if (latest := versions.filter(state__in=RELEASED).last() or versions.last()) is None:
        raise Http404
    return redirect(latest)


def _script_json(record: dict[str, Any]) -> SafeString:
    """A script element takes no entities, and ends at the first </script>."""
    return mark_safe(json.dumps(record).translate({ord(mark): f"\\u{ord(mark):04x}" for mark in "<>&"}))


def _measures(version: Version) -> list[tuple[str, str]]:
    stated = ((label, form, getattr(version, name)) for name, (label, form) in MEASURES.items())
    return [(label, form.format(f"{value:.12g}")) for label, form, value in stated if value is not None]


def _table_context(request: HttpRequest, table: Attachment, rows: dict[str, int]) -> dict[str, Any]:
    version, context = table.version, dict[str, Any](table=table)
    if table.key not in rows:  # it is not checked yet, or cannot be read
        return context
    try:
        data = arrays.arrays_of(table.source)
        columns = [column for column in table.mapped if column.column <= len(data.kinds)]
        known = known_quantities(version.case.expected if version.case else [])
        context["columns"] = [(column, known.get(column.quantity)) for column in columns]
        context["first_rows"] = [
            [(row[c.column - 1], c.role != "text") for c in columns] for row in data.first_rows
        ]
        reported = (known[c.quantity] for c in columns if c.role == "value" and c.quantity in known)
        context["legend"] = [quantity for quantity in reported if quantity.name]
        context["length"] = len(data)
        plot = context["plot"] = plots.plot_of(
            table, request.user, request.GET.dict(), request.GET.getlist("with")
        )
    except InputError as error:
        return context | {"plot_problems": error.problems}
    if request.user.is_authenticated and StoredFile.objects.readable_by(request.user).filter(
        pk=table.file_id
    ):
        context["methods"] = analysing.analyse_links(table, plot.y.quantity if plot else "")
    return context


def _insider_context(version: Version, user: User) -> dict[str, Any]:
    owns = version.dataset.belongs_to(user, Role.ENGINEER)
    curates = user.holds(Office.CURATOR)
    deciding = curates and version.state == State.SUBMITTED
    return {
        "inside": True,
        "report": reports.report_of(version) if version.state in IN_HAND else None,
        "owns": owns,
        "takes_part": owns or curates,
        "editing": owns and version.is_editable,
        "steps": review.steps_for(version, user),
        "barred": deciding and review.refusal(version, review.STEPS["accept"], user),
        "comments": version.comments.select_related("author"),
        "history": version.history.select_related("history_user")[:50],
    }


@login_not_required
@require_safe
def version(request: HttpRequest, dataset: UUID, number: int) -> HttpResponse:
    shown = version_or_404(request, dataset, number)
    files = list(shown.files.select_related("file"))
    rows = reports.rows_of(shown)
    context: dict[str, Any] = {
        "version": shown,
        "title": shown.title,
        "open": shown.opens_data_to(request.user),
    }
    context["tables"] = tables = [each for each in files if each.is_table and context["open"]]
    if tables:
        table = next((each for each in tables if each.key == request.GET.get("table")), tables[0])
        context |= _table_context(request, table, rows)
    if request.headers.get("HX-Target") == "table":
        response = render(request, "repository/table.html", context)
    else:
        if (
            request.user.is_authenticated
            and Version.objects.inside(request.user).filter(pk=shown.pk).exists()
        ):
            context |= _insider_context(shown, request.user)
        if shown.state in RELEASED:
            site = citation.site_of(request)
            context |= {
                "citation": citation.in_words(shown, site),
                "markup": _script_json(citation.schema_org(shown, site)),
            }
        context |= {
            "files": [(each, rows.get(each.key)) for each in files],
            "versions": list(seen_by(request).filter(dataset=dataset).order_by("-number")),
            "measures": _measures(shown),
            "analyses": analysing.analyses_of(shown, request.user)[:MOST_ANALYSES],
            "licence_url": citation.licence_url(shown.licence),
            "doi_url": citation.doi_url(shown.doi),
        }
        context["latest"] = next(
            (each for each in context["versions"] if not each.superseded and each.state not in IN_HAND), None
        )
        response = render(request, "repository/version.html", context)
    patch_vary_headers(response, ["HX-Target"])
    return response


@login_not_required
@require_safe
def what_changed(request: HttpRequest, dataset: UUID, number: int) -> HttpResponse:
    new, old = version_or_404(request, dataset, number), version_or_404(request, dataset, number - 1)
    context = {"version": new, "earlier": old, "differences": changes.between(old, new, request.user)}
    return render(
        request, "repository/changes.html", context | {"title": f"What changed in version {number}"}
    )


@login_not_required
@require_safe
def file(request: HttpRequest, dataset: UUID, number: int, key: str, form: str = "original") -> FileResponse:
    return downloads.download_file(request, version_or_404(request, dataset, number), key, form)


@login_not_required
@require_safe
def export(request: HttpRequest, dataset: UUID, number: int, form: str) -> FileResponse:
    return downloads.download_version(request, version_or_404(request, dataset, number), form)


@login_not_required
@require_safe
def review_link(request: HttpRequest, token: str) -> HttpResponse:
    if (link := review.link_of(token)) is None:
        cause = InputError("This link has expired or has been revoked. Ask its sender for a new one.")
        context = {"title": "Not found", "problems": cause.problems}
        return render(request, "site/refusal.html", context, status=404)
    request.session[LINKS] = [*dict.fromkeys([str(link.pk), *request.session.get(LINKS, ())])][:50]
    return redirect(link.version)

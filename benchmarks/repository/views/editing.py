"""Submitting: the description, the files and their columns."""

from typing import Any
from uuid import UUID, uuid4

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from benchmarks.repository import arrays, drafts, importing, reports
from benchmarks.repository.columns import Mapped
from benchmarks.repository.forms import DetailsForm, MappingForm
from benchmarks.repository.models import Case
from benchmarks.repository.quantities import known_quantities
from benchmarks.repository.views.reading import version_or_404
from ittc_qs.accounts.models import Role, SignedIn
from ittc_qs.errors import InputError
from ittc_qs.files.forms import ReadingForm
from ittc_qs.files.preview import preview_of
from ittc_qs.files.services import own_file
from ittc_qs.jobs.views import progress_response
from ittc_qs.site.forms import form_page, posted, show_problems

PREVIEW_CELLS = 200_000
DETAILS_PAGE: dict[str, Any] = {"template": "repository/details.html", "help_page": "guides/submit-data"}


def new(request: SignedIn) -> HttpResponse:
    case = Case.objects.filter(slug=request.GET.get("case")).first()
    form = DetailsForm(request.user, initial={"case": case}, **posted(request))
    once = request.POST.get("once") or uuid4().hex  # so that a second click makes no second draft

    def create(details: dict[str, Any]) -> Any:
        return drafts.create_dataset(actor=request.user, request=f"{once} {details}", **details)

    page = {"once": once, "cancel_url": reverse("repository:datasets"), **DETAILS_PAGE}
    return form_page(request, form, create, title="Submit a dataset", button="Continue to the files", **page)


def edit(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    version = version_or_404(request, dataset, number)
    drafts.require_editable(version, request.user)
    return form_page(
        request,
        DetailsForm(request.user, version, **posted(request)),
        lambda details: drafts.edit(version, actor=request.user, **details),
        title="Describe the dataset",
        cancel_url=version.get_absolute_url(),
        **DETAILS_PAGE,
    )


@require_POST
def add_files(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    version = version_or_404(request, dataset, number)
    options = {"sheet": sheet} if (sheet := request.POST.get("sheet")) else None
    drafts.require_editable(version, request.user)
    held = {str(each.file_id): each.file for each in version.files.select_related("file")}
    try:
        files = [held.get(pk) or own_file(request.user, pk) for pk in request.POST.getlist("file")]
        drafts.edit(version, actor=request.user, files=[drafts.NewFile(f, options=options) for f in files])
    except InputError as error:
        for problem in error.problems:
            messages.error(request, problem.message)
    for failure in request.POST.getlist("failed"):
        messages.error(request, f"Not stored: {failure[:500]}")
    return redirect(version)


@require_POST
def remove_file(request: SignedIn, dataset: UUID, number: int, key: str) -> HttpResponse:
    version = version_or_404(request, dataset, number)
    drafts.remove_file(get_object_or_404(version.files, key=key), actor=request.user)
    return redirect(version)


def map_columns(request: SignedIn, dataset: UUID, number: int, key: str) -> HttpResponse:
    version = version_or_404(request, dataset, number)
    drafts.require_editable(version, request.user)
    attachment = get_object_or_404(version.files.select_related("file"), key=key)
    action = request.POST.get("action")
    stated = {
        name: " ".join(map(str, v)) if isinstance(v, list) else v for name, v in attachment.options.items()
    }
    stated = {
        name: str(v).lower() if isinstance(v, bool) else "tab" if v == "\t" else v
        for name, v in stated.items()
    }
    reading = ReadingForm(request.POST if action == "read" else None, initial=stated)
    form = MappingForm(
        [Mapped(**column) for column in attachment.columns],
        data=request.POST if action == "accept" else None,
        initial={"description": attachment.description},
    )
    try:
        if action == "read":
            options = reading.options().model_dump(exclude_none=True)
            drafts.map_table(attachment, actor=request.user, options=options, table=True)
            return redirect(request.path)
        if action == "keep":
            description = request.POST.get("description")
            drafts.map_table(attachment, actor=request.user, table=False, description=description)
            return redirect(version)
        if form.is_valid():
            description = form.cleaned_data["description"]
            drafts.map_table(attachment, actor=request.user, columns=form.stated(), description=description)
            messages.success(request, f"The columns of “{attachment}” are mapped.")
            return redirect(version)
    except InputError as error:
        show_problems(reading if action == "read" else form, error)
    context: dict[str, Any] = {"version": version, "attachment": attachment, "form": form, "reading": reading}
    context["quantities"] = known_quantities(version.case.expected if version.case else []).values()
    if attachment.is_table:
        try:
            table = arrays.read(attachment.source, max(100, PREVIEW_CELLS // max(4, len(form.columns))))
        except InputError as error:
            context["problems"] = error.problems
        else:
            samples = ([cell or "empty" for cell in cells] for cells in zip(*table.preview(3), strict=True))
            used = {each.options.get("sheet") for each in version.files.filter(file=attachment.file)}
            context["rows"] = [(*row, cells) for row, cells in zip(form.rows(), samples, strict=False)]
            context["sheets"] = [
                sheet for sheet in table.sheets if sheet not in used and len(table.sheets) > 1
            ]
            context["preview"] = preview_of(table)
    return render(request, "repository/mapping.html", context | {"title": str(attachment)})


@require_POST
def check(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    version = version_or_404(request, dataset, number)
    drafts.require_editable(version, request.user)
    reports.bring_up_to_date(version, request.user, large_too=True)
    return redirect(version)


@require_safe
def progress(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    if (job := version_or_404(request, dataset, number).checked) is None:
        raise Http404
    return progress_response(request, job)


@require_POST
def discard(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    drafts.discard(version_or_404(request, dataset, number), actor=request.user)
    messages.success(request, "The draft is discarded. Its uploads are still among your files.")
    return redirect("repository:datasets")


def import_package(request: SignedIn) -> HttpResponse:
    context: dict[str, Any] = {"title": "Import a package", "own": request.user.organisations(Role.ENGINEER)}
    if request.method == "POST":
        try:
            file = own_file(request.user, request.POST.get("file"))
            return redirect(importing.import_package(file, actor=request.user))
        except InputError as error:
            context["problems"] = error.problems
    return render(request, "repository/import.html", context)

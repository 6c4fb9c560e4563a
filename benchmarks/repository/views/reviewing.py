"""Review, corrections, access and reviewers' links."""

from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from benchmarks.repository import citation, deposits, drafts, review
from benchmarks.repository.forms import AccessForm, CommentForm, DoiForm, LinkForm, NoteForm
from benchmarks.repository.models import Version
from benchmarks.repository.views.reading import version_or_404
from ittc_qs.accounts.models import SignedIn
from ittc_qs.site.forms import form_page, posted

INTROS = {
    "submit": "A curator will read “{}”. Until it is accepted, you can take it back.",
    "recall": "“{}” becomes a draft again, which the curators do not see.",
    "accept": "This version of “{}” gets a permanent address, and can never be changed afterwards.",
    "request-changes": "“{}” goes back to its submitter with your comment.",
    "withdraw": "This cannot be undone. The address of “{}” will show your reason in place of the data.",
}


def _page(request: SignedIn, version: Version, form: Any, act: Any, **context: Any) -> HttpResponse:
    back = version.get_absolute_url()
    return form_page(request, form, act, cancel_url=back, subject=version, version=version, **context)


def _taking_part(request: SignedIn, dataset: UUID, number: int) -> Version:
    version = version_or_404(request, dataset, number)
    review.require_insider(version, request.user)
    return version


def step(request: SignedIn, dataset: UUID, number: int, action: str) -> HttpResponse:
    version = version_or_404(request, dataset, number)
    if (chosen := review.STEPS.get(action)) is None:
        raise Http404
    if why_not := review.refusal(version, chosen, request.user):
        raise PermissionDenied(why_not)
    form = CommentForm(**posted(request))
    form.fields["comment"].required = chosen.needs_reason
    form.fields["comment"].label = "Reason" if action == "withdraw" else "Comment"
    return _page(
        request,
        version,
        form,
        lambda values: review.advance(version, action, actor=request.user, **values),
        title=chosen.label,
        button=chosen.label,
        done=f"{chosen.done}.",
        intro=INTROS[action].format(version),
        danger=action == "withdraw",
        withdrawing=version if action == "withdraw" else None,
    )


def comment(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    version = _taking_part(request, dataset, number)

    def add(values: dict[str, Any]) -> str:
        review.add_comment(version, values["comment"], actor=request.user)
        return f"{version.get_absolute_url()}#review"

    form = CommentForm(**posted(request))
    form.fields["comment"].required = True
    intro = "Only the owner’s organisation and the curators read it."
    return _page(request, version, form, add, title="Comment", intro=intro, button="Add comment")


def correct(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    version = version_or_404(request, dataset, number)
    drafts.require_owner(version, request.user)
    return _page(
        request,
        version,
        NoteForm(**posted(request)),
        lambda values: drafts.correct(version, actor=request.user, **values),
        title="New version",
        button="Start the new version",
        intro="It starts as a copy of the latest version, which stays as it is and keeps its address.",
    )


@require_POST
def copy(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    return redirect(
        deposits.copy_for_publication(version_or_404(request, dataset, number), actor=request.user)
    )


def access(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    version = _taking_part(request, dataset, number)
    now = {"access": version.dataset.access, "embargo_until": str(version.dataset.embargo_until or "")}

    def change(values: dict[str, Any]) -> Version:
        review.change_access(version, actor=request.user, **values)
        return version

    form = AccessForm(initial=now, **posted(request))
    return _page(request, version, form, change, title="Access", intro="This holds for all its versions.")


def doi(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    version = _taking_part(request, dataset, number)
    return _page(
        request,
        version,
        DoiForm(initial={"doi": version.doi}, **posted(request)),
        lambda values: review.record_doi(version, values["doi"], actor=request.user),
        title="Record a DOI",
        intro="Register it with your DOI agency, using this version’s DataCite metadata. Then enter it here.",
    )


def links(request: SignedIn, dataset: UUID, number: int) -> HttpResponse:
    version = _taking_part(request, dataset, number)

    def make(values: dict[str, Any]) -> str:
        review.make_link(version, actor=request.user, **values)
        return request.path

    return _page(
        request,
        version,
        LinkForm(**posted(request)),
        make,
        title="Links for outside reviewers",
        button="Make a link",
        intro="Whoever has a link can read and download this version until its last day.",
        template="repository/links.html",
        links=[(link, citation.site_of(request) + review.link_path(link)) for link in version.links.open()],
    )


@require_POST
def revoke(request: SignedIn, dataset: UUID, number: int, link: UUID) -> HttpResponse:
    version = _taking_part(request, dataset, number)
    review.revoke_link(get_object_or_404(version.links, pk=link), actor=request.user)
    return redirect(version.url("links"))

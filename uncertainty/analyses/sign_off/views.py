from typing import Any
from uuid import UUID

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404

from ittc_qs.accounts.models import SignedIn, User
from ittc_qs.exports import document as doc
from ittc_qs.jobs.models import Status
from ittc_qs.site.additions import parts_for
from ittc_qs.site.forms import form_page, posted
from uncertainty.analyses.models import Analysis
from uncertainty.analyses.services import require_engineer
from uncertainty.analyses.sign_off import services
from uncertainty.analyses.sign_off.standing import standing_of

WORDS = {  # button, label of the note, introduction
    "ask": ("Ask for approval", "Message", "It will wait on their home page, and they will be told."),
    "approve": (
        "Approve",
        "Comment",
        "You confirm that you have checked the inputs and the result. Your name, the date and any comment "
        "will stand in every report, for everyone who can see the result.",
    ),
    "return": ("Send back", "Reason", "The author is told why. Only your organisation sees the reason."),
    "revoke": ("Revoke approval", "Reason", "Reports made from now on will say that it is not approved."),
}


class StepForm(forms.Form):
    approver = forms.ModelChoiceField(
        User.objects.none(), label="Whom to ask", required=False, empty_label="Anyone who may approve it"
    )
    note = forms.CharField(widget=forms.Textarea({"rows": 3}), max_length=2000)
    fingerprint = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, analysis: Analysis, step: str, user: User, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["note"].label = WORDS[step][1]
        self.fields["note"].required = step in ("return", "revoke")
        if step == "ask" and isinstance(choice := self.fields["approver"], forms.ModelChoiceField):
            choice.queryset = services.approvers(analysis).exclude(pk=user.pk)
        else:
            del self.fields["approver"]


def sign_off_context(analysis: Analysis, user: User, own: bool) -> dict[str, Any]:
    standing = standing_of(analysis)
    return {
        "sign_off": standing,
        "sign_off_buttons": {step: WORDS[step][0] for step in services.open_steps(analysis, user, standing)},
        "sign_off_steps": analysis.sign_off_steps.select_related("asked") if own else (),
    }


def _doubts(analysis: Analysis, user: User) -> list[doc.Notice]:
    """What its reports open with, such as that it rests on a withdrawn calibration."""
    return [block for block in parts_for(user, analysis).opening if isinstance(block, doc.Notice)]


def take_step(request: SignedIn, pk: UUID, step: str) -> HttpResponse:
    user = request.user
    record = get_object_or_404(Analysis.objects.visible_to(user), pk=pk, status=Status.DONE)
    if step not in WORDS:
        raise Http404
    require_engineer(user, record)
    standing = standing_of(record)
    if reason := services.why_barred(record, step, user, standing):
        raise PermissionDenied(reason)
    button, _, intro = WORDS[step]
    result = record.result or {}
    doubts = _doubts(record, user) if step in ("ask", "approve") else []
    return form_page(
        request,
        StepForm(record, step, user, initial={"fingerprint": standing.fingerprint}, **posted(request)),
        lambda values: services.take_step(record, step, user=user, **values),
        title=f"{button}: “{record}”",
        intro=intro,
        button=f"{button} all the same" if doubts else button,
        template="analyses/sign_off_step.html",
        subject=record,
        doubts=doubts,
        warnings=len(result.get("warnings", ())),
        further=max(0, sum(each["headline"] for each in result.get("quantities", {}).values()) - 1),
        danger=step == "revoke",
        help_page="guides/sign-and-reproduce",
        cancel_url=record.get_absolute_url(),
    )

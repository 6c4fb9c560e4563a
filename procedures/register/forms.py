from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone

from ittc_qs.accounts.models import Committee, User
from ittc_qs.site.forms import DateInput, ReasonForm
from procedures.register import numbers
from procedures.register.clauses import CLAUSES
from procedures.register.indexing import MOST_PAGES
from procedures.register.models import Conference, Document
from procedures.register.models.manual import TITLE_LENGTH
from procedures.register.records import FIRST_YEAR, LAST_REVISION, LAST_YEAR
from procedures.register.workflow import WITH_DEADLINE, Purpose, State

DOCUMENT_TYPES = ".docx,.pdf,.txt,.md"


def _year(**options: Any) -> forms.IntegerField:
    return forms.IntegerField(min_value=FIRST_YEAR, max_value=LAST_YEAR, **options)


def _text(rows: int, **options: Any) -> forms.CharField:
    return forms.CharField(widget=forms.Textarea({"rows": rows}), **options)


def _kind(*, required: bool) -> forms.ChoiceField:
    blank = [] if required else [("", "Not recorded")]
    return forms.ChoiceField(choices=[*blank, *Document.Kind.choices], required=required)


class ReasonLast(ReasonForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["reason"] = self.fields.pop("reason")


class RegisterFilters(forms.Form):
    kind = forms.ChoiceField(choices=[("", "Any"), *Document.Kind.choices], required=False)
    committee = forms.ModelChoiceField(Committee.objects.all(), required=False, empty_label="Any")
    status = forms.ChoiceField(
        choices=[("", "Any"), *Document.Status.choices, ("all", "Every revision")], required=False
    )
    conference = forms.ModelChoiceField(
        Conference.objects.filter(held=True),
        to_field_name="number",
        label="As it stood at",
        required=False,
        empty_label="Today",
    )


class CoverForm(ReasonLast):
    title = forms.CharField(max_length=TITLE_LENGTH)
    revision = forms.IntegerField(min_value=0, max_value=LAST_REVISION, required=False)
    year = _year(label="Effective date", required=False, help_text="A year.")
    pages = forms.IntegerField(min_value=1, max_value=MOST_PAGES, required=False)
    edited_by = forms.CharField(max_length=300, required=False)
    edited_on = forms.CharField(max_length=30, required=False, help_text="As on the cover: 01/2017.")
    approved_by = forms.CharField(max_length=300, required=False)
    approved_on = forms.CharField(max_length=30, required=False, help_text="As on the cover: 09/2017.")
    evidence = forms.CharField(label="Source of these facts", max_length=300, required=False)


class RecordDocumentForm(CoverForm):
    number = forms.CharField(max_length=numbers.MAX_LENGTH)
    kind = _kind(required=False)
    committee = forms.ModelChoiceField(Committee.objects.all(), required=False, empty_label="Not recorded")
    field_order = ["number", "title", "kind", "committee"]


class DocumentForm(ReasonLast):
    kind = _kind(required=False)
    committee = forms.ModelChoiceField(Committee.objects.all(), required=False, empty_label="Not recorded")
    note = _text(3, max_length=2000, required=False, help_text="Shown to everyone.")


class HeadingForm(ReasonLast):
    title = forms.CharField(max_length=TITLE_LENGTH, required=False)


class ReferencesForm(forms.Form):
    references = _text(
        10, max_length=10_000, required=False, help_text="One to a line: 7.5-02-01-03, or JCGM 100:2008."
    )


class ClausesForm(forms.Form):
    clauses = forms.MultipleChoiceField(
        choices=[(clause, f"{clause} {subject}") for clause, subject in CLAUSES.items()],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )


class FileForm(forms.Form):
    file = forms.FileField(
        label="Document",
        widget=forms.FileInput({"accept": DOCUMENT_TYPES}),
        help_text="Word (docx), PDF, text or Markdown.",
    )


class AttachForm(FileForm, ReasonLast):
    pass


class ImportForm(forms.Form):
    file = forms.FileField(
        label="Spreadsheet", help_text="A workbook or CSV file, with a column headed Number."
    )


class ConfirmForm(ReasonForm):
    """The second half of something previewed. `seal` names what was shown."""

    seal = forms.CharField(widget=forms.HiddenInput, max_length=100)


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class ManyFilesField(forms.FileField):
    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        return list(data or [])


class LoadForm(forms.Form):
    documents = ManyFilesField(label="Documents, or a zip of them", widget=ManyFilesInput, required=False)
    folder = ManyFilesField(
        label="Or a whole folder", widget=ManyFilesInput({"webkitdirectory": True}), required=False
    )


class ChangeForm(forms.Form):
    """Only the fields that the purpose leaves open."""

    number = forms.CharField(max_length=numbers.MAX_LENGTH, help_text="Its place in the tree: 7.5-02-06-08.")
    title = forms.CharField(max_length=TITLE_LENGTH)
    kind = _kind(required=True)
    revision = forms.IntegerField(label="New revision", min_value=1, max_value=LAST_REVISION)
    into = forms.CharField(
        label="Merge into", max_length=numbers.MAX_LENGTH, help_text="The number of the document that stays."
    )
    summary = _text(
        4, label="What changes, and why", max_length=2000, help_text="Printed in the list of recommendations."
    )

    FIELDS: dict[str, tuple[str, ...]] = {
        Purpose.NEW: ("number", "title", "kind"),
        Purpose.REVISION: ("title", "kind", "revision"),
        Purpose.MERGER: ("into",),
    }
    REASONS: dict[str, str] = {Purpose.REVIEW: "Why it still holds", Purpose.WITHDRAWAL: "Why it should go"}

    def __init__(self, purpose: str, committees: Any = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        names = (*self.FIELDS.get(purpose, ()), "summary")
        self.fields = {name: self.fields[name] for name in names}
        if purpose in self.REASONS:
            self.fields["summary"].label = self.REASONS[purpose]
        if committees is not None:
            reformat = purpose == Purpose.REFORMAT
            choice = forms.ModelChoiceField(
                committees,
                required=not reformat,
                empty_label="The Quality Systems Group itself" if reformat else "Choose",
            )
            self.fields = {"committee": choice, **self.fields}


class StepForm(forms.Form):
    action = forms.CharField(max_length=20)
    version = forms.IntegerField()
    reason = _text(3, label="Comment or reason", max_length=10_000, required=False)


class ConferenceForm(forms.Form):
    number = forms.IntegerField(min_value=1, max_value=999, help_text="31 for the 31st ITTC.")
    year = _year()
    place = forms.CharField(max_length=100, required=False)
    held = forms.BooleanField(label="It was held before this site kept its term", required=False)

    def __init__(self, conference: Conference, **kwargs: Any) -> None:
        initial = {name: getattr(conference, name) for name in ("number", "year", "place")}
        initial |= dict(conference.deadlines.values_list("state", "due")) if conference.pk else {}
        super().__init__(initial=initial, **kwargs)
        if conference.pk:
            del self.fields["held"]
        for state in () if conference.held else WITH_DEADLINE:
            label = f"{State(state).label} until"
            self.fields[state.value] = forms.DateField(label=label, widget=DateInput, required=False)


class AdoptionForm(forms.Form):
    on = forms.DateField(label="Adopted on", widget=DateInput, initial=timezone.localdate)
    reason = forms.CharField(label="Minute", max_length=2000, help_text="Where the decision is recorded.")
    seal = forms.CharField(widget=forms.HiddenInput, max_length=100)


class CommitteeForm(forms.Form):
    name = forms.CharField(max_length=200)


class SeatForm(ReasonLast):
    username = forms.CharField(max_length=150, help_text="Of an account on this site.")
    role = forms.ChoiceField(
        choices=[("member", "Member"), ("chair", "Chair"), ("none", "No longer a member")]
    )

    def clean_username(self) -> User:
        if user := User.objects.filter(username__iexact=self.cleaned_data["username"]).first():
            return user
        raise forms.ValidationError("No account has that username.")


class MandateForm(forms.Form):
    terms = _text(
        10, label="Terms of reference", max_length=20_000, required=False, help_text="One to a line."
    )
    drafts_due = forms.DateField(
        widget=DateInput, required=False, help_text="Only if it differs from the Conference's deadline."
    )


class StandardForm(forms.Form):
    code = forms.CharField(max_length=100, help_text="Without a year: ISO 9001, JCGM 100.")
    title = forms.CharField(max_length=300, required=False)
    edition = _year(label="Current edition", required=False, help_text="A year.")


class PlanForm(forms.Form):
    title = forms.CharField(max_length=200)
    rules = _text(
        10,
        max_length=200_000,
        help_text="One to a line, such as 7.5-02-06 -> 8.5-06, or two columns pasted from a spreadsheet. "
        "A rule moves everything under its number.",
    )

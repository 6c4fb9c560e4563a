from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.timezone import localtime

from benchmarks.comparisons.campaigns import ASKED
from benchmarks.comparisons.design import Design
from benchmarks.comparisons.entries import Entry
from benchmarks.comparisons.models import Campaign, Participant, Result, Submission
from benchmarks.repository.models import Case
from benchmarks.repository.quantities import known_quantities
from ittc_qs.accounts.models import Office, Organisation, User, holders_of
from ittc_qs.errors import InputError, Problem
from ittc_qs.exports.typeset import titled
from ittc_qs.jobs.models import Status
from ittc_qs.site.additions import badge_words
from ittc_qs.site.forms import DateInput
from ittc_qs.site.numbers import number_text, parse_amount, parse_number, parse_numbers
from uncertainty.analyses.models import Analysis
from uncertainty.engine.interlab import ESTIMATORS

MOST_TYPED = 150  # results; a larger campaign is answered by workbook
MOST_ANALYSES = 200


class TypedField(forms.CharField):
    """Read by one of the site's parsers, which take decimal commas and refuse what is ambiguous."""

    def __init__(self, parse: Any, **options: Any) -> None:
        super().__init__(**{"max_length": 50_000, **options})
        self.parse = parse

    def clean(self, value: Any) -> Any:
        try:
            return self.parse(text) if (text := super().clean(value)) else None
        except InputError as error:
            raise forms.ValidationError(str(error)) from None


def _float(text: str) -> float:
    return float(parse_number(text))


def _floats(text: str) -> list[float]:
    return [float(each) for each in parse_numbers(text)]


def _estimators() -> list[tuple[str, str]]:
    return [
        ("", "The one recommended at each condition"),
        *((name, kind.label) for name, kind in ESTIMATORS.items()),
    ]


def _condition_choices(design: Design, blank: str) -> list[tuple[str, str]]:
    return [("", blank), *((repr(each), design.label(each)) for each in design.conditions)]


class DesignForm(forms.Form):
    title = forms.CharField(max_length=200)
    measurands = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple)
    variable = forms.ChoiceField(label="The conditions are values of", initial="Fr")
    conditions = TypedField(_floats, help_text="With spaces or semicolons between them: 0.16 0.21 0.26.")
    tolerance = TypedField(
        _float,
        initial="0.002",
        help_text="How far from a condition a result may be measured, in the same unit.",
    )
    estimator = forms.ChoiceField(choices=_estimators, required=False, help_text="Of the consensus.")
    sigma_pt_percent = TypedField(
        _float,
        label="Standard deviation for proficiency, %",
        required=False,
        help_text="The acceptable scatter. It gives z scores, which need no stated uncertainty.",
    )

    def __init__(self, case: Case, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        known = known_quantities(case.expected)
        labels = {
            symbol: titled(f"{symbol}, {each.name}".rstrip(", "), each.unit) for symbol, each in known.items()
        }
        offered = {
            *(each.symbol for each in case.expected or known.values()),
            *self.initial.get("measurands", []),
        }
        self.fields["measurands"].choices = [choice for choice in labels.items() if choice[0] in offered]  # type: ignore[attr-defined]
        self.fields["variable"].choices = list(labels.items())  # type: ignore[attr-defined]


class InvitationForm(forms.Form):
    organisations = forms.ModelMultipleChoiceField(
        Organisation.objects.none(), label="Laboratories to invite", widget=forms.CheckboxSelectMultiple
    )

    def offer(self, user: User, campaign: Campaign | None = None) -> None:
        invited = Participant.objects.filter(campaign=campaign).values("organisation")
        others = (
            Organisation.objects.visible_to(user).exclude(pk__in=user.organisations()).exclude(pk__in=invited)
        )
        self.fields["organisations"].queryset = others  # type: ignore[attr-defined]


class CampaignForm(DesignForm):
    deadline = forms.DateField(widget=DateInput, help_text="The last day for submissions.")
    description = forms.CharField(
        label="Instructions",
        widget=forms.Textarea({"rows": 4}),
        required=False,
        max_length=20_000,
        help_text="Every participant reads them: the model, its loading, how results are to be reduced.",
    )


class NewCampaignForm(InvitationForm, CampaignForm):
    def __init__(self, case: Case, user: User, **kwargs: Any) -> None:
        super().__init__(case, **kwargs)
        self.offer(user)
        self.fields["organisations"].required = False


class EditForm(CampaignForm):
    def __init__(self, campaign: Campaign, **kwargs: Any) -> None:
        design = campaign.design
        initial = {name: getattr(campaign, name) for name in self.base_fields}
        initial |= {
            "measurands": [each.symbol for each in design.measurands],
            "variable": design.variable.symbol,
        }
        initial["conditions"] = "; ".join(map(number_text, design.conditions))
        super().__init__(campaign.case, initial=initial, **kwargs)
        if Submission.objects.filter(participant__campaign=campaign).exists():
            self.fields = {name: field for name, field in self.fields.items() if name not in ASKED}


class PublishedForm(DesignForm):
    source = forms.CharField(
        widget=forms.Textarea({"rows": 2}), max_length=5_000, help_text="The publication, and its table."
    )
    file = forms.FileField(
        label="Table of results",
        help_text="A row for each laboratory and condition, headed like Laboratory, Fr, C_T, U(C_T, k=2).",
    )


class HandOverForm(forms.Form):
    coordinator = forms.ModelChoiceField(User.objects.none(), label="New coordinator", empty_label="Choose")

    def __init__(self, user: User, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        choice: Any = self.fields["coordinator"]
        choice.queryset = holders_of(Office.COORDINATOR).exclude(pk=user.pk)
        if not choice.queryset.exists():
            choice.help_text = "Nobody else is a coordinator. An administrator can appoint one, under People."


class ExclusionForm(forms.Form):
    measurand = forms.ChoiceField(required=False)
    condition = forms.TypedChoiceField(coerce=float, empty_value=None, required=False)
    reason = forms.CharField(
        widget=forms.Textarea({"rows": 3}),
        max_length=500,
        help_text="Every participant reads it, beside the code. Write nothing that points to the laboratory.",
    )

    def __init__(self, design: Design, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["measurand"].choices = [("", "All"), *((each.symbol,) * 2 for each in design.measurands)]  # type: ignore[attr-defined]
        self.fields["condition"].choices = _condition_choices(design, "All")  # type: ignore[attr-defined]


class ReleaseForm(forms.Form):
    draft = forms.CharField(widget=forms.HiddenInput, max_length=50)
    note = forms.CharField(
        widget=forms.Textarea({"rows": 3}),
        max_length=5_000,
        required=False,
        help_text="Every participant reads it.",
    )


class SubmissionForm(forms.Form):
    tested_on = forms.DateField(
        label="First test day", widget=DateInput, required=False, help_text="Kept with your dataset."
    )
    keep = forms.BooleanField(
        label="Keep my earlier results where this gives none", required=False, initial=True
    )

    def __init__(self, participant: Participant, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.design, self.current = participant.campaign.design, participant.submissions.current().first()
        if not self.current:
            del self.fields["keep"]


class WorkbookForm(SubmissionForm):
    file = forms.FileField(label="Workbook or table", help_text="Excel, OpenDocument, CSV or text.")
    sheet = forms.CharField(required=False, max_length=100, help_text="If the results are on one of several.")
    decimal = forms.ChoiceField(
        label="Decimal mark",
        required=False,
        choices=[("", "As the file shows"), (".", "Point"), (",", "Comma")],
    )
    field_order = ["file", "sheet", "decimal"]


class AnalysisForm(SubmissionForm):
    analysis = forms.ModelChoiceField(
        Analysis.objects.none(), help_text="Your laboratory’s latest finished analyses."
    )
    condition = forms.TypedChoiceField(
        coerce=float, empty_value=None, required=False, help_text="A resistance test brings its own."
    )

    def __init__(self, participant: Participant, **kwargs: Any) -> None:
        super().__init__(participant, **kwargs)
        del self.fields["tested_on"]
        done = Analysis.objects.filter(
            organisation=participant.organisation, status=Status.DONE, withdrawn_at=None
        )
        choice: Any = self.fields["analysis"]
        choice.queryset = done.defer("inputs")
        latest = list(choice.queryset[:MOST_ANALYSES])
        marks = badge_words(latest)  # a rerun has the title of the result that it replaces
        choice.widget.choices = [("", "")] + [
            (each.pk, f"{each.title} ({localtime(each.created_at):%Y-%m-%d %H:%M}){marks[each.pk]}")
            for each in latest
        ]
        self.fields["condition"].choices = _condition_choices(self.design, "")  # type: ignore[attr-defined]
        for index, measurand in enumerate(self.design.measurands):
            self.fields[f"quantity_{index}"] = forms.CharField(
                label=f"Result to take as {measurand.symbol}",
                required=False,
                max_length=100,
                help_text="If the analysis calls it something else, such as “mean”.",
            )
        self.order_fields([name for name in self.fields if name != "keep"])

    def quantities(self) -> dict[str, str]:
        named = ((m.symbol, self.cleaned_data[f"quantity_{i}"]) for i, m in enumerate(self.design.measurands))
        return {symbol: name for symbol, name in named if name}


class ResultsForm(SubmissionForm):
    """A row for each measurand and condition, filled in with the submission in force."""

    PARTS = {"at": _float, "values": _floats, "U": parse_amount, "k": _float}

    def __init__(self, participant: Participant, **kwargs: Any) -> None:
        super().__init__(participant, **kwargs)
        self.fields.pop("keep", None)
        self.places: list[str] = []
        earlier = {(r.symbol, r.condition): r for r in Result.objects.filter(submission=self.current)}
        for m, measurand in enumerate(self.design.measurands):
            self.fields[f"unit-{m}"] = forms.CharField(
                label=f"Unit of {measurand.symbol}",
                initial=measurand.unit or "-",
                max_length=80,
                help_text="Another is converted."
                if measurand.unit
                else "Write 1e-3 if your figures are multiplied by 1000.",
            )
            for c, condition in enumerate(self.design.conditions):
                initial = self._initial(earlier.get((measurand.symbol, condition)))
                where = f"{measurand.symbol} at {self.design.label(condition)}"
                labels = {
                    "at": f"Measured condition for {where}",
                    "values": where,
                    "U": f"U of {where}",
                    "k": f"k of {where}",
                }
                for part, parse in self.PARTS.items():
                    hint = {"at": number_text(condition), "k": "2"}.get(part, "")
                    widget = forms.TextInput(
                        {"aria-label": labels[part], "placeholder": hint, "autocomplete": "off"}
                    )
                    self.fields[f"{part}-{m}-{c}"] = TypedField(
                        parse, required=False, initial=initial.get(part), widget=widget
                    )

    @staticmethod
    def _initial(result: Result | None) -> dict[str, str]:
        if result is None:
            return {}
        figures = {
            "at": [result.at],
            "values": result.runs or [result.value],
            "U": [result.U],
            "k": [result.k],
        }
        return {
            part: "; ".join(number_text(float(f"{each:.12g}")) for each in numbers if each is not None)
            for part, numbers in figures.items()
        }

    def blocks(self) -> Iterator[dict[str, Any]]:
        for m, measurand in enumerate(self.design.measurands):
            rows = [
                (self.design.figure(condition), [self[f"{part}-{m}-{c}"] for part in self.PARTS])
                for c, condition in enumerate(self.design.conditions)
            ]
            yield {"measurand": measurand, "unit": self[f"unit-{m}"], "rows": rows}

    def entries(self) -> list[Entry]:
        entries, given = [], self.cleaned_data
        for m, measurand in enumerate(self.design.measurands):
            for c, condition in enumerate(self.design.conditions):
                at, values, U, k = (given[f"{part}-{m}-{c}"] for part in self.PARTS)
                if values or U is not None:
                    self.places.append(f"values-{m}-{c}")
                    at = condition if at is None else at
                    entries.append(
                        Entry(measurand.symbol, at, runs=values or (), U=U, k=k, unit=given[f"unit-{m}"])
                    )
        return entries

    def placed(self, error: InputError) -> InputError:
        """Each entry's faults in the row in which it was typed."""
        return InputError(
            Problem(p.message, (self.places[int(p.field[1])],)) if p.field[:1] == ("results",) else p
            for p in error.problems
        )

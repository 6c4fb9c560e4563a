from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet

from ittc_qs.accounts.models import Organisation
from ittc_qs.accounts.ownership import owned_by
from ittc_qs.jobs.models import Status
from uncertainty.analyses.models import Analysis, AnalysisQuerySet
from uncertainty.analyses.sign_off.services import waiting_for
from uncertainty.methods.registry import all_methods


def _methods() -> list[tuple[str, str]]:
    return [(method.name, method.title) for method in all_methods().values()]


class AnalysisFilter(django_filters.FilterSet):
    method = django_filters.ChoiceFilter(choices=_methods, empty_label="Any")
    status = django_filters.ChoiceFilter(choices=Status.choices, empty_label="Any")
    whose = django_filters.ChoiceFilter(
        label="Whose",
        method="filter_whose",
        empty_label="Anyone’s",
        choices=[
            ("mine", "Made by me"),
            ("ours", "My organisation’s"),
            ("shared", "Shared by others"),
            ("to-approve", "For me to approve"),
        ],
    )

    class Meta:
        model = Analysis
        fields: list[str] = []

    def filter_whose(self, records: AnalysisQuerySet, name: str, whose: str) -> QuerySet[Analysis]:
        user = self.request.user
        if whose == "to-approve":
            return records.filter(pk__in=waiting_for(user).values("pk"))
        if whose == "shared":
            return records.exclude(owned_by(user))  # the lists hold only what is visible
        return records.owned_by(user).filter(created_by=user) if whose == "mine" else records.owned_by(user)


class SharingForm(forms.Form):
    audience = forms.ChoiceField(
        label="Who else may see it",
        widget=forms.RadioSelect,
        choices=[
            ("nobody", "Nobody"),
            ("named", "The organisations ticked below"),
            ("everyone", "Everyone who is signed in to this site"),
        ],
    )
    organisations = forms.ModelMultipleChoiceField(
        Organisation.objects.all(), widget=forms.CheckboxSelectMultiple, required=False
    )

    def __init__(self, analysis: Analysis, **options: Any) -> None:
        named = list(analysis.shared_with.all())
        audience = "everyone" if analysis.shared_with_everyone else "named" if named else "nobody"
        super().__init__(initial={"audience": audience, "organisations": named}, **options)
        others: Any = self.fields["organisations"]
        others.queryset = Organisation.objects.exclude(pk=analysis.organisation_id or 0)

    def clean(self) -> None:
        audience, named = self.cleaned_data.get("audience"), self.cleaned_data.get("organisations")
        if audience == "named" and not named and not self.errors:
            self.add_error("organisations", "Tick at least one organisation.")
        # Fresh ticks beside another choice leave the intention open, and a wrong guess could disclose.
        elif audience != "named" and named and "organisations" in self.changed_data:
            self.add_error("audience", "Choose “The organisations ticked below”, or clear the ticks.")

from django import forms
from django.contrib.auth.forms import UserCreationForm

from ittc_qs.accounts.models import Facility, Office, Organisation, Role, User
from ittc_qs.site.forms import ReasonForm

ROLE_CHOICES = [
    (Role.VIEWER.value, "Viewer: reads the organisation’s records"),
    (Role.ENGINEER.value, "Engineer: also uploads, analyses, calibrates and submits"),
    (Role.MANAGER.value, "Manager: also looks after people and facilities"),
]


class ProfileForm(forms.ModelForm[User]):
    class Meta:
        model = User
        fields = ["name", "email"]
        labels = {"email": "E-mail address"}
        help_texts = {"name": "As it should stand on reports.", "email": "For reminders and password resets."}


class JoinForm(UserCreationForm[User]):
    class Meta(ProfileForm.Meta):
        fields = ["username", "name", "email"]
        help_texts = ProfileForm.Meta.help_texts | {"username": "To sign in with. It has no spaces."}


class TokenForm(forms.Form):
    name = forms.CharField(
        label="What is it for?", max_length=100, help_text="For example, “Carriage computer”."
    )


class OrganisationForm(forms.ModelForm[Organisation]):
    class Meta:
        model = Organisation
        fields = ["name", "country"]


class NewOrganisationForm(OrganisationForm):
    join = forms.BooleanField(label="I work here: make me its manager", required=False)


class FacilityForm(forms.ModelForm[Facility]):
    class Meta:
        model = Facility
        fields = ["name", "kind", "g", "u_g", "g_source"]


class InvitationForm(forms.Form):
    role = forms.ChoiceField(choices=ROLE_CHOICES, initial=Role.ENGINEER, widget=forms.RadioSelect)
    email = forms.EmailField(
        label="E-mail address", required=False, help_text="To remember whom the link is for."
    )


class MemberForm(ReasonForm):
    role = forms.ChoiceField(
        choices=[*ROLE_CHOICES, ("none", "None: remove from the organisation")], widget=forms.RadioSelect
    )
    field_order = ["role"]


class StandingForm(ReasonForm):
    offices = forms.MultipleChoiceField(
        choices=Office.choices, required=False, widget=forms.CheckboxSelectMultiple
    )
    administrator = forms.BooleanField(label="Administers the site", required=False)
    active = forms.BooleanField(label="May sign in", required=False)
    field_order = ["offices", "administrator", "active"]

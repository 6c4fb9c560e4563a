from typing import Any, cast

from django.db.models import Prefetch, QuerySet, prefetch_related_objects
from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import parsers, permissions, routers, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from ittc_qs.accounts.models import Committee, User
from procedures.register import changes, lookup, numbers, publications, search, uploads
from procedures.register.models import Change, Conference, Document, Event, Revision, Upload
from procedures.register.models.manual import TITLE_LENGTH
from procedures.register.records import LAST_REVISION
from procedures.register.workflow import Purpose


class RevisionSerializer(serializers.ModelSerializer[Revision]):
    revision = serializers.SerializerMethodField()
    effective = serializers.IntegerField(source="year", allow_null=True)
    page = serializers.CharField(source="get_absolute_url")
    source: Any = serializers.HyperlinkedRelatedField(view_name="register:content", read_only=True)
    pdf: Any = serializers.HyperlinkedRelatedField(view_name="register:content", read_only=True)

    class Meta:
        model = Revision
        fields = [
            *("id", "revision", "effective", "title", "pages", "edited_by", "edited_on", "approved_by"),
            *("approved_on", "interim", "is_latest", "evidence", "source", "pdf", "page"),
        ]

    def get_revision(self, revision: Revision) -> str | None:
        return revision.digits or None


class ProcedureSerializer(RevisionSerializer):
    """A document, as one of its revisions gives it."""

    number = serializers.CharField(source="document.number")
    kind = serializers.CharField(source="document.kind")
    status = serializers.CharField(source="document.status")
    committee = serializers.CharField(source="document.committee", allow_null=True)
    merged_into = serializers.CharField(source="document.merged_into.number", allow_null=True)
    starter = serializers.BooleanField(source="document.starter")
    former_numbers: Any = serializers.StringRelatedField(source="document.all_former_numbers", many=True)
    revisions = RevisionSerializer(source="document.all_revisions", many=True)

    class Meta(RevisionSerializer.Meta):
        fields = [
            *("number", "kind", "status", "committee", "merged_into", "starter", "former_numbers"),
            *RevisionSerializer.Meta.fields[1:],
            "revisions",
        ]


class ProcedureDetailSerializer(ProcedureSerializer):
    cites: Any = serializers.StringRelatedField(source="citations", many=True)
    standards: Any = serializers.StringRelatedField(source="standard_citations", many=True)
    clauses: Any = serializers.StringRelatedField(source="document.clauses", many=True)
    cited_by = serializers.SerializerMethodField()
    doubt = serializers.SerializerMethodField()

    class Meta(ProcedureSerializer.Meta):
        fields = [*ProcedureSerializer.Meta.fields, "cites", "cited_by", "standards", "clauses", "doubt"]

    def get_cited_by(self, revision: Revision) -> list[str]:
        citing = Revision.objects.current().filter(citations__document=revision.document)
        return sorted(set(citing.values_list("document__number", flat=True)), key=numbers.sort_key)

    def get_doubt(self, revision: Revision) -> str:
        return lookup.doubt_about(revision, day) if (day := self.context.get("on")) else ""


class ListQuery(serializers.Serializer[Any]):
    search = serializers.CharField(required=False, allow_blank=True, help_text="A number, or words.")
    conference = serializers.SlugRelatedField(
        slug_field="number", queryset=Conference.objects.all(), required=False, help_text="As it then stood."
    )
    kind = serializers.ChoiceField(Document.Kind.choices, required=False)
    status = serializers.ChoiceField(Document.Status.choices, required=False)


class DayQuery(serializers.Serializer[Any]):
    on = serializers.DateField(required=False, help_text="Give the revision in force on this day.")


# As plain lists, which spares a queryset for each document.
_OF_DOCUMENT = [
    Prefetch(f"document__{name}", to_attr=f"all_{name}") for name in ("revisions", "former_numbers")
]


def _valid(serializer: type[serializers.Serializer[Any]], data: Any) -> dict[str, Any]:
    checked = serializer(data=data)
    checked.is_valid(raise_exception=True)
    return dict(checked.validated_data)


@extend_schema(tags=["procedures"])
class ProcedureViewSet(viewsets.GenericViewSet[Revision]):
    """The adopted register. It needs no token."""

    queryset = Revision.objects.none()
    serializer_class = ProcedureSerializer
    permission_classes = [permissions.AllowAny]
    filter_backends = []
    lookup_url_kwarg = "number"
    lookup_value_regex = "[^/]+"

    @extend_schema(parameters=[ListQuery])
    def list(self, request: Request) -> Response:
        query = _valid(ListQuery, request.query_params)
        revisions = publications.manual_at(query.get("conference")).filter(
            **{f"document__{name}": query[name] for name in ("kind", "status") if query.get(name)}
        )
        revisions = search.search(revisions, query.get("search", "")).select_related("document__merged_into")
        revisions = revisions.prefetch_related(*_OF_DOCUMENT)
        return self.get_paginated_response(
            self.get_serializer(self.paginate_queryset(revisions), many=True).data
        )

    @extend_schema(parameters=[DayQuery], responses=ProcedureDetailSerializer)
    def retrieve(self, request: Request, number: str) -> Response:
        """By any number that the document has had, however it is typed."""
        day, document = _valid(DayQuery, request.query_params).get("on"), lookup.find_document(number)
        revision = lookup.revision_in_force(number, day) if day else document and document.latest
        if not revision:
            raise Http404(
                "No revision was in force on that day." if document else "No document has that number."
            )
        prefetch_related_objects([revision], *_OF_DOCUMENT)
        return Response(ProcedureDetailSerializer(revision, context={"request": request, "on": day}).data)


class UploadSerializer(serializers.ModelSerializer[Upload]):
    name = serializers.CharField(source="file.name")
    report = serializers.JSONField()

    class Meta:
        model = Upload
        fields = ["id", "name", "status", "error", "report"]
        ref_name = "ProcedureFile"


class EventSerializer(serializers.ModelSerializer[Event]):
    actor = serializers.CharField(source="actor.username")

    class Meta:
        model = Event
        fields = ["at", "actor", "action", "what", "reason", "before", "after"]
        ref_name = "ProcedureChangeEvent"


class ProcedureChangeSerializer(serializers.ModelSerializer[Change]):
    committee = serializers.CharField(allow_null=True)
    conference = serializers.IntegerField(source="conference.number", allow_null=True)
    into = serializers.CharField(source="into.number", allow_null=True)
    source = UploadSerializer(allow_null=True)  # type: ignore[assignment]
    pdf = UploadSerializer(allow_null=True)
    events = EventSerializer(many=True)
    page = serializers.CharField(source="get_absolute_url")

    class Meta:
        model = Change
        fields = [
            *("id", "purpose", "state", "version", "number", "title", "kind", "revision", "into", "summary"),
            *("committee", "conference", "source", "pdf", "events", "page"),
        ]


class OpenProcedureChange(serializers.Serializer[Any]):
    purpose = serializers.ChoiceField(Purpose.choices)
    number = serializers.CharField(max_length=numbers.MAX_LENGTH)
    committee = serializers.SlugRelatedField(
        slug_field="name", queryset=Committee.objects.all(), default=None
    )
    summary = serializers.CharField(max_length=2000)
    title = serializers.CharField(max_length=TITLE_LENGTH, required=False)
    kind = serializers.ChoiceField(Document.Kind.choices, required=False)
    revision = serializers.IntegerField(min_value=1, max_value=LAST_REVISION, required=False)
    into = serializers.CharField(max_length=numbers.MAX_LENGTH, required=False)


class ProcedureStep(serializers.Serializer[Any]):
    action = serializers.CharField(max_length=20)
    version = serializers.IntegerField(help_text="The version of the change that you have read.")
    reason = serializers.CharField(max_length=10_000, default="", allow_blank=True)


class ProcedureComment(serializers.Serializer[Any]):
    text = serializers.CharField(max_length=10_000)


class ProcedureDraft(serializers.Serializer[Any]):
    file = serializers.FileField()


class ChangeViewSet(viewsets.ReadOnlyModelViewSet[Change]):
    """Changes to the manual: those of your committees, or all if you review them."""

    queryset = Change.objects.none()
    serializer_class = ProcedureChangeSerializer
    search_fields = ["number", "title"]
    filterset_fields = ["state", "purpose"]

    def get_queryset(self) -> QuerySet[Change]:
        files = Upload.objects.select_related("file").defer("text")
        return (
            Change.objects.visible_to(self.request.user)
            .select_related("committee", "conference", "into")
            .prefetch_related(Prefetch("source", files), Prefetch("pdf", files), "events__actor")
        )

    @property
    def actor(self) -> User:
        return cast(User, self.request.user)

    def _shown(self, change: Change, status: int = 200) -> Response:
        return Response(self.serializer_class(self.get_queryset().get(pk=change.pk)).data, status=status)

    @extend_schema(request=OpenProcedureChange)
    def create(self, request: Request) -> Response:
        facts = _valid(OpenProcedureChange, request.data)
        if facts["purpose"] != Purpose.NEW:
            facts["document"] = lookup.require_document(facts["number"], field="number")
        return self._shown(changes.open_change(actor=self.actor, **facts), 201)

    @extend_schema(request=ProcedureStep)
    @action(detail=True, methods=["post"])
    def step(self, request: Request, pk: str) -> Response:
        change = self.get_object()
        return self._shown(changes.take_step(change, actor=self.actor, **_valid(ProcedureStep, request.data)))

    @extend_schema(request=ProcedureComment)
    @action(detail=True, methods=["post"])
    def comment(self, request: Request, pk: str) -> Response:
        change = self.get_object()
        changes.comment(change, actor=self.actor, **_valid(ProcedureComment, request.data))
        return self._shown(change)

    @extend_schema(request=ProcedureDraft)
    @action(detail=True, methods=["post"], parser_classes=[parsers.MultiPartParser])
    def upload(self, request: Request, pk: str) -> Response:
        change, file = self.get_object(), _valid(ProcedureDraft, request.data)["file"]
        uploads.upload_draft(change, file, file.name, actor=self.actor)
        return self._shown(change)


router = routers.SimpleRouter()
router.register("procedures", ProcedureViewSet, basename="procedure")
router.register("procedure-changes", ChangeViewSet, basename="procedure-change")

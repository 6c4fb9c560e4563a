"""The files that a form can name: the user's own, and those that are stored only when it is submitted."""

import json
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.utils.formats import date_format
from django.utils.timezone import localtime

from ittc_qs.accounts.models import Organisation, Role, User
from ittc_qs.errors import InputError
from ittc_qs.files.models import StoredFile
from ittc_qs.files.preview import PREVIEW_ROWS
from ittc_qs.files.services import readable_file, store_file
from ittc_qs.jobs.models import Status
from ittc_qs.site.additions import badge_words
from ittc_qs.tables import ReadOptions, Table, read_table
from ittc_qs.tables.wording import quoted
from uncertainty.analyses.earlier import usable_result
from uncertainty.analyses.inputs import with_texts_replaced
from uncertainty.analyses.models import Analysis
from uncertainty.calibration.models import Calibration
from uncertainty.examples import Example

RECENT_FILES = 100
RECENT_CALIBRATIONS = 500
RECENT_RESULTS = 50
PASTED_NAME = "Pasted table.txt"


@dataclass
class Shelf:
    user: User
    csrf_token: str = ""
    unstored: dict[str, tuple[str, bytes]] = field(default_factory=dict)  # reference: name and content

    @cached_property
    def recent(self) -> dict[str, str]:
        files = StoredFile.objects.visible_to(self.user)[:RECENT_FILES]
        return {str(file.pk): f"{file.name} ({date_format(localtime(file.created_at))})" for file in files}

    def recent_ending(self, suffixes: Iterable[str]) -> dict[str, str]:
        endings = tuple(suffixes)
        return {
            pk: label
            for pk, label in self.recent.items()
            if label.rpartition(" (")[0].lower().endswith(endings)
        }

    @cached_property
    def calibrations(self) -> dict[str, str]:
        """The approved records that the user can name: the latest, listed by instrument."""
        records = Calibration.objects.visible_to(self.user, Role.ENGINEER).approved().for_lists()
        latest = sorted(records[:RECENT_CALIBRATIONS], key=lambda record: record.instrument_name)
        return {str(record.pk): record.choice_label for record in latest}

    def calibration_called(self, reference: str) -> str:
        """One that is not among the latest, or can no longer be used."""
        try:
            record = Calibration.objects.visible_to(self.user).for_lists().get(pk=uuid.UUID(reference))
        except (ValueError, Calibration.DoesNotExist):
            return f"{reference[:80]} (not on record here)"
        return f"{record.choice_label}, {record.state_in_words}"

    @cached_property
    def results(self) -> dict[str, str]:
        """The latest analyses whose results an input can take."""
        done = Analysis.objects.visible_to(self.user).filter(status=Status.DONE, withdrawn_at=None)
        latest = list(done.only("title", "created_at")[:RECENT_RESULTS])
        marks = badge_words(latest)
        return {
            str(each.pk): f"{each.title[:80]} ({date_format(localtime(each.created_at))}){marks[each.pk]}"
            for each in latest
        }

    def result_called(self, reference: str) -> str:
        try:
            return usable_result(self.user, reference).title
        except InputError:
            return "An analysis that cannot be used"

    def name_of(self, reference: str) -> str | None:
        if reference in self.unstored:
            return f"{self.unstored[reference][0]} (the example’s)"
        try:
            return self.recent.get(reference) or readable_file(self.user, reference).name
        except InputError:
            return None

    def hold(self, text: str, place: str) -> str:
        """A reference to the table pasted at `place`."""
        self.unstored[reference := f"pasted:{place}"] = (PASTED_NAME, f"{text}\n".encode())
        return reference

    def table(self, reference: str, options: ReadOptions) -> Table:
        if reference in self.unstored:
            name, content = self.unstored[reference]
            return read_table(content, name=name, options=options, max_rows=PREVIEW_ROWS)
        if self.name_of(reference) is None:
            raise InputError(f"The analysis names the file {quoted(reference)}. Drop that file in here.")
        file = readable_file(self.user, reference)
        return read_table(file.path(), name=file.name, options=options, max_rows=PREVIEW_ROWS)

    def offer(self, example: Example) -> dict[str, Any]:
        """The example, naming its data files so that this shelf finds them."""
        references = {path.name: f"example:{path.name}" for path in example.data_files}
        self.unstored |= {
            references[path.name]: (path.name, path.read_bytes()) for path in example.data_files
        }
        analysis: dict[str, Any] = with_texts_replaced(example.load(), references)
        return analysis

    def store(self, analysis: dict[str, Any], organisation: Organisation | None) -> dict[str, Any]:
        """Store the unstored files that `analysis` names, and name them by their ids."""
        text = json.dumps(analysis)
        ids = {
            reference: str(store_file(content, name, user=self.user, organisation=organisation).pk)
            for reference, (name, content) in self.unstored.items()
            if json.dumps(reference) in text
        }
        stored: dict[str, Any] = with_texts_replaced(analysis, ids)
        return stored

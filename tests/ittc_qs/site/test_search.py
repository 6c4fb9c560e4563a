import pytest
from django.core import serializers
from django.db import connection

from benchmarks.repository.models import Case, Dataset, Version
from ittc_qs.accounts.models import Organisation
from ittc_qs.files.models import StoredFile
from ittc_qs.site import queries, search
from ittc_qs.site.models import SearchEntry
from tests.support.people import api_of, client_of

HASH = "001" + "ab" * 30 + "c"


def stored(name, organisation=None, **fields):
    return StoredFile.objects.create(name=name, organisation=organisation, **{"size": 1} | fields)


def found(query, model=StoredFile):
    return sorted(map(str, search.matching(model.objects.all(), query, ["name"])))


@pytest.fixture(params=["rare", "common"])
def either_way(request, monkeypatch, db):
    if request.param == "common":
        monkeypatch.setattr(search, "COMMON", -1)


def test_words_are_found_by_their_start_and_inside_names(either_way):
    name = "DTMB5415_resistance_run7 C_T.csv"
    stored(name, sha256=HASH)
    stored("Another resistor.txt")
    for query in [
        "dtmb",
        "5415",
        "RESISTANCE csv",
        "run7",
        "run 7",
        "resistance_run7",
        "CT",
        "C_T",
        name,
        HASH,
    ]:
        assert found(query) == [name], query
    for query in ["resistance txt", "re", "001", "%", "_", '"', "run7 OR resistor", "x:* | !y'", "run8"]:
        assert found(query) == [], query


@pytest.mark.parametrize(
    ("name", "query"),
    [("Øresund", "øRESUND"), ("İzmir", "İZMIR"), ("Σκάφος", "ΣΚΆΦΟΣ"), ("船舶试验", "试验")],
)
def test_case_is_ignored_beyond_ascii(either_way, name, query):
    stored(name)
    assert found(query) == [name]
    if connection.vendor == "sqlite":  # PostgreSQL follows its locale in tables that have no index
        Organisation.objects.create(name=name)
        assert found(query, Organisation) == [name]
        assert found("%", Organisation) == []


def test_the_index_follows_changes(db):
    file = stored("before")
    file.name = "after"
    file.save()
    assert (found("before"), found("after")) == ([], ["after"])
    file.delete()
    assert not SearchEntry.objects.exists()

    case = Case.objects.create(slug="box", name="Box")
    Version.objects.create(dataset=Dataset.objects.create(), title="Runs", case=case)
    case.name = "Barge"
    case.save()
    assert (found("box", Version), found("barge", Version)) == ([], ["Runs"])


def test_rows_put_back_in_bulk_are_found_again(db):
    stored("kept")
    rows = serializers.serialize("json", [*StoredFile.objects.all(), *SearchEntry.objects.all()])
    StoredFile.objects.all().delete()
    assert found("kept") == []
    for row in serializers.deserialize("json", rows):
        type(row.object).objects.bulk_create([row.object])
    assert found("kept") == ["kept"]


@pytest.mark.parametrize("query", ["", "run"])
def test_a_long_list_is_paged_to_its_end_and_the_api_counts_it_all(
    either_way, monkeypatch, engineer, tank, other_tank, query
):
    monkeypatch.setattr(queries, "FEW", 10)
    files = [
        StoredFile(name=f"run {n:03}", size=1, organisation=(tank, other_tank)[n % 2]) for n in range(220)
    ]
    search.indexes[StoredFile].enter(StoredFile.objects.bulk_create(files))
    client = client_of(engineer)
    pages = [
        client.get("/files/", {"q": query, "sort": "-name", "page": n}) for n in (1, 2, 3, 4, 5, 99, "x")
    ]
    names = [file.name for page in pages[:5] for file in page.context["list"].page]
    assert names == [f"run {n:03}" for n in range(218, -1, -2)]
    assert "1–25 of more than 50" in pages[0].text and "1–25 of" in pages[6].text
    assert "101–110 of 110" in pages[4].text and "101–110 of 110" in pages[5].text
    answer = api_of(engineer).get("/api/v1/files/", {"search": query, "page": 3}).json()
    assert (answer["count"], len(answer["results"]), answer["next"]) == (110, 10, None)


def test_values_come_only_from_the_records_given(tank, other_tank):
    for name, owner in [("b", tank), ("b", tank), ("c", other_tank), ("a", tank), ("d", tank)]:
        stored(name, owner)
    ours = StoredFile.objects.filter(organisation=tank)
    assert queries.values_among(ours, "name", 10) == ["a", "b", "d"]
    assert queries.values_among(ours, "name", 2) == ["a", "b"]
    assert queries.values_among(ours.none(), "name", 2) == []

"""Simulated records in bulk. Ten laboratories share them alike, so what each can see grows with the site."""

import random
from datetime import date, timedelta
from itertools import accumulate

from django.db import connection, transaction
from django.utils import timezone

from benchmarks.comparisons import campaigns, evaluations, submissions
from benchmarks.comparisons.entries import Entry, Offer
from benchmarks.comparisons.models import Campaign, Evaluation, Level, Participant, Result, Submission
from benchmarks.repository.models import Case, Dataset, Kind, Measurand, Version
from ittc_qs.accounts.models import Appointment, Facility, Membership, Office, Organisation, User
from ittc_qs.files.models import StoredFile
from ittc_qs.jobs.running import run_here
from ittc_qs.site.models import Searched
from ittc_qs.site.search import indexes
from procedures.register import numbers, records
from procedures.register.models import Conference, Document, Revision, Upload, UsageAnswer
from uncertainty.analyses.models import Analysis
from uncertainty.calibration.models import Calibration, Instrument

DATASETS, ANALYSES, DOCUMENTS = 2000, 10_000, 300  # in one lot
INSTRUMENTS, CAMPAIGNS = 600, 150  # likewise. Each instrument has four calibrations.
ROUND_ROBIN = "Round robin of all tanks"
LABORATORIES, USERS = 10, 20
WORDS_A_TEXT = 1000
# The share of titles that hold each word. No title holds "quagga".
WORDS = {"resistance": 0.5, "trim": 0.05, "ballast": 0.03, "zanzibar": 0.001}
METHODS = ["budget"] * 8 + ["repeats"] * 2


def add_people():
    tanks = [Organisation.objects.create(name=f"Simulated Tank {n}") for n in range(LABORATORIES)]
    for n in range(USERS):
        user = User.objects.create_user(f"engineer-{n}")
        Membership.objects.create(user=user, organisation=tanks[n % LABORATORIES])
    for office in (Office.CURATOR, Office.COORDINATOR):
        Appointment.objects.create(user=User.objects.create_user(office.value), office=office)
    for tank in tanks:
        UsageAnswer.objects.create(facility=Facility.objects.create(organisation=tank, name="Long tank"))
    Conference.objects.get_or_create(number=27, defaults={"year": 2014, "held": True})


def _insert(model, rows):
    if issubclass(model, Searched):  # only to fill it faster: `enter` would write each row again
        for row in rows:
            row.search_words = indexes[model].row_text(row)
    model.objects.bulk_create(rows, 500)
    if model in indexes:
        indexes[model].enter(rows)
    return rows


def _described(chance, count):
    """Titles, each with an owner and a time."""
    members = list(Membership.objects.filter(user__username__startswith="engineer-").order_by("pk"))
    now = timezone.now()
    for _ in range(count):
        member, words = chance.choice(members), [w for w, share in WORDS.items() if chance.random() < share]
        title = " ".join([chance.choice(["Hull", "Model", "Run"]), str(chance.randrange(9999)), *words])
        owner = {"organisation_id": member.organisation_id, "created_by_id": member.user_id}
        yield title, owner, now - timedelta(days=chance.uniform(1, 9000))


def add_analyses(chance, count):
    """Of a hundred, two failed, five are shared with everyone and two with one other laboratory."""
    analyses = []
    for n, (title, owner, time) in enumerate(_described(chance, count)):
        ending = {"status": "done", "headline": "y = 10.0 ± 2.0, k = 2"}
        if n % 50 == 1:
            ending = {"status": "failed", "error": "Simulated"}
        times = {"created_at": time, "finished_at": time}
        keys = {"title": title, "method": chance.choice(METHODS), "inputs": {}, "seed": "1"}
        analyses.append(Analysis(**keys, **owner, **ending, **times, shared_with_everyone=n % 20 == 0))
    share, tanks = Analysis.shared_with.through, list(Organisation.objects.all())
    shared = _insert(Analysis, analyses)[2::50]
    share.objects.bulk_create(share(analysis=each, organisation=chance.choice(tanks)) for each in shared)


def add_datasets(chance, count):
    cases, datasets, versions, files = list(Case.objects.all()), [], [], []
    for title, owner, time in _described(chance, count):
        datasets.append(Dataset(**owner, access=chance.choice(["public", "public", "members", "embargoed"])))
        state = chance.choices(["published", "deposited", "draft", "submitted"], [70, 20, 8, 2])[0]
        versions.append(
            Version(
                dataset=datasets[-1],
                title=title,
                description="Simulated runs in calm water.",
                state=state,
                case=chance.choice(cases),
                test_kind=chance.choice(Kind.values),
                laboratory=f"Simulated Tank {owner['organisation_id']}",
                year=time.year,
                created_by_id=owner["created_by_id"],
                created_at=time,
                published_at=time if state == "published" else None,
            )
        )
        digest = chance.randbytes(32).hex()
        files.append(StoredFile(name=f"{title}.csv", sha256=digest, size=chance.randrange(10**6), **owner))
    Dataset.objects.bulk_create(datasets, 500)
    _insert(StoredFile, files)
    symbols = ["C_T", "K_T", "K_Q", "z_V", "R_T"]
    Measurand.objects.bulk_create(
        (Measurand(version=each, symbol=chance.choice(symbols)) for each in _insert(Version, versions)), 500
    )


def add_documents(first, last):
    """Two revisions each, the later with a text. The texts draw on 20,000 made-up words by Zipf's law."""
    chance = random.Random(1)
    words = ["".join(chance.choices("abcdefghilmnoprstu", k=chance.randint(4, 10))) for _ in range(20_000)]
    weights = list(accumulate(1 / rank for rank in range(1, len(words) + 1)))
    chance.seed(first)
    file = StoredFile.objects.create(name="simulated.pdf", sha256="0" * 64, size=1)
    documents, uploads = [], []
    for n in range(first, last):
        number = f"7.5-{n // 400 + 11:02}-{n // 20 % 20 + 1:02}-{n % 20 + 1:02}"
        if n % 20 == 0:
            records.ensure_headings(number, None)
        title = " ".join(chance.choices(words, k=4)) + " resistance" * (n % 10 == 0)
        kind = Document.Kind.values[n % 3]
        documents.append(Document(number=number, sort_key=numbers.sort_key(number), title=title, kind=kind))
        text = chance.choices(words, cum_weights=weights, k=WORDS_A_TEXT)
        text.insert(WORDS_A_TEXT // 2, "model resistance" + " zanzibar" * (n % 100 == 0))
        uploads.append(Upload(file=file, slot="pdf", status="done", text=" ".join(text)))
    revisions, change = [], date(2017, 9, 1)
    for document, upload in zip(
        Document.objects.bulk_create(documents), Upload.objects.bulk_create(uploads, 100), strict=True
    ):
        same = {"document": document, "title": document.title, "sort_key": document.sort_key}
        revisions += [
            Revision(**same, revision=0, year=2011, starts=date(2011, 1, 1), ends=change),
            Revision(**same, revision=1, year=2017, starts=change, position=1, is_latest=True, pdf=upload),
        ]
    _insert(Revision, revisions)
    for answer in UsageAnswer.objects.all():
        answer.documents.add(*chance.sample(documents, len(documents) // 10))


def add_calibrations(chance, first, last):
    """Yearly ones. An instrument's latest is up to 400 days old, and one in ten of those awaits approval."""
    instruments, records, approver = [], [], User.objects.get(username="curator")
    for n, (title, owner, _) in enumerate(_described(chance, last - first), first):
        instruments.append(Instrument(name=title, serial_number=str(n), unit="N", **owner))
        same = {"instrument": instruments[-1], "instrument_name": title, "serial_number": str(n), **owner}
        same |= {"kind": "points", "inputs": {}, "figures": {}, "result": {}, "headline": "SEE = 0.01 N"}
        latest = timezone.localdate() - timedelta(days=chance.randrange(400))
        for age in range(4):
            day, state = latest - timedelta(days=365 * age), {"state": "approved", "approved_by": approver}
            if age == 0 and chance.random() < 0.1:
                state = {"state": "submitted"}
            period = {"calibrated_on": day, "valid_until": day + timedelta(days=365)}
            records.append(Calibration(number=f"{day.year}-{4 * n + age}", **same, **period, **state))
    _insert(Instrument, instruments)
    author = Calibration.authors.through
    _insert(author, [author(calibration=c, user_id=c.created_by_id) for c in _insert(Calibration, records)])


def add_round_robin():
    """One campaign that is really run and evaluated, so that its dashboard can be opened."""
    chance, coordinator = random.Random(0), User.objects.get(username="coordinator")
    campaign = campaigns.create_campaign(
        actor=coordinator,
        organisations=list(Organisation.objects.filter(name__startswith="Simulated")),
        title=ROUND_ROBIN,
        case=Case.objects.get(slug="kcs"),
        measurands=["C_T"],
        conditions=[0.195, 0.227, 0.26],
        deadline=timezone.localdate(),
    )
    for participant in campaign.participants.order_by("organisation"):
        entries = [Entry("C_T", at, chance.gauss(3.6e-3, 2e-5), U="1 %", k=2) for at in campaign.conditions]
        submissions.submit(participant, Offer(entries), actor=participant.organisation.people().first())
    evaluations.release(campaign, run_here(campaign.evaluations.get(issue=None)).pk, actor=coordinator)


def _copy(record, **changes):
    fields = (field.attname for field in record._meta.concrete_fields if not field.primary_key)
    return type(record)(**{name: getattr(record, name) for name in fields} | changes)


def add_campaigns(chance, count):
    """Each invites four tanks. One in ten is open; the others have results and a copy of the real issue."""
    issue = Evaluation.objects.get(campaign__title=ROUND_ROBIN)
    results, levels = list(issue.submissions.first().results.all()), list(issue.levels.all())
    unused = Version.objects.filter(state="deposited", submission=None).order_by("created_at")
    deposits, tanks = list(unused.values_list("pk", flat=True)), list(issue.campaign.participants.all())
    rows = {model: [] for model in (Campaign, Participant, Submission, Result, Evaluation, Level)}

    def add(record):
        rows[type(record)].append(record)
        return record

    for n, (title, owner, time) in enumerate(_described(chance, count)):
        state = "closed" if n % 10 else "open"
        campaign = add(_copy(issue.campaign, title=title, state=state, created_at=time, deadline=time.date()))
        invited = [add(_copy(tank, campaign_id=campaign.pk)) for tank in chance.sample(tanks, 4)]
        if state == "closed":
            for participant in invited[:2]:
                made = {"version_id": deposits.pop(), "submitted_by_id": owner["created_by_id"]}
                submission = add(Submission(participant=participant, number=1, **made))
                rows[Result] += (_copy(result, submission_id=submission.pk) for result in results)
            copy = add(_copy(issue, campaign_id=campaign.pk, released_at=time))
            rows[Level] += (_copy(level, evaluation_id=copy.pk) for level in levels)
    for model, made in rows.items():
        _insert(model, made)


def add_lots(first, last):
    chance, postgres = random.Random(first), connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        if postgres:  # only to fill it faster: VACUUM completes the index
            cursor.execute("ALTER INDEX site_search_index SET (fastupdate = on)")
        else:
            cursor.execute("PRAGMA cache_size = -200000")
        with transaction.atomic():
            add_analyses(chance, (last - first) * ANALYSES)
            add_datasets(chance, (last - first) * DATASETS)
            add_documents(first * DOCUMENTS, last * DOCUMENTS)
            add_calibrations(chance, first * INSTRUMENTS, last * INSTRUMENTS)
            add_campaigns(chance, (last - first) * CAMPAIGNS)
        if postgres:
            cursor.execute("ALTER INDEX site_search_index SET (fastupdate = off)")
        cursor.execute("VACUUM ANALYZE" if postgres else "ANALYZE")  # as a running site does, in time

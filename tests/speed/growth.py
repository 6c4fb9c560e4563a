"""Lists, searches and dashboards on a site against one with ten times the records. See bench_load.

Run in the larger site's environment: `fill FIRST LAST`, `sign-in`, or `compare` with the smaller's database
and, to measure only some addresses, a regular expression.
"""

import json
import os
import re
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median

from tests.speed.measure import best_times, show

SEARCHES = ["resistance", "trim", "ballast", "zanzibar", "quagga", "model+resist"]
# A list's page, its route in the API, its filters and its sorts.
LISTS = [
    (
        "analyses/",
        "analyses/",
        ["page=2", "method=repeats", "status=failed", "whose=mine", "whose=shared"],
        ["title", "-method", "status", "date", "title&q=resistance", "-title&status=failed"],
    ),
    (
        "datasets/",
        "datasets/",
        ["page=2", "case=kcs", "test_kind=ice", "year=2015", "quantity=K_T", "status=submitted"],
        ["title", "-organisation", "-year", "title&case=kcs"],
    ),
    ("files/", "files/", ["page=2"], ["name", "-size"]),
    ("procedures/", "procedures/", ["page=2", "kind=guideline", "conference=27"], ["title", "-year"]),
    ("calibrations/", "instruments/", ["page=2&page_size=25", "standing=overdue"], ["until"]),
    ("calibrations/records/", "calibrations/", ["page=2", "state=submitted"], ["instrument", "-until"]),
    ("comparisons/", "campaigns/", ["page=2&page_size=25", "state=open"], ["title", "-deadline"]),
]
OTHERS = ["", "datasets/cases/", "datasets/cases/kcs/", "procedures/usage/", "procedures/changes/"]
OTHERS += ["procedures/standards/", "procedures/?q=75-11-01-02", "calibrations/due/", "symbols/"]


def addresses():
    """Each with who asks for it."""
    from benchmarks.comparisons.models import Evaluation
    from tests.speed.filling import ROUND_ROBIN

    issue = Evaluation.objects.get(campaign__title=ROUND_ROBIN)
    for path in [*OTHERS, *(f"search/?q={words}" for words in SEARCHES)]:
        yield "engineer-0", f"/{path}"
    for page, route, filters, sorts in LISTS:
        for root, search, orders in ((f"/{page}", "q", sorts), (f"/api/v1/{route}", "search", [])):
            queries = ["", *filters, *(f"{search}={words}" for words in SEARCHES)]
            for query in queries + [f"sort={sort}" for sort in orders]:
                yield "engineer-0", f"{root}?{query}".rstrip("?")
    for viewer in ("engineer-0", "coordinator"):
        for url in (issue.campaign.get_absolute_url(), issue.get_absolute_url(), issue.url("level", 1)):
            yield viewer, url
    for viewer in ("curator", "visitor"):
        for url in ("/", "/datasets/", "/search/?q=resistance"):
            yield viewer, url
    yield from [("curator", "/analyses/"), ("coordinator", "/"), ("coordinator", "/comparisons/")]


def clock_for(databases):
    """Processor time, with that of PostgreSQL's own processes; wall time if theirs cannot be read."""
    if databases[0].vendor == "sqlite":
        return time.process_time
    servers = [Path(f"/proc/{each.connection.info.backend_pid}") for each in databases]
    try:
        if all((server / "comm").read_text().startswith("postgres") for server in servers):
            spent = [server / "schedstat" for server in servers if (server / "schedstat").read_text()]
            return lambda: time.process_time() + sum(int(each.read_text().split()[0]) for each in spent) / 1e9
    except OSError:
        pass
    return time.perf_counter


def signed_in(username):
    from django.test import Client

    from ittc_qs.accounts.models import User

    client = Client(SERVER_NAME="localhost")
    if username != "visitor":
        client.force_login(User.objects.get(username=username), "django.contrib.auth.backends.ModelBackend")
    return client


def compare(name, only=""):
    from django.db import connections

    large = connections["default"]
    small = type(large)(large.settings_dict | {"NAME": name})
    asked, clients = [(viewer, url) for viewer, url in addresses() if re.search(only, url)], {}
    for database in (small, large):
        connections["default"] = database
        if database.vendor == "postgresql":  # the clock would miss the time of parallel workers
            database.cursor().execute("SET max_parallel_workers_per_gather = 0")
        clients[database] = {viewer: signed_in(viewer) for viewer in dict(asked)}

    def fetch(database, viewer, url):
        connections["default"] = database
        assert clients[database][viewer].get(url).status_code == 200, url

    clock, ratios = clock_for([small, large]), {}
    for viewer, url in asked:
        works = (partial(fetch, database, viewer, url) for database in (small, large))
        few, many = best_times(*works, repeats=3, clock=clock)
        label = re.sub("[0-9a-f-]{36}", "ID", url) + ("" if viewer == "engineer-0" else f" as a {viewer}")
        ratios[label] = many / few
        show(label, many / few, at_most=2, detail=f"{1000 * many:.0f} ms against {1000 * few:.0f} ms")
    print(f"  {large.display_name}: {summary(ratios)}", flush=True)


def summary(ratios):
    pages = [ratio <= 2 for label, ratio in ratios.items() if not label.startswith("/api/")]
    api = [ratio <= 2 for label, ratio in ratios.items() if label.startswith("/api/")]
    worst = max(ratios, key=ratios.get)
    return (
        f"within 2 × are {sum(pages)} of {len(pages)} pages and {sum(api)} of {len(api)} API lists; "
        f"the median is {median(ratios.values()):.2f} ×, and the worst {ratios[worst]:.2f} × ({worst})"
    )


def main(action, *arguments):
    os.environ["DJANGO_SETTINGS_MODULE"] = "ittc_qs.settings"
    import django

    django.setup()
    from ittc_qs.accounts.models import User
    from ittc_qs.accounts.tokens import issue_token
    from ittc_qs.site.installation import bring_up_to_date
    from tests.speed import filling

    if action == "compare":
        compare(*arguments)
    elif action == "sign-in":
        users = User.objects.filter(username__startswith="engineer-")
        keys = [(signed_in(u.username).cookies["sessionid"].value, issue_token(u, "load")) for u in users]
        print(json.dumps(keys))
    else:
        first, last = map(int, arguments)
        if not first:
            bring_up_to_date()
            filling.add_people()
            filling.add_round_robin()
        filling.add_lots(first, last)


if __name__ == "__main__":
    main(*sys.argv[1:])

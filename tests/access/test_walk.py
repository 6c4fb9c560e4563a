"""Every route, by every method, as everyone, against expectations.txt."""

import os
from urllib.parse import urlsplit

from django.urls import URLResolver, get_resolver, resolve

from ittc_qs.accounts.services import change_role
from tests.access.walking import METHODS
from tests.access.world import PEOPLE, who

THOROUGH = bool(os.environ.get("ITTC_QS_TEST_THOROUGH"))
STRICT = ("default-src 'self'", "default-src 'none'")


def routes(patterns, prefix=""):
    for pattern in patterns:
        route = prefix + str(pattern.pattern).removeprefix("^")
        yield from routes(pattern.url_patterns, route) if isinstance(pattern, URLResolver) else [route]


def test_every_route_has_an_expectation(walk):
    declared = {resolve(urlsplit(rule.url).path).route for rule in walk.rules}
    assert set(routes(get_resolver().url_patterns)) - declared == set(), "Add them to expectations.txt."


def faults(walk, rule, method, person, answer):
    named = rule.people.get(method)
    if answer.status >= 500:
        yield "failed"
    elif named is not None and person in named:
        if answer.refused or (method == "GET" and answer.status >= 400):
            yield "was refused"
    elif not answer.refused:
        reads = named is None and person in set().union(*rule.people.values())
        if not (reads or method == "OPTIONS"):  # which says what a route takes, and reads no record
            yield "was let in"
    changed = answer.changed - {"django_session"}
    if changed and (method in ("GET", "HEAD") or person not in (named or ())):
        yield f"changed {sorted(changed)}"
    if leaked := {marker for marker in answer.markers if person not in walk.world.secrets[marker]}:
        yield f"read {sorted(leaked)}"
    policy = answer.headers.get("Content-Security-Policy", "")
    if not any(part in policy for part in STRICT) or "unsafe" in policy or "*" in policy:
        yield "had no strict CSP"
    if "private" not in answer.headers.get("Cache-Control", "") and rule.url != "/assets/vega.js":
        yield "may be kept by a proxy"


def cast(rule, method, turn):
    """Who tries it. ITTC_QS_TEST_THOROUGH=20 sends everyone by every method, which takes some minutes.

    Otherwise all who have a part in that app try the methods that a route takes. The others, who are all
    strangers there, take turns; and so does everyone at the remaining methods.
    """
    if THOROUGH:
        return list(PEOPLE)
    if method not in rule.people or method == "HEAD":
        return [list(PEOPLE)[turn % len(PEOPLE)]]
    strangers = sorted(set(PEOPLE) - rule.cast)
    return [*sorted(rule.cast), *strangers[turn % max(1, len(strangers)) :][:1]]


def test_everyone_gets_what_is_theirs_and_nothing_else(walk):
    found, seen = {}, set()
    for position, rule in enumerate(walk.rules):
        for turn, method in enumerate(METHODS, position):
            body = walk.body_for(rule, method)
            for person in cast(rule, method, turn):
                answer = walk.callers[person].send(method, rule.url, body)
                seen |= answer.markers
                for fault in faults(walk, rule, method, person, answer):
                    found.setdefault(f"{method} {rule.url} {fault} ({answer.status})", []).append(person)
    assert not found, "\n".join(f"{fault}: {' '.join(people)}" for fault, people in found.items())
    assert seen == set(walk.world.secrets), "A marker that nobody can find proves nothing."


def test_a_removed_member_loses_at_once_even_what_they_made(walk):
    people, leaver = walk.world.people, walk.callers["owner"]
    assert leaver.send("GET", "/notifications/").markers
    change_role(people.owner.memberships.get(), actor=people.manager, role=None, reason="Left")
    everyone = who("signed")
    open_markers = {marker for marker, readers in walk.world.secrets.items() if everyone <= readers}
    own_link = walk.filled("/datasets/review/$review/")
    for rule in walk.rules:
        for method in rule.people.keys() - {"HEAD"}:
            if "owner" in rule.people[method]:
                answer = leaver.send(method, rule.url, rule.bodies.get(method))
                assert answer.markers <= open_markers, rule.url
                if not everyone <= rule.people[method] or rule.url == own_link:
                    assert answer.refused and not answer.changed, f"{method} {rule.url}"

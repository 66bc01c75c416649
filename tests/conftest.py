import os
from collections import Counter
from contextlib import ExitStack, closing, contextmanager
from functools import cache

import pytest
from hypothesis import settings

from tests.support.needs import PATIENT, need
from tests.support.servers import Site, scratch_database

pytest.register_assert_rewrite("tests.support.calls", "tests.support.checks")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATABASES = ["sqlite", "postgresql"]


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow"):
        need(PATIENT, "is slow, and runs with PAWSPAN_TEST_SLOW=1")


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip, and not one for each test."""
    reasons = Counter(each.longrepr[2] for each in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.items():
        terminalreporter.write_line(f"{reason} ({count} of the tests)")


@contextmanager
def database_of(kind):
    if kind == "sqlite":
        yield None
        return
    server = need(os.environ.get("PAWSPAN_TEST_DATABASE_URL"), "needs PAWSPAN_TEST_DATABASE_URL")
    with scratch_database(server) as url:
        yield url


@pytest.fixture(params=DATABASES)
def site(request, tmp_path):
    """A new installation with nothing running, whose workers are soon missed."""
    settings = {"worker_timeout_seconds": 2, "helper_processes": 0}
    with database_of(request.param) as url, Site(tmp_path, url, **settings) as made:
        yield made


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    """Gives the server that tests share on a kind of database, starting it on first use."""
    with ExitStack() as stack:

        @cache
        def server_on(kind):
            url = stack.enter_context(database_of(kind))
            made = stack.enter_context(Site(tmp_path_factory.mktemp(kind), url))
            made.serve().worker_pid()
            return made

        yield server_on


@pytest.fixture(params=DATABASES)
def shared(request, running):
    return running(request.param)


@pytest.fixture
def api(shared):
    """A client with a workspace of its own."""
    with closing(shared.processes[0].client(shared.new_key())) as client:
        yield client


@pytest.fixture
def anonymous(shared):
    with closing(shared.processes[0].client(None)) as client:
        yield client


@pytest.fixture(scope="session")
def public(running):
    """A client with no key, for answers that no database has a part in."""
    with closing(running("sqlite").processes[0].client(None)) as client:
        yield client

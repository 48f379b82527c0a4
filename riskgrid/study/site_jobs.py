"""Stages that need the whole site, as jobs for a cluster, whose workers are sent it once."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from riskgrid.engine.workers import current_cluster
from riskgrid.hazards.methodology import Table
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.site.description import Site, SiteWithResults, citations_of, methodology_of
from riskgrid.site.registered_models import RegisteredEffect

Result = TypeVar("Result")


def is_portable(site: Site) -> bool:
    """Whether workers know all its models. They can evaluate a registered one, but not name it."""
    effects = (effect for group in outcomes_of(site) for effect in group.effects)
    return not any(isinstance(effect, RegisteredEffect) for effect in effects)


def send_site(site: Site) -> None:
    """Give a cluster the site as it has been expanded, so that later jobs need only name it."""
    if (cluster := current_cluster()) and is_portable(site):
        citations_of(site)  # They are found by the identity of numbers, which a pickle loses.
        cluster.share(SiteWithResults(site))


def start_site_job(
    site: Site, work: Callable[..., Result], *arguments: Any
) -> Callable[[], Result]:
    """As `start_job` for `work(site, *arguments)`, after `send_site`, but never in a helper."""
    if not ((cluster := current_cluster()) and is_portable(site)):
        return partial(work, site, *arguments)
    consulted = methodology_of(site).consulted
    wait = cluster.start(_work_on_site, site, frozenset(consulted), work, *arguments)

    def result() -> Result:
        found, more = wait()
        consulted.update(more)
        return found

    return result


def _work_on_site(
    site: Site, consulted: frozenset[tuple[Table, str]], work: Callable[..., Result], *more: Any
) -> tuple[Result, frozenset[tuple[Table, str]]]:
    """The report lists all values that the results rest on, whichever process has read them."""
    methodology_of(site).consulted.update(consulted)
    return work(site, *more), frozenset(methodology_of(site).consulted)


def call_on_worker(site: Site, work: Callable[..., Result], *arguments: Any) -> Result:
    """`work(*arguments)` on a worker that has the site, and keeps the footprints that it fits."""
    return start_site_job(site, _call, work, *arguments)()


def _call(site: Site, work: Callable[..., Result], *arguments: Any) -> Result:
    return work(*arguments)

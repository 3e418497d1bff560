"""The manifest that a project's campaign records, or follows offline."""

from collections.abc import Iterator
from contextlib import contextmanager

from sbo.project.load import Project
from solvers.cache import Manifest, Store
from solvers.editions import EDITION, Rules, following


def campaign_key(project: Project, edition: int) -> str:
    return f"{project.key}, edition {edition}"


@contextmanager
def campaign_manifest(
    store: Store, project: Project, offline: bool
) -> Iterator[tuple[Manifest, Project]]:
    """Each edition has a manifest of its own, so a new run leaves an earlier one whole.

    Offline, a campaign that only an earlier edition finished runs under that edition's rules.
    """
    manifest = Manifest(store, campaign_key(project, EDITION), project.name, offline)
    rules: Rules = {}
    if offline and not manifest.is_finished:
        from sbo.legacy.rerun import earlier_campaign

        manifest, project, rules = earlier_campaign(store, project) or (manifest, project, rules)
    with following(rules):
        yield manifest, project

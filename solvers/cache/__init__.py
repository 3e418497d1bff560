"""The content-addressed store of finished runs."""

from solvers.cache.manifest import Manifest
from solvers.cache.store import Store

__all__ = ["Manifest", "Store"]

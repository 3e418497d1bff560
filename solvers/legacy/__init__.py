"""Frozen code that finds the cache addresses of earlier releases. Only offline reruns import it."""

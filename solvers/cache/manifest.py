"""What one campaign chose and which entries it used, so that it can be repeated offline."""

import hashlib
import os
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.cache.entry import ADDRESS, Damaged, Key, damage_reported, seal, unseal
from solvers.cache.store import Store
from solvers.errors import CacheError, DataWarning, SboError, SimulationError
from solvers.files.atomic import write_file

# Format 1 has neither `requests` nor `finished`.
FORMAT = 2


@dataclass(frozen=True)
class Record:
    """A manifest as stored. `choices` are named "label #occurrence"."""

    campaign_key: str
    name: str
    entries: dict[str, str]  # From address to solver identity.
    choices: dict[str, dict[str, Any]]
    # From a request's hash to the address of its entry, or to None if its run failed.
    requests: dict[str, str | None] = field(default_factory=dict)
    finished: bool = False
    format: int = FORMAT

    @property
    def id(self) -> str:
        return hashlib.sha256(self.campaign_key.encode()).hexdigest()[:16]

    @property
    def keys(self) -> list[Key]:
        return [Key(address, identity) for address, identity in self.entries.items()]

    def file(self, store: Store) -> Path:
        return store.campaigns / f"{self.id}.json"

    def encode(self) -> bytes:
        fields = {"format": self.format, **vars(self)}
        if self.format == 1:
            del fields["requests"], fields["finished"]
        return seal(fields)

    @classmethod
    def decode(cls, content: bytes) -> "Record":
        with damage_reported():
            fields = unseal(content, FORMAT)
            entries = {address: str(identity) for address, identity in fields["entries"].items()}
            if not all(ADDRESS.fullmatch(address) for address in entries):
                raise Damaged("it lists an address that is not a SHA-256")
            requests = dict(fields["requests"]) if fields["format"] > 1 else {}
            if set(requests.values()) - {None, *entries}:
                raise Damaged("it lists a request without its entry")
            for choice in fields["choices"].values():
                _to_array(choice)
            key, name = str(fields["campaign_key"]), str(fields["name"])
            "".join([key, *entries.values()]).encode()  # JSON can hold half a character.
            finished = bool(fields.get("finished", True))
            return cls(key, name, entries, fields["choices"], requests, finished, fields["format"])


class Manifest:
    """Records a campaign's path, and with `offline` follows the recorded one.

    `campaign_key` stands for all that decides the campaign, and holds no path or date. `name` is
    what `sbo cache export` calls it. As a context it is saved at the end, also after a failure.
    """

    def __init__(self, store: Store, campaign_key: str, name: str, offline: bool = False) -> None:
        self.store = store
        self.offline = offline
        self._record = Record(campaign_key, name, {}, {})
        self._earlier = self._load()
        self._occurrences: Counter[str] = Counter()
        self._choosing = False
        self._last_followed: str | None = None

    def __enter__(self) -> "Manifest":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        # A dry run uses no entry.
        self._record = replace(self._record, finished=error is None and bool(self._record.entries))
        self.save()
        # Only the stage that asked for a choice knows the shape that it should have.
        misfit = isinstance(error, ValueError | LookupError | TypeError)
        if misfit and self._last_followed and not isinstance(error, SboError):
            raise CacheError(
                f"{self._record.file(self.store)}: this manifest does not fit the campaign, at or "
                f'before its choice "{self._last_followed}" ({type(error).__name__}: {error}). '
                "Import the campaign's bundle again, or leave out --offline."
            ) from error

    @property
    def is_finished(self) -> bool:
        """Whether that campaign had run to its end."""
        return self._earlier is not None and self._earlier.finished

    def choose(self, label: str, compute: Callable[[], ArrayLike]) -> np.ndarray:
        """An optimiser's decision: `compute()`, or offline the array that it gave before.

        A label may come again: its occurrences are told apart by their order.
        """
        if self._choosing:  # A replay skips the outer choice, and so never asks for this one.
            return np.array(compute())
        self._occurrences[label] += 1
        name = f"{label} #{self._occurrences[label]}"
        if self.offline and self._earlier and name in self._earlier.choices:
            choice, self._last_followed = self._earlier.choices[name], name
        else:
            self._choosing = True
            try:
                choice = _from_array(np.asarray(compute()))
            finally:
                self._choosing = False
        self._record.choices[name] = choice
        return _to_array(choice)

    @property
    def predates_hashes(self) -> bool:
        """Whether the stored campaign knows its entries by their addresses alone."""
        return self._earlier is not None and self._earlier.format == 1

    def use(self, key: Key, request_hash: str | None = None) -> None:
        self._record.entries[key.address] = key.identity
        if request_hash is not None:
            self._record.requests[request_hash] = key.address

    def note_failure(self, request_hash: str | None) -> None:
        """An optimiser steps round a design that fails, so an offline rerun must see it fail."""
        if request_hash is not None:
            self._record.requests.setdefault(request_hash, None)

    def identities(self) -> tuple[str, ...]:
        """The solvers that answered this campaign so far, with their versions."""
        return tuple(sorted(set(self._record.entries.values())))

    def used_before(self, address: str) -> Key | None:
        if self._earlier and address in self._earlier.entries:
            return Key(address, self._earlier.entries[address])
        return None

    def answer_to(self, request_hash: str | None) -> Key | None:
        """The entry that answered this request before, whatever mesh it would get today."""
        if self._earlier is None or request_hash not in self._earlier.requests:
            return None
        if (address := self._earlier.requests[request_hash]) is None:
            raise SimulationError("this run failed when the campaign was made.")
        return self.used_before(address)

    def save(self) -> None:
        """Write the manifest. A rerun that stopped early does not shorten the one that is there."""
        record, stored = self._record, self._load()
        if stored and self.offline and self.predates_hashes:
            record = stored  # The release that wrote it can then still read it.
        elif stored and _same_path(stored, record):
            record = _merged(stored, record)
        if record == stored:
            with suppress(OSError):
                os.utime(record.file(self.store))  # `export` takes the campaign that ran last.
            return
        # A campaign that failed before its first run, as for want of a solver, replaces nothing.
        if not record.entries and (not record.choices or (stored and stored.entries)):
            return
        try:
            with self.store.writing():
                write_file(record.file(self.store), record.encode())
        except CacheError as error:  # The results are good without it.
            warnings.warn(f"The manifest was not saved. {error}", DataWarning, stacklevel=2)

    def _load(self) -> Record | None:
        path = self._record.file(self.store)
        try:
            return Record.decode(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (Damaged, OSError) as error:
            message = f"{path}: this manifest is ignored, and will be written again: {error}."
            warnings.warn(message, DataWarning, stacklevel=1)
            return None


def _same_path(one: Record, other: Record) -> bool:
    shared = one.choices.keys() & other.choices.keys()
    return all(one.choices[name] == other.choices[name] for name in shared)


def _merged(stored: Record, new: Record) -> Record:
    """Both records, less the entries whose requests have all been answered on another mesh."""
    requests = stored.requests | new.requests
    superseded = set(stored.requests.values()) - set(requests.values())
    kept = {address: each for address, each in stored.entries.items() if address not in superseded}
    choices, finished = stored.choices | new.choices, stored.finished or new.finished
    return Record(new.campaign_key, new.name, kept | new.entries, choices, requests, finished)


def _from_array(array: np.ndarray) -> dict[str, Any]:
    """Python's shortest text for a number reads back to the same bits."""
    if array.dtype.kind not in "biufc":
        raise TypeError(f"a choice is an array of numbers, not of {array.dtype}")
    flat = array.flatten()
    if array.dtype.kind == "c":
        flat = flat.view(flat.real.dtype)
    values = [repr(value + 0 if array.dtype.kind == "b" else value) for value in flat.tolist()]
    return {"dtype": array.dtype.name, "shape": list(array.shape), "values": " ".join(values)}


def _to_array(choice: dict[str, Any]) -> np.ndarray:
    dtype = np.dtype(choice["dtype"])
    number = {"b": int, "i": int, "u": int, "f": float, "c": float}[dtype.kind]
    values = [number(text) for text in choice["values"].split()]
    return np.array(values, np.empty(0, dtype).real.dtype).view(dtype).reshape(choice["shape"])

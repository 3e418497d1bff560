"""The format of one stored run: an npz file that also holds entry.json, with a checksum."""

import hashlib
import io
import json
import math
import re
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from solvers.errors import SimulationError
from solvers.model import Cost, Request, Response
from solvers.results.power import PowerBudget
from solvers.results.responses import FarField

FORMAT = 1
HEADER = "entry.json"
MAX_ENTRY_BYTES = 2**31
ADDRESS = re.compile(r"[0-9a-f]{64}")
WAVES = ("frequencies_hz", "incident", "reflected")
FIELD = ("frequencies_hz", "theta_deg", "phi_deg", "e_theta", "e_phi")
POWER = tuple(PowerBudget.__dataclass_fields__)


class Damaged(Exception):
    """A stored file is not what was written."""


class NewerFormat(Damaged):
    """A stored file is sound, perhaps, but a later release wrote it."""


@dataclass(frozen=True)
class Key:
    """`address` stands for the solver's input, and `identity` for who answered."""

    address: str
    identity: str

    @property
    def name(self) -> str:
        # The format is in the name, so that releases can share a store.
        solver = hashlib.sha256(f"{FORMAT} {self.identity}".encode()).hexdigest()
        return f"{self.address}-{solver[:16]}"


@dataclass(frozen=True)
class Header:
    """What an entry is, and what it cost. `created` is in seconds since 1970."""

    key: Key
    antenna: str
    label: str
    cost: Cost
    created: float


def address_of(canonical_input: bytes) -> str:
    return hashlib.sha256(canonical_input).hexdigest()


def encode(key: Key, request: Request, response: Response) -> bytes:
    arrays = {name: np.asarray(getattr(response, name)) for name in WAVES}
    if response.far_field is not None:
        arrays |= {f"far_{name}": np.asarray(getattr(response.far_field, name)) for name in FIELD}
    if response.power is not None:
        arrays |= {f"power_{name}": np.asarray(getattr(response.power, name)) for name in POWER}
    try:
        _check_arrays(arrays)
    except Damaged as error:
        raise SimulationError(f"the solver's answer is unusable: {error}.") from error
    members = {f"{name}.npy": _to_npy(array) for name, array in arrays.items()}
    fields = {
        "format": FORMAT,
        "address": key.address,
        "identity": key.identity,
        "antenna": request.antenna,
        "label": request.label,
        "created": time.time(),
        "seconds": float(response.cost.seconds),
        "cells": int(response.cost.cells),
        "memory_bytes": int(response.cost.memory_bytes),
        "notes": list(response.notes),
        "arrays": {name: hashlib.sha256(data).hexdigest() for name, data in members.items()},
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in {HEADER: seal(fields), **members}.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return buffer.getvalue()


def decode(content: bytes) -> tuple[Header, Response]:
    """Raises Damaged unless every checksum holds."""
    with damage_reported(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        fields = unseal(read_member(archive, HEADER))
        arrays = {}
        for name, checksum in fields["arrays"].items():
            data = read_member(archive, name)
            if hashlib.sha256(data).hexdigest() != checksum:
                raise Damaged(f"{name} does not match its checksum")
            arrays[name.removesuffix(".npy")] = _from_npy(data)
        _check_arrays(arrays)
        header = _header(fields)
        far_field = power = None
        if "far_e_theta" in arrays:
            far_field = FarField(**{name: arrays[f"far_{name}"] for name in FIELD})
        if "power_radiated" in arrays:
            power = PowerBudget(**{name: arrays[f"power_{name}"] for name in POWER})
        frequencies_hz, incident, reflected = (arrays[name] for name in WAVES)
        notes = tuple(map(str, fields["notes"]))
        return header, Response(
            frequencies_hz, incident, reflected, far_field, header.cost, notes, power
        )


def read_header(path: Path) -> Header:
    """The header alone, without reading or checking the arrays."""
    with path.open("rb") as stream, damage_reported(), zipfile.ZipFile(stream) as archive:
        return _header(unseal(read_member(archive, HEADER)))


def seal(fields: Mapping[str, Any]) -> bytes:
    """JSON with a checksum of its own content."""
    return json.dumps({**fields, "sha256": _checksum(fields)}, indent=1).encode()


def unseal(content: bytes, newest_format: int = FORMAT) -> dict[str, Any]:
    with damage_reported():
        fields: dict[str, Any] = json.loads(content)
        if fields.pop("sha256") != _checksum(fields):
            raise Damaged("it does not match its checksum")
        if fields["format"] not in range(1, newest_format + 1):
            raise NewerFormat(f"it has format {fields['format']!r}, which needs a newer release")
        return fields


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """We never compress, so nothing that we read can be larger than its file."""
    member = archive.getinfo(name)
    if member.compress_type != zipfile.ZIP_STORED or member.file_size > MAX_ENTRY_BYTES:
        raise Damaged(f"{name} is compressed, or larger than {MAX_ENTRY_BYTES // 2**30} GiB")
    return archive.read(member)


@contextmanager
def damage_reported() -> Iterator[None]:
    """The zip, JSON and npy readers meet broken bytes with nearly every kind of exception."""
    try:
        yield
    except (Damaged, MemoryError):
        raise
    except Exception as error:
        raise Damaged(f"it cannot be read ({type(error).__name__}: {error})") from error


def _checksum(fields: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def _header(fields: Mapping[str, Any]) -> Header:
    if not ADDRESS.fullmatch(fields["address"]):
        raise Damaged("its address is not a SHA-256")
    key = Key(fields["address"], str(fields["identity"]))
    cost = Cost(float(fields["seconds"]), int(fields["cells"]), int(fields["memory_bytes"]))
    return Header(key, str(fields["antenna"]), str(fields["label"]), cost, float(fields["created"]))


def _check_arrays(arrays: Mapping[str, np.ndarray]) -> None:
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise Damaged(f"{name} holds values that are not finite")
    waves = arrays["incident"].shape
    if waves[:-1] != arrays["frequencies_hz"].shape or arrays["reflected"].shape != waves:
        raise Damaged("its waves are not shaped (frequency, port)")
    if "far_e_theta" in arrays:
        grid = tuple(arrays[f"far_{name}"].size for name in FIELD[:3])
        if not arrays["far_e_theta"].shape == arrays["far_e_phi"].shape == grid:
            raise Damaged("its far field is not shaped (frequency, θ, φ)")


def _to_npy(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, np.ascontiguousarray(array), (1, 0), allow_pickle=False)
    return buffer.getvalue()


def _from_npy(data: bytes) -> np.ndarray:
    """Unlike np.load, this allocates no more than the file holds, whatever its header claims."""
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "iufc" or fortran_order:
        raise Damaged("it holds something other than plain arrays of numbers")
    return np.frombuffer(data, dtype, math.prod(shape), stream.tell()).reshape(shape).copy()

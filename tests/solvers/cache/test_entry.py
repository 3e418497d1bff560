import hashlib
import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks.stand_in import StandInSolver, requests
from solvers.cache.entry import Damaged, Key, NewerFormat, decode, encode, seal, unseal
from solvers.errors import SimulationError
from solvers.model import Response

KEY = Key("ab" * 32, "solver 1")
RESPONSE = StandInSolver(Path()).response(0.25, seconds=1.5)
CONTENT = encode(KEY, requests(1)[0], RESPONSE)


def rewritten(change):
    """The entry with changed members and true checksums, as another program might write it."""
    with zipfile.ZipFile(io.BytesIO(CONTENT)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    fields = unseal(members.pop("entry.json"))
    change(fields, members)
    fields["arrays"] = {name: hashlib.sha256(data).hexdigest() for name, data in members.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in {"entry.json": seal(fields), **members}.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@given(st.data(), st.sampled_from(["complex64", "complex128"]))
def test_waves_come_back_bit_for_bit(data, dtype):
    finite = {"allow_nan": False, "allow_infinity": False}
    waves = data.draw(arrays(dtype, (2, 3), elements=finite)).T
    _, response = decode(encode(KEY, requests(1)[0], Response(np.arange(3.0), waves, waves)))
    assert response.reflected.dtype == waves.dtype
    assert response.reflected.tobytes() == waves.tobytes()
    assert response.far_field is None


def test_numpy_and_json_alone_can_read_an_entry():
    with np.load(io.BytesIO(CONTENT), allow_pickle=False) as stored:
        assert np.array_equal(stored["far_e_theta"], RESPONSE.far_field.e_theta)
        fields = json.loads(stored["entry.json"])
    assert (fields["format"], fields["label"], fields["seconds"]) == (1, "design 1", 1.5)


def test_no_changed_byte_changes_the_answer_unnoticed():
    header, noticed = decode(CONTENT)[0], 0
    for place in range(0, len(CONTENT), 3):
        changed = bytearray(CONTENT)
        changed[place] ^= 0x11
        try:
            same_header, response = decode(bytes(changed))
        except Damaged:
            noticed += 1
            continue
        assert same_header == header
        assert np.array_equal(response.reflected, RESPONSE.reflected)
        assert np.array_equal(response.far_field.e_theta, RESPONSE.far_field.e_theta)
    assert noticed > len(CONTENT) / 4


@given(st.integers(0, len(CONTENT) - 1))
def test_a_cut_entry_is_damaged(length):
    with pytest.raises(Damaged):
        decode(CONTENT[:length])


def test_pickled_arrays_are_refused():
    pickled = io.BytesIO()
    np.save(pickled, np.array([{"a": 1}]), allow_pickle=True)
    content = rewritten(lambda _, members: members.update({"incident.npy": pickled.getvalue()}))
    with pytest.raises(Damaged, match="plain arrays"):
        decode(content)


def test_an_array_that_claims_terabytes_is_refused():
    claim = io.BytesIO()
    header = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(claim, header)
    with pytest.raises(Damaged):
        decode(rewritten(lambda _, members: members.update({"incident.npy": claim.getvalue()})))


def test_an_address_cannot_be_a_path():
    with pytest.raises(Damaged, match="address"):
        decode(rewritten(lambda fields, _: fields.update(address="../../outside")))


def test_a_later_format_is_named():
    with pytest.raises(NewerFormat, match="format 2"):
        decode(rewritten(lambda fields, _: fields.update(format=2)))


@pytest.mark.parametrize("reflected", [np.full((2, 1), np.nan), np.ones((3, 1))])
def test_an_unusable_answer_is_never_encoded(reflected):
    with pytest.raises(SimulationError, match="unusable"):
        encode(KEY, requests(1)[0], replace(RESPONSE, reflected=reflected))

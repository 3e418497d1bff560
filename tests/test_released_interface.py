"""What release 0.1 (commit 8273bfd) offered still exists, and takes the same arguments.

The list, `fixtures/interface-0.1.json`, never changes. To make one for a later release, run this
file as a script with that release first on PYTHONPATH.
"""

import ast
import inspect
import json
import re
import sys
import typing
from importlib import import_module
from pathlib import Path

import pytest
import typer.main
from pydantic import BaseModel

import sbo
from sbo.cli import app

LIST = Path(__file__).parent / "fixtures" / "interface-0.1.json"
MARKS = {"POSITIONAL_ONLY": "/", "KEYWORD_ONLY": ":", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}


def arguments(function):
    """As text: `a` by position or name, `/a` by position, `:a` by name, and `a=` optional."""
    return " ".join(
        MARKS.get(each.kind.name, "") + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    )


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).partition(".")[0] in ("sbo", "solvers")


def members(name, cls):
    """Methods with their arguments, and attributes with None."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        found |= dict.fromkeys([*inspect.get_annotations(base), *vars(base)])
        for node in ast.walk(ast.parse(inspect.getsource(base))):
            is_stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if is_stored and ast.unparse(node.value) == "self":
                found[node.attr] = None
    for member in found:
        if inspect.isfunction(value := getattr(cls, member, None)) or inspect.ismethod(value):
            found[member] = arguments(value)
    return {f"{name}.{key}": found[key] for key in found if not key.startswith("_")}


def returned_class(function):
    """The class of ours that a function returns, alone or in a list."""
    written = inspect.get_annotations(function).get("return")
    scope = vars(sys.modules[function.__module__])
    if isinstance(written, str):
        candidates = [scope.get(word) for word in re.findall(r"\w+", written)]
    else:
        candidates = [written, *typing.get_args(written)]
    return next((each for each in candidates if inspect.isclass(each) and is_ours(each)), None)


def python_names():
    found = {}
    for package in map(import_module, ("sbo", "solvers", "sbo.plots")):
        for short in package.__all__:
            name, thing = f"{package.__name__}.{short}", getattr(package, short)
            found[name] = None
            if isinstance(thing, dict):
                found |= dict.fromkeys(f"{name}[{key}]" for key in thing)
            elif inspect.isclass(thing):
                found |= members(name, thing)
                if inspect.isfunction(thing.__init__):
                    found[name] = arguments(thing.__init__)
            elif callable(thing):
                found[name] = arguments(thing)
                if result := returned_class(thing):
                    found |= members(f"{name}()", result)
    return found


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in choices(inner)]


def tables_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for inner in typing.get_args(annotation) for table in tables_in(inner)]


def project_keys(table=None, prefix=""):
    """Each key, as one argument, and each word that it may take."""
    found, table = {}, table or type(sbo.load_project("planar-10x10").settings)
    if (solver := table.model_fields.get("solver")) and len(choices(solver.annotation)) == 1:
        prefix = f"{prefix[:-1]}({choices(solver.annotation)[0]})."
    for name, field in table.model_fields.items():
        found[prefix + name] = "value" if field.is_required() else "value="
        found |= dict.fromkeys(f"{prefix}{name} = {word}" for word in choices(field.annotation))
        for inner in tables_in(field.annotation):
            found |= project_keys(inner, f"{prefix}{name}.")
    return found


def commands(command=None, name="sbo"):
    command = command or typer.main.get_command(app)
    words = [
        (":" if each.param_type_name == "option" else "") + word + "=" * (not each.required)
        for each in sorted(command.params, key=lambda each: each.param_type_name)
        for word in each.opts
    ]
    found = {name: " ".join(words)}
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return found


PARTS = {"python": python_names, "project file": project_keys, "command line": commands}


def still_takes(old, new):
    """Whether every call that fitted the arguments `old` fits `new`, with the same meaning."""
    old, new = old.split(), new.split()
    bare = [word.rstrip("=") for word in new]
    by_position = [word.rstrip("=") for word in old if word[0] not in ":*"]
    if bare[: len(by_position)] != by_position:
        return False
    # An argument that went by name alone may come to go by position too.
    named = [word.lstrip(":") for word in new]
    rest = (word.lstrip(":") for word in old[len(by_position) :])
    required = [word.lstrip(":") for word in old if not word.endswith("=")]
    return all(word in named or f"{word}=" in named for word in rest) and all(
        word.endswith("=") or word.startswith("*") or word in required for word in named
    )


@pytest.mark.parametrize("part", PARTS)
def test_all_that_was_released_still_works(part):
    released, today = json.loads(LIST.read_text("utf-8"))[part], PARTS[part]()
    assert not [name for name in released if name not in today], "these are gone"
    changed = {
        name: f"was ({old}), is ({today[name]})"
        for name, old in released.items()
        if old is not None and (today[name] is None or not still_takes(old, today[name]))
    }
    assert not changed


def test_no_released_table_needs_a_new_key():
    released = json.loads(LIST.read_text("utf-8"))["project file"]
    tables = {key.rpartition(".")[0] for key in released}
    needed = [
        key for key, need in project_keys().items() if need == "value" and key not in released
    ]
    assert not [key for key in needed if key.rpartition(".")[0] in tables]


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("a b= :c=", True),
        ("a= b= d= :c= :e=", True),
        ("a b= c=", True),
        ("b= a :c=", False),
        ("a d= b= :c=", False),
        ("a b :c=", False),
        ("a :b= :c=", False),
        ("a b=", False),
        ("a b= :c", False),
        ("a b= :c= :d", False),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(new, fits):
    assert still_takes("a b= :c=", new) is fits


if __name__ == "__main__":
    print(json.dumps({part: listed() for part, listed in PARTS.items()}, indent=1))

"""Every public argument is documented and typed, and every limit and measure shows its formula."""

import ast
import dataclasses
import doctest
import inspect
import re
import textwrap
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from docs.tools.docstrings import ENTRY, entries

_QUOTED = r'"[^"]+"(?: \([^)]*\))?'
# A figure's entry has one of these, unless the prose speaks for all. Some have no dimension.
_UNIT = (
    r"fraction|percent|\bbp\b|basis point|per 100|year|\bdays\b|second|byte|\bface\b|money|currency"
    r"|\bunits?\b|share|probabilit|chance|multiple|correlation|between|\blog\b|weight"
)


def is_ours(module):
    return module.split(".")[0] in cf.PACKAGES


@cache
def tree(thing):
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def is_choice(name, meaning, body):
    """Whether the manual lists the words that it takes, or the code compares it with some."""
    listed = re.search(rf"{_QUOTED},? or {_QUOTED}", " ".join(meaning.split()))
    if listed and not re.search("such as|column", meaning):
        return True
    return bool(re.search(rf"\b{name} not in [({{]'\w+', '", body))


def faults_of(title, doc, arguments, body):
    """`arguments` are annotations by name. One or two may be named in a sentence, in backticks."""
    meanings = entries(doc)
    named = [name for name in arguments if name != "return" and not name.startswith("_")]
    if not doc:
        yield f"{title} has no docstring"
    for name in named:
        if name not in meanings and not (len(named) <= 2 and re.search(rf"`\**{name}\b", doc)):
            yield f"{title} does not document {name}"
    for name, annotation in arguments.items():
        if re.search(r"\bAny\b", annotation) and not name.startswith("_"):
            yield f"{title} has Any for {name}"
        is_figure = name in meanings and re.search(r"\bfloat\b", annotation)
        said_of_all = re.search("fraction|per 100", ENTRY.sub("", doc))
        if is_figure and not said_of_all and not re.search(_UNIT, f"{name} {meanings[name]}"):
            yield f"{title} gives no unit for {name}"
        if set(annotation.split(" | ")) - {"None"} == {"str"} and is_choice(
            name, meanings.get(name, ""), body
        ):
            yield f"{title} needs a Literal for {name}"


def faults_of_function(title, function, doc):
    node = tree(inspect.unwrap(function))
    given = [x for x in ast.walk(node.args) if isinstance(x, ast.arg)]
    arguments = {x.arg: x.annotation for x in given if x.arg not in ("self", "cls")}
    arguments["return"] = node.returns
    texts = {name: ast.unparse(x) if x else "Any" for name, x in arguments.items()}
    return faults_of(title, doc, texts, ast.unparse(node))


def methods(kind):
    """Each public method and property, with the class that defines it."""
    for name in dir(kind):
        owner = next((base for base in kind.__mro__ if name in vars(base)), object)
        member = vars(owner).get(name)
        member = member.func if isinstance(member, cached_property) else member
        member = getattr(member, "fget", None) or getattr(member, "__func__", member)
        if inspect.isfunction(member) and (name[0] != "_" or name in ("__init__", "__new__")):
            yield owner, name, member


def faults_of_class(kind, checked):
    """An argument may be documented by the class, or by the base that it comes from."""
    bases = [base for base in kind.__mro__ if is_ours(base.__module__)] or [kind]
    doc = "\n".join(ast.get_docstring(tree(base)) or "" for base in bases)
    if dataclasses.is_dataclass(kind):
        taken = {field.name for field in dataclasses.fields(kind) if field.init}
        fields = {
            line.target.id: ast.unparse(line.annotation)
            for base in reversed(bases)
            for line in tree(base).body
            if isinstance(line, ast.AnnAssign) and line.target.id in taken
            if checked(base.__module__)
        }
        body = "\n".join(ast.unparse(tree(base)) for base in bases)
        yield from faults_of(kind.__name__, doc, fields, body)
    for owner, name, method in methods(kind):
        generated = method.__code__.co_filename.startswith("<")
        if checked(owner.__module__) and not generated:
            own = inspect.getdoc(getattr(kind, name)) or ""
            text = f"{doc}\n{own}" if name[0] == "_" else own
            yield from faults_of_function(f"{owner.__name__}.{name}", method, text)


def faults(thing, checked=is_ours):
    if inspect.isclass(thing):
        return list(faults_of_class(thing, checked))
    if not checked(inspect.unwrap(thing).__module__):
        return []
    return list(faults_of_function(thing.__name__, thing, inspect.getdoc(thing) or ""))


@pytest.mark.parametrize("name", cf.__all__)
def test_arguments_are_documented_and_typed(name):
    found = faults(getattr(cf, name))
    assert not found, "\n".join(found)


def unexplained():
    for kind in (getattr(cf, name) for name in cf.__all__):
        is_kind = inspect.isclass(kind) and {cf.Limit, cf.Measure} & set(kind.__mro__[1:])
        if is_kind:
            text, example, _ = kind.__doc__.partition(">>> ")
            if not re.search(" = |[≤≥Σ√ᵀ]", text):
                yield f"{kind.__name__} has no formula"
            if not example:
                yield f"{kind.__name__} has no example"


def test_every_limit_and_measure_has_a_formula_and_an_example():
    assert not list(unexplained())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:More scenarios are needed")
def test_the_examples_run(tmp_path, monkeypatch):
    """They may take `cf`, `np` and `pd` as imported, and the bonds of `Limit`'s example."""
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE), []
    given = {"cf": cf, "np": np, "pd": pd}
    exec(doctest.script_from_examples(cf.Limit.__doc__), given)
    for name in cf.__all__:
        for example in doctest.DocTestFinder().find(getattr(cf, name), module=False, globs=given):
            runner.run(example, out=report.append)
    assert not report, "".join(report)


@dataclasses.dataclass
class Careless:
    """A limit.

    by: a column, such as "issuer" or "sector".
    basis: "face" or "value".
    side: "buy" or "sell".
    floor: the least spread.
    life: in years.
    """

    by: str
    basis: str | None
    side: Literal["buy", "sell"]
    max: dict[str, Any]
    floor: float
    life: float

    def measure(self, weights, rule: str) -> float:
        """The value at these `weights`."""
        return float(rule not in ("middle", "lowest"))


def test_the_check_finds_each_kind_of_fault():
    assert faults(Careless, lambda module: module == __name__) == [
        "Careless does not document max",
        "Careless needs a Literal for basis",
        "Careless has Any for max",
        "Careless gives no unit for floor",
        "Careless.measure does not document rule",
        "Careless.measure has Any for weights",
        "Careless.measure needs a Literal for rule",
    ]


if __name__ == "__main__":
    everything = (fault for name in cf.__all__ for fault in faults(getattr(cf, name)))
    print(*dict.fromkeys(everything), *unexplained(), sep="\n")

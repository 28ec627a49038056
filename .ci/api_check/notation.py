"""Rustdoc's JSON for types and bounds, as text that only a change of meaning alters."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

Json = Any

PRIVATE = "private::"
"""Begins the name of an item that users cannot name. Its module is left out, so it may move."""


def variant(node: Json) -> tuple[str, Json]:
    """The name and the content of one of rustdoc's enums."""
    if isinstance(node, str):
        return node, None
    [(name, content)] = node.items()
    return name, content


def is_generic(argument: Json) -> bool:
    return "generic" in argument.get("type", {})


def angled(parts: Iterable[str]) -> str:
    text = ", ".join(parts)
    return f"<{text}>" if text else ""


class Notation:
    """Writes within one item. Generic parameters are numbered in the order that they appear.

    A type in `arities` was released with that many parameters. Any later one is left out where it
    is generic, since that covers its default.
    """

    def __init__(self, names: Mapping[int, str], arities: Mapping[str, int]) -> None:
        self.names = names
        self.arities = arities
        self.parameters: dict[str, str] = {}

    def nested(self) -> "Notation":
        inner = Notation(self.names, self.arities)
        inner.parameters = dict(self.parameters)
        return inner

    def parameter(self, name: str) -> str:
        if name in ("'static", "'_"):
            return name
        sigil = "'" if name.startswith("'") else "T"
        return self.parameters.setdefault(name, f"{sigil}{len(self.parameters)}")

    def name(self, path: Json) -> str:
        return self.names.get(path["id"], PRIVATE + path["path"].split("::")[-1])

    def path(self, path: Json) -> str:
        name = self.name(path)
        if path["args"] is None:
            return name
        kind, args = variant(path["args"])
        if kind == "parenthesized":
            return name + self.call(args["inputs"], args["output"])
        given = list(args["args"])
        while len(given) > self.arities.get(name, len(given)) and is_generic(given[-1]):
            given.pop()
        return name + angled([*map(self.argument, given), *self.constraints(args)])

    def argument(self, node: Json) -> str:
        match variant(node):
            case "type", inner:
                return self.type(inner)
            case "lifetime", name:
                return self.parameter(name)
            case "const" | "constant", constant:
                return self.constant(constant["expr"])
        raise NotImplementedError(node)

    def constant(self, expression: str) -> str:
        return self.parameters.get(expression, expression)

    def constraints(self, args: Json) -> Iterator[str]:
        for constraint in args["constraints"]:
            kind, binding = variant(constraint["binding"])
            if kind != "equality":
                yield f"{constraint['name']}: {self.sum(binding)}"
            elif not self.is_alias(binding.get("type")):
                yield f"{constraint['name']} = {self.argument(binding)}"

    def is_alias(self, node: Json) -> bool:
        """Whether this is a parameter that only names an associated type, as in `N: X<Y = R>`."""
        return bool(node) and "generic" in node and node["generic"] not in self.parameters

    def call(self, inputs: Iterable[Json], output: Json) -> str:
        arguments = ", ".join(map(self.type, inputs))
        return f"({arguments}) -> {self.type(output) if output else '()'}"

    def signature(self, function: Json) -> str:
        header, sig = function["header"], function["sig"]
        words = [word for word in ("unsafe", "async") if header[f"is_{word}"]]
        if header["abi"] != "Rust":
            words.append(f"extern {header['abi']}")
        return " ".join([*words, "fn"]) + self.call((t for _, t in sig["inputs"]), sig["output"])

    def type(self, node: Json) -> str:
        match variant(node):
            case "resolved_path", path:
                return self.path(path)
            case "generic", name:
                return self.parameter(name)
            case "primitive", name:
                return str(name)
            case "tuple", parts:
                return f"({''.join(self.type(part) + ',' for part in parts)})"
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {self.constant(array['len'])}]"
            case "borrowed_ref", ref:
                lifetime = self.parameter(ref["lifetime"] or "'_")
                return f"&{lifetime} {'mut ' * ref['is_mutable']}{self.type(ref['type'])}"
            case "raw_pointer", pointer:
                return (
                    f"*{'mut' if pointer['is_mutable'] else 'const'} {self.type(pointer['type'])}"
                )
            case "function_pointer", function:
                return self.signature(function)
            case "impl_trait", bounds:
                return f"impl {self.sum(bounds)}"
            case "dyn_trait", dyn:
                traits = sorted(self.path(each["trait"]) for each in dyn["traits"])
                return "dyn " + " + ".join([*traits, self.parameter(dyn["lifetime"] or "'_")])
            case "qualified_path", path:
                return f"{self.type(path['self_type'])}::{path['name']}"
        raise NotImplementedError(node)

    def bound(self, node: Json) -> str:
        match variant(node):
            case "trait_bound", bound:
                return ("?" if bound["modifier"] == "maybe" else "") + self.path(bound["trait"])
            case "outlives", lifetime:
                return self.parameter(lifetime)
            case "use", captured:
                return "use" + angled(self.parameter(variant(each)[1]) for each in captured)
        raise NotImplementedError(node)

    def sum(self, bounds: Json) -> str:
        return " + ".join(sorted(map(self.bound, bounds)))

    def declare(self, name: str, generics: Json) -> str:
        """The list of parameters, with their defaults."""
        parts = []
        for place, parameter in enumerate(generics["params"]):
            kind, details = variant(parameter["kind"])
            is_later = place >= self.arities.get(name, place + 1)
            if details.get("is_synthetic") or (is_later and details.get("default")):
                continue
            text = self.parameter(parameter["name"])
            if kind == "const":
                text += f": {self.type(details['type'])}"
            if default := details.get("default"):
                text += f" = {self.type(default) if kind == 'type' else default}"
            parts.append(text)
        return angled(parts)

    def predicates(self, generics: Json) -> set[str]:
        """Each bound on its own, wherever it was written, and the implied `Sized` too."""
        bounded: list[tuple[Json, Json]] = []
        sized = set()
        for parameter in generics["params"]:
            kind, details = variant(parameter["kind"])
            subject = {"generic": parameter["name"]}
            if kind == "type" and parameter["name"] in self.parameters:
                bounded.append((subject, details["bounds"]))
                sized.add(self.type(subject))
            elif kind == "lifetime":
                bounded.append((subject, [{"outlives": each} for each in details["outlives"]]))
        for predicate in generics["where_predicates"]:
            match variant(predicate):
                case "bound_predicate", inner:
                    bounded.append((inner["type"], inner["bounds"]))
                case "lifetime_predicate", inner:
                    outlived = [{"outlives": each} for each in inner["outlives"]]
                    bounded.append(({"generic": inner["lifetime"]}, outlived))
                case _:
                    raise NotImplementedError(predicate)

        pairs = {
            (self.type(subject), self.bound(bound))
            for subject, bounds in bounded
            if not self.is_alias(subject)
            for bound in bounds
        }
        relaxed = {(subject, bound) for subject, bound in pairs if bound.startswith("?")}
        sized -= {subject for subject, _ in relaxed}
        pairs |= {(subject, "core::marker::Sized") for subject in sized}
        return {f"{subject}: {bound}" for subject, bound in pairs - relaxed}

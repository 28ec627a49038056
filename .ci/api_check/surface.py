"""A crate's public API, from rustdoc's JSON, as what it offers and what it demands."""

from collections import defaultdict
from collections.abc import Iterable

from notation import PRIVATE, Json, Notation, variant

UNSTABLE_TRAITS = ("core::marker::Freeze", "core::marker::UnsafeUnpin", "core::clone::TrivialClone")


class Surface:
    """A later version may add to `offers`, and take from each item's `demands`.

    An item with several paths goes by one that was `released`, if it has any.
    """

    def __init__(self, crate: Json, released: "Surface | None" = None) -> None:
        preferred = released.paths if released else {}
        self.released_arities = released.arities if released else {}
        self.arities: dict[str, int] = {}
        self.offers: set[str] = set()
        self.demands: dict[str, set[str]] = {}
        self.paths: dict[str, int] = {}
        self.index = {int(key): item for key, item in crate["index"].items()}
        self.names = {
            int(key): "::".join(entry["path"])
            for key, entry in crate["paths"].items()
            if entry["crate_id"] != 0
        }

        root = self.index[crate["root"]]
        self.find_paths(root, root["name"])
        local = defaultdict(list)
        for path, key in self.paths.items():
            if key not in self.names:
                local[key].append(path)
        for key, paths in local.items():
            self.names[key] = min(paths, key=lambda path: (path not in preferred, len(path), path))

        self.offers |= {f"{path} names {self.names[key]}" for path, key in self.paths.items()}
        for key in local:
            self.add_item(
                self.names[key], self.index[key], Notation(self.names, self.released_arities)
            )
        for item in self.index.values():
            if item["crate_id"] == 0 and "impl" in item["inner"]:
                self.add_impl(item["inner"]["impl"])

    def items(self, keys: Iterable[int]) -> list[Json]:
        return [self.index[key] for key in keys]

    def find_paths(self, module: Json, prefix: str) -> None:
        for item in self.items(module["inner"]["module"]["items"]):
            use = item["inner"].get("use")
            if use and use["is_glob"]:
                self.find_paths(self.index[use["id"]], prefix)
                continue
            name, key = (use["name"], use["id"]) if use else (item["name"], item["id"])
            self.paths[f"{prefix}::{name}"] = key
            if key in self.index and "module" in self.index[key]["inner"]:
                self.find_paths(self.index[key], f"{prefix}::{name}")

    def add_item(
        self, name: str, item: Json, outer: Notation, inherited: Iterable[str] = ()
    ) -> None:
        kind, inner = variant(item["inner"])
        notation = outer.nested()
        self.demands[name] = set(inherited)
        parameters = ""
        if isinstance(inner, dict) and "generics" in inner:
            parameters = notation.declare(name, inner["generics"])
            if kind in ("struct", "enum"):
                self.arities[name] = len(inner["generics"]["params"])
            self.demands[name] |= notation.predicates(inner["generics"])
        self.offers.add(f"{kind} {name}{parameters}")
        self.offers |= {f"{name} has {attr}" for attr in item["attrs"] if "repr" in variant(attr)}

        match kind:
            case "function":
                self.offers.add(f"{name} is {notation.signature(inner)}")
                if inner["header"]["is_const"]:
                    self.offers.add(f"{name} is const")
                if inner["sig"]["inputs"] and inner["sig"]["inputs"][0][0] == "self":
                    self.offers.add(f"{name} takes self")
            case "constant" | "static" | "type_alias" | "assoc_const" | "assoc_type":
                if inner["type"]:
                    self.offers.add(f"{name} is {notation.type(inner['type'])}")
            case "struct":
                self.add_fields(name, item, notation)
            case "enum":
                self.add_variants(name, item, notation)
            case "trait":
                self.add_trait(name, inner, notation)
            case "module" | "macro":
                pass
            case _:
                raise NotImplementedError(kind)

    def add_fields(self, name: str, item: Json, notation: Notation) -> None:
        """For a struct or a variant."""
        shape, content = variant(variant(item["inner"])[1]["kind"])
        if isinstance(content, dict):
            keys, hidden = content["fields"], content["has_stripped_fields"]
        else:
            keys = content or []
            hidden = None in keys
        fields = self.items(key for key in keys if key is not None)
        for field in fields:
            kind = notation.type(field["inner"]["struct_field"])
            self.offers.add(f"{name}.{field['name']} is {kind}")
        if not hidden:
            self.add_exhaustive(f"{name} ({shape})", item, fields)

    def add_variants(self, name: str, item: Json, notation: Notation) -> None:
        variants = self.items(item["inner"]["enum"]["variants"])
        castable = all(each["inner"]["variant"]["kind"] == "plain" for each in variants)
        number = 0
        for each in variants:
            path = f"{name}::{each['name']}"
            self.offers.add(f"variant {path}")
            self.add_fields(path, each, notation)
            if given := each["inner"]["variant"]["discriminant"]:
                number = int(given["value"])
            if castable:
                self.offers.add(f"{path} casts to {number}")
            number += 1
        if not item["inner"]["enum"]["has_stripped_variants"]:
            self.add_exhaustive(name, item, variants)

    def add_exhaustive(self, name: str, item: Json, parts: list[Json]) -> None:
        if "non_exhaustive" not in item["attrs"]:
            self.offers.add(f"{name} has exactly {sorted(part['name'] for part in parts)}")

    def add_trait(self, name: str, trait: Json, notation: Notation) -> None:
        notation.parameters["Self"] = "Self"
        supertraits = {f"Self: {notation.bound(bound)}" for bound in trait["bounds"]}
        sealed = any(PRIVATE in bound for bound in supertraits)
        self.offers |= {f"{name} implies {bound}" for bound in supertraits if PRIVATE not in bound}
        if trait["is_dyn_compatible"]:
            self.offers.add(f"{name} is dyn compatible")

        duties = supertraits | ({"unsafe impl"} if trait["is_unsafe"] else set())
        for member in self.items(trait["items"]):
            path = f"{name}::{member['name']}"
            self.add_item(path, member, notation)
            kind, inner = variant(member["inner"])
            default = {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]
            if not inner[default]:
                duties.add(f"an implementation of {member['name']}")
            bounds = {f"{path}: {notation.bound(bound)}" for bound in inner.get("bounds", [])}
            self.offers |= bounds
            duties |= bounds
            if not sealed:
                # Implementations rely on a method's bounds, so these may not loosen either.
                self.offers |= {f"{path} may assume {bound}" for bound in self.demands[path]}
        if not sealed:
            self.offers.add(f"{name} can be implemented")
            self.demands[name] |= duties

    def add_impl(self, impl: Json) -> None:
        # Other crates' blanket impls follow from the impls that are listed.
        if impl["blanket_impl"] or impl["is_negative"]:
            return
        notation = Notation(self.names, self.released_arities)
        subject = notation.type(impl["for"])
        trait = notation.path(impl["trait"]) if impl["trait"] else ""
        if PRIVATE in subject + trait or trait in UNSTABLE_TRAITS:
            return
        notation.parameters["Self"] = subject
        bounds = notation.predicates(impl["generics"])
        if trait:
            subject = f"<{subject} as {trait}>"
            self.offers.add(f"impl {subject}")
            self.demands[subject] = bounds
        for member in self.items(impl["items"]):
            # The trait fixes the signatures of its methods.
            if not trait or "assoc_type" in member["inner"]:
                self.add_item(f"{subject}::{member['name']}", member, notation, bounds)

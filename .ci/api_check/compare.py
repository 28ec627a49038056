"""Fails if a crate breaks its released API:  compare.py RELEASED.json CURRENT.json"""

import json
import sys
from pathlib import Path

from surface import Surface


def load(released: Path, current: Path) -> tuple[Surface, Surface]:
    old = Surface(json.loads(released.read_bytes()))
    return old, Surface(json.loads(current.read_bytes()), released=old)


def breaks(old: Surface, new: Surface) -> list[str]:
    lost = [f"no longer true: {offer}" for offer in old.offers - new.offers]
    added = [
        f"{name} now demands {demand}"
        for name in old.demands.keys() & new.demands.keys()
        for demand in new.demands[name] - old.demands[name]
    ]
    return sorted(lost + added)


def main() -> int:
    released, current = map(Path, sys.argv[1:])
    old, new = load(released, current)
    found = breaks(old, new)
    for line in found:
        print(line)
    print(f"{current.stem}: {len(found)} breaks of {len(old.offers)} released facts")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())

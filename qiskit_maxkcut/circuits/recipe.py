"""Keep what a gate was made from inside its definition, where it survives QPY.

QPY keeps a custom gate's name, angles and definition, and of the definition neither name nor
metadata. It does keep registers, so the recipe is the name of registers that hold no qubit.
"""

import json
from typing import Any

from qiskit.circuit import QuantumCircuit, QuantumRegister

from qiskit_maxkcut.model.files import check_version

RECIPE_VERSION = 2
# Version 2 adds encodings, states, scores and mixers. A recipe without them is still version 1.
_FIRST_FIELDS = {"version", "k", "synthesis", "vertices", "edges", "weights"}
_PREFIX = "maxkcut_recipe"
# QPY gives a register's name at most 65,535 bytes.
_PIECE_LENGTH = 60_000


def attach_recipe(definition: QuantumCircuit, recipe: dict[str, Any]) -> None:
    """Add the registers that spell ``recipe``."""
    version = 1 if recipe.keys() <= _FIRST_FIELDS else RECIPE_VERSION
    text = json.dumps({"version": version} | recipe, separators=(",", ":"))
    for start in range(0, len(text), _PIECE_LENGTH):
        name = f"{_PREFIX} {start} {text[start : start + _PIECE_LENGTH]}"
        definition.add_register(QuantumRegister(0, name))


def read_recipe(definition: QuantumCircuit) -> dict[str, Any]:
    """Undo `attach_recipe`. Raises ValueError if there is none that this release can read."""
    names = [register.name for register in definition.qregs if register.name.startswith(_PREFIX)]
    recipe = json.loads("".join(name.split(" ", 2)[-1] for name in names))
    check_version("The recipe", isinstance(recipe, dict) and recipe.get("version"), RECIPE_VERSION)
    return recipe

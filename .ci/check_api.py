"""Fail if a program written against a release could break: ``python .ci/check_api.py``."""

import sys
from pathlib import Path

import griffe

sys.path.append(str(Path(__file__).parents[1] / "tools"))
from releases import RELEASES, ROOT, has_release, release_folder

# Defaults that gave wrong results or a needless refusal. None now stands for the right one.
CORRECTED_DEFAULTS = {
    ("tune_angles", "approximate"),
    ("sweep", "k"),
    ("sweep", "progress"),
    ("get_backend", "fractional_gates"),
}


def public_api(folder: Path) -> griffe.Module:
    """The package as users see it: the names of its root, and nothing else."""
    package = griffe.load(
        "qiskit_maxkcut", search_paths=[folder], try_relative_path=False, allow_inspection=False
    )
    for member in package.members.values():
        member.public = member.is_alias and member.name != "lazy_loader"
    return package


def is_harmless(breakage: griffe.Breakage) -> bool:
    if breakage.kind is griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT:
        return (breakage.obj.name, breakage.old_value.name) in CORRECTED_DEFAULTS
    # To griffe, the value of an attribute is the source code that sets it.
    return breakage.kind is griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE


def keeps(commit: str) -> bool:
    """Print what breaks since a release, and say whether all is well."""
    if not has_release(commit):
        print(f"The API is NOT checked: this copy lacks commit {commit}. Clone the whole history.")
        return True
    old, new = public_api(release_folder(commit)), public_api(ROOT)
    found = [each for each in griffe.find_breaking_changes(old, new) if not is_harmless(each)]
    for breakage in found:
        print(breakage.explain())
    names = sum(bool(member.public) for member in old.members.values())
    print(f"{len(found)} breaks in the {names} public names of release {commit}")
    return bool(names) and not found


if __name__ == "__main__":
    sys.exit(False in [keeps(commit) for commit in RELEASES])

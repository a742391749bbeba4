"""Fill the marked parts of a Markdown page, and leave the prose between them alone."""

import re
from collections.abc import Callable

import pandas as pd

from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike, check_writable, write_atomically
from qiskit_maxkcut.studies.comparison import Comparison
from qiskit_maxkcut.studies.findings import claims, tables
from qiskit_maxkcut.studies.presets import DEEP_CASES, HIGH_K_CASES

PARTS: dict[str, tuple[str, Callable[[Comparison], str]]] = {
    "claims": ("The paper's claims", claims.claims),
    "crossover": ("Depth 4 against the SDP (bold where the SDP leads)", tables.crossover),
    "mixers": ("The mixers", tables.mixers),
    "depth": ("QAOA at great depth", tables.depth),
    "crossings": ("QAOA against DSatur", lambda data: tables.crossings(data, DEEP_CASES, 2)),
    "fit": ("The paper's fit less the computed value († outside its interval)", tables.fit),
    "high-k-crossings": (
        "QAOA against DSatur at k = 5 and 6",
        lambda data: tables.crossings(data, HIGH_K_CASES, 1),
    ),
    "annealing": ("Annealing (‡ too close to call)", tables.annealing),
    "girth": ("The SDP against girth", tables.girth),
    "gset": ("Max-3-Cut on GSet", tables.gset),
    "leaders": ("QAOA's lead over local algorithms (≈ too close to call)", tables.leaders),
    "local": ("QAOA and the local algorithms", tables.local),
    "sequel": ("The sequel's values at degree 4, with ours in brackets", tables.sequel),
    "large-degree": ("The coefficient at large degree", tables.large_degree),
    "solvers": ("QAOA as a solver", tables.solvers),
}
_END = "<!-- end generated -->"
_PART = re.compile(rf"<!-- generated: ([\w-]+) -->((?:(?!<!-- generated:).)*?){_END}", re.DOTALL)


def read_page(path: PathLike) -> str:
    """The page to fill: the file's text, or a bare page if there is no such file."""
    target = check_writable(path)
    if not target.is_file():
        return "\n".join(
            f"## {title}\n\n<!-- generated: {name} -->{_END}\n"
            for name, (title, _) in PARTS.items()
        )
    try:
        text = target.read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError) as error:
        raise MaxKCutError(f"Cannot read {path} as UTF-8 text: {error}.") from error
    names = [name for name, _ in _PART.findall(text)]
    if not names or len(names) != text.count("<!-- generated:") or not set(names) <= set(PARTS):
        raise MaxKCutError(
            f"{path} exists, so it must mark each part to fill with <!-- generated: NAME --> and "
            f"{_END}, where NAME is one of {', '.join(PARTS)}. Or name a new file."
        )
    return text


def filled_page(page: str, rows: pd.DataFrame) -> str:
    """The page with each marked part made anew from a preset's rows."""
    data = Comparison(rows)
    return _PART.sub(
        lambda part: f"<!-- generated: {part[1]} -->\n\n{PARTS[part[1]][1](data)}\n\n{_END}", page
    )


def write_page(path: PathLike, rows: pd.DataFrame) -> None:
    """Update the marked parts of a page, or write a new one that has them all."""
    write_atomically(path, filled_page(read_page(path), rows))

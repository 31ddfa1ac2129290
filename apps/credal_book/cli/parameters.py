"""A notebook's parameters: its defaults, its profiles, and values typed on the command line."""

import ast
import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml
from nbformat import NotebookNode

PROFILES = ("quick", "paper", "gpu")
_WORDS = {"true": True, "false": False, "none": None, "null": None}


def defaults(notebook: NotebookNode) -> dict[str, Any]:
    """Read the cell tagged ``parameters`` without running it. A computed default counts as None."""
    found: dict[str, Any] = {}
    for cell in notebook.cells:
        if "parameters" not in cell.metadata.get("tags", ()):
            continue
        try:
            statements = ast.parse(cell.source).body
        except SyntaxError as error:
            raise ValueError(
                f"The parameters cell is not plain Python; correct this line: {error.text}"
            ) from None
        for statement in statements:
            match statement:
                case ast.Assign(targets=targets, value=value):
                    for target in targets:
                        found |= _assigned(target, value)
                case ast.AnnAssign(target=target, value=ast.expr() as value):
                    found |= _assigned(target, value)
    return found


def _assigned(target: ast.expr, value: ast.expr) -> dict[str, Any]:
    match target:
        case ast.Name(id=name):
            try:
                return {name: ast.literal_eval(value)}
            except ValueError:
                return {name: None}
        case ast.Tuple(elts=targets):
            values = getattr(value, "elts", [ast.Constant(None)] * len(targets))
            return {k: v for each in map(_assigned, targets, values) for k, v in each.items()}
    return {}


def profile_values(source: Path, profile: str) -> dict[str, Any]:
    """Read a profile from ``params/`` beside the notebook. Without a file, no profile sets any."""
    file = source.parent / "params" / f"{source.stem}.yml"
    profiles: Any = {name: {} for name in PROFILES}
    if file.exists():
        try:
            profiles = yaml.safe_load(file.read_bytes())
        except yaml.YAMLError as error:
            raise ValueError(f"{file} is not valid YAML in UTF-8; correct it.\n{error}") from None
    if not isinstance(profiles, dict) or not all(
        isinstance(values, dict | None) for values in profiles.values()
    ):
        raise ValueError(
            f"{file} must map each profile to its parameters, as 'quick: {{seed: 0}}'."
        )
    if profile not in profiles:
        raise ValueError(f"{source.stem} has no profile {profile!r}. {choices(profile, profiles)}")
    return profiles[profile] or {}


def parse(name: str, text: str, default: Any) -> Any:
    """Convert the text of ``-p NAME VALUE`` to a value of the same kind as the default.

    >>> parse("epsilons", "0.1, 1e-3", [0.0]), parse("device", "1", "cpu")
    ([0.1, 0.001], '1')
    """
    if isinstance(default, str) or name == "path":
        return text
    if isinstance(default, list | tuple) and not text.lstrip().startswith("["):
        text = f"[{text}]"
    try:
        # BaseLoader leaves every scalar as text: YAML's own rules read "no" as False.
        nested = yaml.load(text, yaml.BaseLoader) if text.lstrip()[:1] in ("[", "{") else text
    except yaml.YAMLError:
        raise ValueError(
            f'The parameter {name} got {text!r}; write a list as "[0.1, 0.2]".'
        ) from None
    return convert(name, nested, default)


def convert(name: str, item: Any, default: Any) -> Any:
    """Give the text within a value the default's kind. YAML leaves ``1e-3`` as text, for one."""
    if isinstance(item, list):
        example = default[0] if isinstance(default, list | tuple) and default else default
        return [convert(name, entry, example) for entry in item]
    if isinstance(item, dict):
        return {key: convert(name, entry, None) for key, entry in item.items()}
    if isinstance(default, str) or name == "path" or not isinstance(item, str):
        return item
    value = _scalar(item)
    if isinstance(default, bool) and not isinstance(value, bool):
        raise ValueError(f"The parameter {name} got {item!r}; give true or false.")
    if type(default) in (int, float) and isinstance(value, str | bool):
        raise ValueError(f"The parameter {name} got {item!r}; give a number, such as {default}.")
    return value


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    # Python reads "007" and "2024_01" as numbers, but they are more likely a column's name.
    if re.fullmatch(r"[-+]?(0|[1-9]\d*)", text):
        return int(text)
    if re.fullmatch(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return text


def choices(given: str, known: Iterable[str]) -> str:
    """Say what could stand in place of a name that is not known.

    >>> choices("sed", ["seed", "size"])
    "Did you mean 'seed'? Choose from: seed, size."
    """
    names = [str(name) for name in known]
    close = difflib.get_close_matches(str(given), names, n=1)
    guess = f"Did you mean {close[0]!r}? " if close else ""
    return f"{guess}Choose from: {', '.join(names)}." if names else "It has none."

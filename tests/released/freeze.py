"""Write down what a release made public.

    git worktree add ../release COMMIT
    PYTHONPATH=../release:../release/apps:tests python -P -m released.freeze ../release [PICKLE]

adds to `public.txt` the release's module paths, the names on its API pages, the names that its
notebooks import, and the names in its pickles. With PICKLE it first stores the specimens there.
"""

import ast
import importlib
import inspect
import io
import pickle
import re
import sys
from pathlib import Path

HERE = Path(__file__).parent
LIST = HERE / "public.txt"
PACKAGES = ("credal", "credal_orders", "credal_book")


def resolve(entry):
    """The object at `module` or `module:name.name`, imported as a program would."""
    module, _, names = entry.partition(":")
    found = importlib.import_module(module)
    for name in filter(None, names.split(".")):
        if inspect.ismodule(found) and not hasattr(found, name):
            found = importlib.import_module(f"{module}.{name}")
        else:
            found = getattr(found, name)
    return found


def parameters(function):
    """The names of the parameters, with `*` before those that need a keyword."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    positional = [each.name for each in found if each.kind <= each.POSITIONAL_OR_KEYWORD]
    keywords = [each.name for each in found if each.kind == each.KEYWORD_ONLY]
    return [*positional, "*", *keywords] if keywords else positional


def modules(root):
    for file in [*root.glob("credal/**/*.py"), *root.glob("apps/**/*.py")]:
        parts = file.relative_to(root).with_suffix("").parts
        if "__main__" not in parts:
            yield ".".join(part for part in parts if part not in ("apps", "__init__"))


def documented(root):
    for page in root.glob("book/manual/api*.md"):
        for module, name in re.findall(r"\.\. auto\w+:: (\S+)\.(\w+)", page.read_text("utf-8")):
            yield from with_members(f"{module}:{name}")


def with_members(entry):
    yield entry
    if inspect.isclass(found := resolve(entry)):
        for base in found.__mro__:
            if base.__module__.startswith(PACKAGES):
                own = (name for name in vars(base) if re.fullmatch(r"[a-z]\w*", name))
                # scikit-learn writes the set_*_request methods into each estimator.
                yield from (f"{entry}.{name}" for name in own if not name.endswith("_request"))


def imported(root):
    for file in root.glob("notebooks/*.py"):
        nodes, entries = list(ast.walk(ast.parse(file.read_bytes()))), {"credal": "credal"}
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES):
                entries |= {x.asname or x.name: f"{node.module}:{x.name}" for x in node.names}
        yield from entries.values()
        for node in nodes:  # such as figures.show, after `from credal import figures`
            owner = isinstance(node, ast.Attribute) and entries.get(getattr(node.value, "id", None))
            if owner and inspect.ismodule(module := resolve(owner)) and hasattr(module, node.attr):
                yield f"{owner}{'.' if ':' in owner else ':'}{node.attr}"


def pickled(content):
    """The names in a pickle, and in the pickles that it holds."""
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith(PACKAGES):
                names.add(f"{module}:{name}")
            return super().find_class(module, name)

    for value in Recorder(io.BytesIO(content)).load().values():
        if isinstance(value, dict) and "pickle" in value:
            Recorder(io.BytesIO(value["pickle"])).load()
    return names


def store(path):
    from released.specimens import answer, specimens

    # The answer comes first, so that each pickle holds whatever an object caches when it is used.
    stored = {
        key: {"answer": answer(*key, each), "pickle": pickle.dumps(each)}
        for key, each in specimens().items()
    }
    path.write_bytes(pickle.dumps(stored))


def main(root, path=None):
    assert Path(resolve("credal").__file__).is_relative_to(root.resolve()), "set PYTHONPATH"
    names = {*documented(root), *imported(root)}
    lines = set(modules(root))
    if path:
        if not path.exists():
            store(path)
        lines |= pickled(path.read_bytes())  # a pickle calls no constructor
    for name in names:
        found = parameters(resolve(name))
        lines.add(f"{name}({', '.join(found)})" if found else name)
    lines |= set(LIST.read_text("utf-8").splitlines() if LIST.exists() else [])
    LIST.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

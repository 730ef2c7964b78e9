"""The public surface of the installed package. ``python surface.py`` prints it, for a release."""

import contextlib
import inspect
import io
import json
import re

import tracerecon as tr
from tracerecon.cli import main

MODULES = ("baselines", "channels", "deletion", "experiments", "metrics", "plots")


def parameters(value):
    """Each one's name, kind and default."""
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in found
    ]


def names():
    found = {name: getattr(tr, name) for name in tr.__all__}
    for module in MODULES:
        found |= {
            f"{module}.{name}": getattr(found[module], name) for name in found[module].__all__
        }
    for name, value in list(found.items()):
        if inspect.isclass(value):
            own = [base for base in value.__mro__ if base.__module__.startswith("tracerecon")]
            members = {key for base in own for key in [*vars(base), *inspect.get_annotations(base)]}
            found |= {
                f"{name}.{key}": getattr(value, key, None) for key in members if key[0] != "_"
            }
    # Callers get a Run, and never make one.
    return {name: None if name == "Run" else parameters(value) for name, value in found.items()}


def usage(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*arguments, "--help"])
    return text.getvalue()


def flags():
    commands = re.findall(r"(?m)^    (\w+)", usage())
    return {
        command: sorted(
            set(
                re.findall(
                    r"(?<![\w-])--?[a-z][a-z-]*",
                    " ".join(re.findall(r"(?m)^  (-.*?)(?:  |$)", usage(command))),
                )
            )
        )
        for command in commands
    }


if __name__ == "__main__":
    rows = [f" {json.dumps(name)}: {json.dumps(value)}" for name, value in sorted(names().items())]
    print('{"flags":', json.dumps(flags()) + ',\n"names": {\n' + ",\n".join(rows) + "\n}}")

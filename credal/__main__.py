"""``python -m credal`` runs the ``credal`` command, which comes with the whole project."""

import importlib
import sys

if __name__ == "__main__":
    try:
        command = importlib.import_module("credal.cli")  # the alias says what to install
    except ModuleNotFoundError as error:
        sys.exit(str(error))
    sys.exit(command.main())

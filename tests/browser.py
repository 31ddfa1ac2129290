"""Find a Chromium for the book's tests. As a script, exit with 1 if there is none."""

import os
import shutil

NAMES = ["chromium", "google-chrome", "google-chrome-stable", "chromium-browser"]
MAC = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"


def find_browser():
    chosen = os.environ.get("CREDAL_BROWSER")
    return next(filter(None, map(shutil.which, [chosen] if chosen else [*NAMES, MAC])), None)


if __name__ == "__main__":
    raise SystemExit(find_browser() is None)

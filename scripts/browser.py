"""A real headless Chromium for the page's tests and its benchmark."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = ('chromium', 'chromium-browser', 'google-chrome')
# It can resolve no name, so nothing that it asks for of its own accord leaves this machine.
_FLAGS = [
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    *('--no-proxy-server', '--disable-quic', '--disable-gpu'),
]


def chromium_path() -> str | None:
    return next(
        filter(None, map(shutil.which, [os.environ.get('FOA_CHROMIUM', ''), *_NAMES])), None
    )


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    if not (path := chromium_path()):
        raise ValueError('there is no Chromium on the PATH, or in FOA_CHROMIUM')
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        yield browser
        browser.close()

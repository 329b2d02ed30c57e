"""Read text however it was saved, and write files whole or not at all."""

import codecs
import errno
import os
import re
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from foa_ros.files import streams
from foa_ros.files.formats import ZIP, refuse_foreign
from foa_ros.files.options import ReadOptions

MAX_BYTES = 64 * 2**20
# UTF-32's mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, 'utf-32'),
    (codecs.BOM_UTF32_BE, 'utf-32'),
    (codecs.BOM_UTF8, 'utf-8'),
    (codecs.BOM_UTF16_LE, 'utf-16'),
    (codecs.BOM_UTF16_BE, 'utf-16'),
)
_XML_ENCODING = re.compile(rb'\s*<\?xml[^>]*encoding=.(?!utf)([\w-]+)', re.IGNORECASE)


def expanded(path: str | Path) -> Path:
    """With `~` as the home folder. `Path.expanduser` raises for a name such as `~draft.csv`."""
    return Path(os.path.expanduser(path))


def read_bytes(path: str | Path, options: ReadOptions) -> bytes:
    options.before_reading(path)
    try:
        with open(expanded(path), 'rb') as file:
            size = os.fstat(file.fileno()).st_size or MAX_BYTES  # a pipe has none
            data = file.read(min(size, MAX_BYTES) + 1)
    except OSError as error:
        raise ValueError(f'cannot read {path}: {error.strerror}') from None
    refuse_foreign(path, data)
    if len(data) > MAX_BYTES:
        raise ValueError(f'{path} is larger than the limit of {MAX_BYTES // 2**20} MiB')
    return data


def refuse_by_name(path: str | Path) -> None:
    """Raises at once for a file in a known format that is not read, such as a ROS 1 bag."""
    if os.path.isfile(path):  # a pipe can be read only once
        with suppress(OSError), open(path, 'rb') as file:
            refuse_foreign(path, file.read(512))


def read_text(path: str | Path, options: ReadOptions) -> str:
    return decoded(path, read_bytes(path, options), options)


def decoded(path: str | Path, data: bytes, options: ReadOptions) -> str:
    if data.startswith(ZIP):
        raise ValueError(f'{path} is a workbook or an archive; save it as CSV')
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    declared = match[1].decode() if (match := _XML_ENCODING.match(data)) else None
    encoding = marked or options.encoding or declared or _guess_encoding(path, data, options)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f'{path}: unknown encoding {encoding!r}') from None
    except UnicodeError as error:
        line = data.count(b'\n', 0, getattr(error, 'start', 0)) + 1
        raise ValueError(f'{path}, line {line}: not {encoding} text; give --encoding') from None
    text = text.lstrip('\ufeff').rstrip('\x00\x1a').replace('\r\n', '\n').replace('\r', '\n')
    if '\x00' in text:
        raise ValueError(f'{path} is not a text file')
    return text


def _guess_encoding(path: str | Path, data: bytes, options: ReadOptions) -> str:
    start = data[:200]
    if data.isascii() and 0 not in start:
        return 'utf-8'
    if start.count(0) > len(start) / 4:
        return 'utf-16-be' if start[::2].count(0) > start[1::2].count(0) else 'utf-16-le'
    text = data.decode('utf-8', 'replace')
    broken = text.count('\ufffd') - data.count('\ufffd'.encode())
    # Mostly UTF-8 with a stray byte is an error at that byte's line, not another encoding.
    if 2 * broken <= len(text) - len(text.encode('ascii', 'ignore')):
        return 'utf-8'
    options.notify(
        f'{path} is not UTF-8: read as Windows-1252; if names look wrong, give --encoding'
    )
    return 'cp1252'


@contextmanager
def writing(path: str | Path) -> Iterator[None]:
    """Turns a failure into a ValueError that names the output."""
    try:
        yield
    except OSError as error:
        if isinstance(error, BrokenPipeError) and streams.is_standard_output(path):
            raise  # the reader has had enough, as `head` does
        raise ValueError(f'cannot write {path}: {error.strerror or error}') from None


def create_like(path: Path, old: Path) -> None:
    """An empty file with the owner and rights of `old`, if that exists; never with more."""
    if not old.is_file():
        path.touch(exist_ok=False)
        return
    path.touch(0o600, exist_ok=False)
    status = old.stat()
    for owner in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(OSError):  # only root may give a file away
            os.chown(path, *owner)
    with suppress(OSError):  # some file systems know no rights
        if path.stat().st_gid == status.st_gid:
            shutil.copystat(old, path)  # with any access control list
        else:
            path.chmod(stat.S_IMODE(status.st_mode) & ~stat.S_IRWXG)


@contextmanager
def written_whole(path: str | Path) -> Iterator[Path]:
    """A draft with the same suffix, which takes the place of `path` only if the block succeeds.

    A file keeps its rights, and a link stays one. A stream is sent the draft's content.
    """
    with writing(path):
        if streams.is_stream(path):
            with TemporaryDirectory() as folder:
                yield (draft := Path(folder, f'draft{Path(path).suffix}'))
                streams.send(path, draft.read_bytes())
            return
        final = Path(os.path.realpath(expanded(path)))
        with suppress(FileNotFoundError):
            final.stat()  # raises for a loop of links
            if not os.access(final, os.W_OK):
                raise OSError(errno.EACCES, 'it is write-protected')
        draft = final.with_name(f'.foa-{secrets.token_hex(6)}{Path(path).suffix}')
        try:
            create_like(draft, final)
            yield draft
            with draft.open('ab') as file:
                os.fsync(file.fileno())  # some disks tell only now that they are full
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)

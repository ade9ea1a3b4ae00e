"""Reading users' files within limits, and writing ours whole or not at all."""

import codecs
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from raviz.support.errors import InputError, warn
from raviz.support.limits import MAX_FILE_BYTES, check_limit

PathLike = str | os.PathLike[str]

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike) -> bytes:
    file = Path(path)
    try:
        if file.exists() and not file.is_file():
            raise InputError(f"{file}: this is not a file. Give the path of a file.")
        check_limit(str(file), file.stat().st_size, MAX_FILE_BYTES, "bytes", "Export a coarser sampling.")
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the path.") from None


def decode_text(data: bytes, source: str) -> str:
    """The text of a file named `source`, in any common encoding, with \\n for every line end."""
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(
                f"{source}, byte {error.start}: the {encoding} text is damaged. Save it again as UTF-8."
            ) from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(
                f"{source} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8."
            )
    if "\0" in text:
        raise InputError(f"{source}: this is a binary file where text is needed. Export it as text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.8 * len(odd) > even.count(0):
        return "utf-16-le"
    if even.count(0) > 0.8 * len(even) > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def read_text(path: PathLike) -> str:
    return decode_text(read_bytes(path), str(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path to write, which takes the place of `path` only once it is complete."""
    target = Path(path)
    temporary = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror or error}). Free some space or choose another folder."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8"))

"""Writing a file whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from vaxopt.declaration.kinds import FilePath
from vaxopt.errors import InputError


def check_destination(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> Path:
    """The file that `path` leads to, unless it is one of `inputs` or cannot be written."""
    try:
        target = Path(os.path.realpath(Path(path).expanduser()))
        fault = _fault(target, inputs)
    except (OSError, ValueError, RuntimeError) as error:
        fault = f"{getattr(error, 'strerror', None) or error}."
    if fault:
        raise InputError(f"{os.fspath(path)} cannot be written: {fault}")
    return target


def write_atomically(
    path: FilePath, content: bytes | str, inputs: Iterable[FilePath | None] = ()
) -> None:
    """Write beside the destination, then rename, so that a failure leaves what was there."""
    target = check_destination(path, inputs)
    draft = target.with_name(f".vaxopt-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{os.fspath(path)} cannot be written: {error.strerror or error}. "
            "Close it if it is open, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _fault(target: Path, inputs: Iterable[FilePath | None]) -> str | None:
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}. Create it first."
    if target.exists():
        for source in filter(None, inputs):
            with suppress(OSError, ValueError):
                if target.samefile(Path(source).expanduser()):
                    return f"that would overwrite the input {source}. Choose another name."
        if not target.is_file():
            return "it is a folder or a device. Name a file."
    if not all(os.access(each, os.W_OK) for each in (target.parent, target) if each.exists()):
        return "it is read-only, or its folder is. Choose another place."
    return None

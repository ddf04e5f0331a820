"""What can be told about a store's file from outside, before SQLite is allowed to touch it."""

import os
import re
import shutil
import sqlite3
import stat
from contextlib import suppress
from pathlib import Path

from ..errors import StoreError

APPLICATION_ID = int.from_bytes(b"PWCK")


def check_file(path: Path, create: bool) -> None:
    """Refuse a file that is not a postwick store. A missing or empty one is fine if we may create it."""
    try:
        status = path.stat()
    except FileNotFoundError:
        if not create:
            raise StoreError(f"there is no store at {path}; 'postwick derive' makes one") from None
        if not path.parent.is_dir():
            raise StoreError(f"cannot create {path}: the folder {path.parent} does not exist") from None
        if not os.access(path.parent, os.W_OK):
            raise StoreError(f"cannot create {path}: its folder is read-only") from None
        return
    except OSError as error:
        raise StoreError(f"cannot open {path}: {error.strerror}") from None
    if not stat.S_ISREG(status.st_mode):
        raise StoreError(f"{path} is not a postwick store: it is not a regular file")
    if not os.access(path, os.R_OK):
        raise StoreError(f"cannot open {path}: no permission to read it")
    if not status.st_size:
        if not create:
            raise StoreError(f"{path} is empty; 'postwick derive' makes a store in it")
        return
    # SQLite reads the header for us: closing a descriptor of our own would drop this process's locks.
    probe = sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
    try:
        probe.execute("PRAGMA writable_schema = ON")  # so that a truncated file still gives its header
        (application,) = probe.execute("PRAGMA application_id").fetchone()
    except sqlite3.Error as error:
        if error.sqlite_errorname == "SQLITE_NOTADB":
            raise StoreError(f"{path} is not a postwick store: it is not an SQLite file") from None
        raise explain(error, path) from None
    finally:
        probe.close()
    if application != APPLICATION_ID:
        raise StoreError(f"{path} is not a postwick store: it is another program's SQLite file")


def belongs_to_a_store(path: Path) -> bool:
    """Whether a file is a store, or a store's log."""
    for name in {str(path), re.sub("-(wal|shm|journal)$", "", str(path))}:
        with suppress(StoreError):
            check_file(Path(name), create=False)
            return True
    return False


def has_content(path: Path) -> bool:
    return os.path.exists(path) and path.stat().st_size > 0


def why_read_only(path: Path) -> str | None:
    if path.exists() and not os.access(path, os.W_OK):
        return "the file is read-only"
    return None if os.access(path.resolve().parent, os.W_OK) else "its folder is read-only"


def uri(path: Path, create: bool) -> str:
    """How SQLite should open the file. A reader may write too, so that the last to leave clears the log."""
    path = path.resolve()
    if not why_read_only(path):
        return f"{path.as_uri()}?mode={'rwc' if create else 'rw'}"
    # A write-ahead log needs side files. Where there are none and we may make none, read the file as it is.
    return f"{path.as_uri()}?{'mode=ro' if Path(f'{path}-wal').exists() else 'immutable=1'}"


def free_bytes(path: Path) -> int:
    folder = next(folder for folder in path.resolve().parents if folder.is_dir())
    return shutil.disk_usage(folder).free


def damaged(path: Path, detail: str) -> StoreError:
    return StoreError(f"{path} is damaged ({detail}); restore a copy, or derive into a new store")


def explain(error: sqlite3.Error, path: Path) -> StoreError:
    """SQLite's complaint, in the user's terms."""
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return damaged(path, str(error))
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        cause = "the disk is full" if name == "SQLITE_FULL" else f"the disk is full or failing ({name})"
        return StoreError(
            f"cannot write {path}: {cause}; what is stored is safe, and the same command goes on"
        )
    if name.startswith("SQLITE_READONLY"):
        return StoreError(f"cannot write {path}: {why_read_only(path) or error}")
    return StoreError(f"cannot use {path}: {error}")

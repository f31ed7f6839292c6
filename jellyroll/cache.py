"""Where compiled forms and reference solutions are kept between runs."""

import functools
import hashlib
import os
import tempfile
from pathlib import Path


def cache_folders(kind: str) -> list[Path]:
    """The folders for `kind`, best first. All are read, and the first that can be written is."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 (no HOME)
    folders = [Path(os.environ.get("JELLYROLL_CACHE") or home / "jellyroll").absolute() / kind]
    # Compiled code is loaded from here, so nobody else may have made the spare folder.
    spare = Path(tempfile.gettempdir()) / f"jellyroll-{os.getuid()}"
    if not os.path.lexists(spare) or spare.lstat().st_uid == os.getuid():
        folders.append(spare / kind)
    return folders


def writable_folder(kind: str) -> Path | None:
    """The first folder for `kind` that exists or can be made, and can be written."""
    for folder in cache_folders(kind):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


@functools.cache
def source_digest() -> str:
    """A hash of the package's own code. Stored results carry it, so none outlives a change to the code."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for folder, subfolders, names in package.walk(follow_symlinks=True):
        subfolders.sort()
        for name in sorted(name for name in names if name.endswith((".py", ".c"))):
            digest.update((folder / name).read_bytes())
    return digest.hexdigest()

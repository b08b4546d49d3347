"""Who may open the files that hold a site's history or its passwords.

A new file is for its owner alone. The owner may then share it with a group, as with `chgrp` and `chmod 640`,
and copies of it are shared in the same way. Everybody else is always kept out.

Only names are used here, never descriptors: closing one would drop SQLite's locks on that file.
Windows has no such modes. There a file has the access list of its folder.
"""

import os
import shutil
import stat
import sys
from contextlib import suppress
from pathlib import Path

PRIVATE = 0o600
_GROUP = 0o060
# What a program that takes no care gives a new file.
_DEFAULT_MODE = 0o644


def create_private(path: Path) -> None:
    """Make an empty file. It must not exist yet."""
    path.touch(PRIVATE, exist_ok=False)


def is_open_to_all(path: Path) -> bool:
    return sys.platform != "win32" and path.exists() and bool(path.stat().st_mode & stat.S_IRWXO)


def protect_like(original: Path, *files: Path) -> None:
    """Let only the owner, and the group that `original` is shared with, open `files`.

    A file that is absent, a link or another user's stays as it is, and so does one on a disk with no modes.
    """
    if sys.platform != "win32":
        for file in files:
            with suppress(OSError):
                wanted, found = original.stat(), file.lstat()
                if stat.S_ISREG(found.st_mode) and found.st_uid == os.geteuid():
                    mode = stat.S_IMODE(wanted.st_mode)
                    # Nobody chose that group, and it may be one such as `users`, which has everybody.
                    is_by_chance = mode == _DEFAULT_MODE and wanted.st_gid == os.getegid()
                    of_group = 0 if is_by_chance else mode & _GROUP
                    _share(file, wanted.st_gid, found.st_mode & PRIVATE | of_group)


def let_group_read(path: Path, group: str) -> None:
    """Does nothing if there is no such group, or if this user may not give a file to it."""
    if sys.platform != "win32":
        with suppress(LookupError, OSError):
            shutil.chown(path, group=group)
            path.chmod(PRIVATE | stat.S_IRGRP)


def how_to_let_in(path: Path) -> str:
    """Advice for a file that this process may not read."""
    if sys.platform == "win32":
        return "give this account the right to read it"
    group = os.getegid()
    return f"to let this user read it, run as root: chgrp {group} {path} && chmod g+r {path}"


def _share(file: Path, group: int, mode: int) -> None:
    if mode & _GROUP and file.stat().st_gid != group:
        # It stays private if its group can't be changed.
        file.chmod(mode & PRIVATE)
        shutil.chown(file, group=group)
    file.chmod(mode)

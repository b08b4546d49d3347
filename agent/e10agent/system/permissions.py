"""Controls who may open the files that hold a site's history or its passwords.

Only its owner can open a new file. The owner may share it with a group, for example with `chgrp` and `chmod
640`. Copies of the file are then shared in the same way. All other users are always kept out.

This module never opens a file that exists, because closing it would release SQLite's locks on that file.
Windows has no such modes. There, a file has the access list of its folder.
"""

import os
import shutil
import stat
import sys
from contextlib import suppress
from pathlib import Path

PRIVATE = 0o600
_GROUP = 0o060
# The mode that a new file gets under the usual umask.
_DEFAULT_MODE = 0o644


def create_private(path: Path) -> None:
    """Make an empty file. It must not exist yet."""
    path.touch(PRIVATE, exist_ok=False)


def is_open_to_all(path: Path) -> bool:
    return sys.platform != "win32" and path.exists() and bool(path.stat().st_mode & stat.S_IRWXO)


def protect_like(original: Path, *files: Path) -> None:
    """Let only the owner, and the group that `original` is shared with, open `files`.

    A file is left unchanged if it is missing, is a link, belongs to another user, or is on a disk that has no
    modes.
    """
    if sys.platform != "win32":
        for file in files:
            with suppress(OSError):
                wanted, found = original.stat(), file.lstat()
                if stat.S_ISREG(found.st_mode) and found.st_uid == os.geteuid():
                    mode = stat.S_IMODE(wanted.st_mode)
                    # With the default mode and group, nobody chose to share the file. That group may even
                    # hold all users.
                    is_by_chance = mode == _DEFAULT_MODE and wanted.st_gid == os.getegid()
                    of_group = 0 if is_by_chance else mode & _GROUP
                    _share(file, wanted.st_gid, found.st_mode & PRIVATE | of_group)


def let_group_read(path: Path, group: str) -> None:
    """Let a group read the file. Do nothing if the group does not exist, or if this user may not set it."""
    if sys.platform != "win32":
        with suppress(LookupError, OSError):
            shutil.chown(path, group=group)
            path.chmod(PRIVATE | stat.S_IRGRP)


def how_to_let_in(path: Path) -> str:
    """Return advice for a file that this process may not read."""
    if sys.platform == "win32":
        return "give this account the right to read it"
    group = os.getegid()
    return f"to let this user read it, run as root: chgrp {group} {path} && chmod g+r {path}"


def _share(file: Path, group: int, mode: int) -> None:
    if mode & _GROUP and file.stat().st_gid != group:
        # Make the file private first, so that it stays private if its group can't be changed.
        file.chmod(mode & PRIVATE)
        shutil.chown(file, group=group)
    file.chmod(mode)

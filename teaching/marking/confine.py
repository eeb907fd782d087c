"""Runs Python in the sandbox: python confine.py PATHS ARGUMENTS...

PATHS holds the arguments of `_limit_files`, as JSON: the `home` that may be written, the paths that
are `readable`, and those within them that stay `hidden`.

The process gives up its rights, for itself and for all that it starts, and then becomes a new
Python with those arguments. Linux has two mechanisms for this, and neither needs an administrator.
Landlock limits which files can be opened, and seccomp refuses the system calls that Landlock does
not cover. This file is run as a script, so that nothing of `teaching` is ever in that process.
"""

import errno
import json
import os
import sys
from pathlib import Path

import pyseccomp
from py_landlock import AccessFs, Landlock

_REFUSED_CALLS = [
    # The network, and local services such as Docker. An io_uring could open a socket too.
    *["socket", "socketpair", "io_uring_setup"],
    # Signals to other processes.
    *["kill", "tkill", "tgkill", "pidfd_send_signal", "rt_sigqueueinfo", "rt_tgsigqueueinfo"],
    # Leaving the process group, which is how marking ends all that a notebook has started.
    *["setsid", "setpgid"],
    # The lecturer's keyring, and memory that other programs share.
    *["keyctl", "add_key", "request_key", "shmget", "shmat"],
]
# These change the mode, owner, dates or attributes of any file. They are made to do nothing and
# to report success, so that a notebook can still copy its own files.
_IGNORED_CALLS = [
    *["chmod", "fchmod", "fchmodat", "fchmodat2", "chown", "fchown", "lchown", "fchownat"],
    *["utime", "utimes", "futimesat", "utimensat"],
    *["setxattr", "lsetxattr", "fsetxattr", "setxattrat"],
    *["removexattr", "lremovexattr", "fremovexattr", "removexattrat"],
]


def _parts(path: Path, hidden: list[Path]) -> list[Path]:
    """Files and folders that make up all of `path` but what is hidden. Landlock can only allow."""
    if path in hidden:
        return []
    if not any(secret.is_relative_to(path) for secret in hidden):
        return [path]
    children = [child for child in path.iterdir() if not child.is_symlink()]
    return [part for child in children for part in _parts(child, hidden)]


def _limit_files(home: str, readable: list[str], hidden: list[str]) -> None:
    """Raises on a Linux before 6.2, whose Landlock cannot keep a file from being truncated."""
    rules = Landlock(strict=True)
    secrets = [Path(name).resolve() for name in hidden]
    for path in {Path(name).resolve() for name in readable if os.path.exists(name)}:
        rules.add_path_rule(*_parts(path, secrets), access=AccessFs.READ_FILE | AccessFs.EXECUTE)
        if path.is_dir():
            rules.add_path_rule(path, access=AccessFs.READ_DIR)
    rules.add_path_rule(os.devnull, access=AccessFs.READ_FILE | AccessFs.WRITE_FILE)
    rules.allow_read_write(home)
    rules.add_path_rule(home, access=AccessFs.REFER)  # moving a file between its folders
    rules.apply()


def _limit_calls() -> None:
    rules = pyseccomp.SyscallFilter(pyseccomp.ALLOW)
    for names, error in (_REFUSED_CALLS, errno.EPERM), (_IGNORED_CALLS, 0):
        for name in names:
            is_known = pyseccomp.resolve_syscall(pyseccomp.Arch.NATIVE, name) != -1
            if is_known:  # an older libseccomp lacks the newest
                rules.add_rule(pyseccomp.ERRNO(error), name)
    rules.load()


if __name__ == "__main__":
    _limit_files(**json.loads(sys.argv[1]))
    _limit_calls()
    os.execv(sys.executable, [sys.executable, *sys.argv[2:]])

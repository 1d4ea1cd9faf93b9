import errno
import subprocess
import sys

import pytest

from vidsep import OutputError
from vidsep.outputs.folder import lock
from vidsep.outputs.folder.lock import locked


def test_a_lock_keeps_others_out_and_leaves_no_file(tmp_path):
    refused = pytest.raises(OutputError, match="another vidsep run")
    with locked(tmp_path / "lock"), refused, locked(tmp_path / "lock"):
        pass
    assert list(tmp_path.iterdir()) == []


def test_a_lock_dies_with_its_holder(tmp_path):
    code = (
        "import os, pathlib; from vidsep.outputs.folder.lock import locked\n"
        "with locked(pathlib.Path('lock')): os._exit(7)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 7
    with locked(tmp_path / "lock"):
        assert (tmp_path / "lock").exists()


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_written_to_even_after_a_kill(tmp_path, monkeypatch, code):
    def refuse(descriptor):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(lock, "_lock", refuse)
    (tmp_path / "lock").touch()
    with locked(tmp_path / "lock"):
        pass
    assert list(tmp_path.iterdir()) == []

"""A wheel and a git install each do the main job away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from support import ROOT

import postwick

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_copy_derives_and_exports(tmp_path, way):
    source = tmp_path / "source"
    for folder in ("engine", "rules", "migrations"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if way == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
        [package] = tmp_path.glob("*.whl")
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
            subprocess.run(git + command, check=True, capture_output=True)
        package = f"git+{source.as_uri()}"
    site = tmp_path / "100% installed"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, package], check=True)
    shutil.rmtree(source)

    def installed(*arguments):
        # -S leaves out the editable install; the dependencies come from this environment.
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")]),
        }
        command = [sys.executable, "-S", site / "bin" / "postwick", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, encoding="utf-8")

    assert "363 (+2)" in installed("table", "--order", "3")
    assert "match" in installed("verify", "--order", "2", "--theory", "three-body")
    for format, sign in (("latex", "vamn"), ("html", "g11a"), ("numpy", "g11a")):
        assert sign in installed("export", "energy", "--order", "2", "--format", format)


def test_every_public_name_loads():
    assert all(getattr(postwick, name) is not None for name in postwick.__all__)
    with pytest.raises(AttributeError):
        _ = postwick.no_such_name

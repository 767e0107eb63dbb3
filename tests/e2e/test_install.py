"""The packages as a user gets them, outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from support import EXAMPLES, ROOT


def run(*command, cwd=None, **options):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(folder, *arguments):
    venv.create(folder / "env", symlinks=True)
    run(sys.executable, "-m", "pip", "--python", folder / "env/bin/python", "install", *arguments)
    return folder / "env/bin"


@pytest.fixture
def source(tmp_path):
    """A git repository with the checkout's present files."""
    copy = tmp_path / "source"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "wearline-demo"))
    run("git", "init", "-q", cwd=copy)
    run("git", "add", ".", cwd=copy)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.com",
        "commit",
        "-qm",
        "copy",
        cwd=copy,
    )
    return copy


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_demo_runs_from_an_installation(tmp_path, source, way):
    package = f"git+{source.as_uri()}"
    if way == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    scripts = install(tmp_path, "--no-deps", package)
    shutil.rmtree(source)
    # The dependencies are borrowed, to save minutes. That does not put the checkout on the path.
    (site,) = (tmp_path / "env/lib").glob("*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert str(site) in run(
        scripts / "python", "-c", "import wearline_edge as e; print(e)", cwd=tmp_path
    )

    output = run(scripts / "wearline", "demo", "--out", "out", cwd=tmp_path)
    words = " ".join(output.split())
    assert "Worry about wind-sand-point. Wear-out of the modelled parts is expected in" in words
    assert "Trust is low" in words and ">100 y" in words
    assert "Unreliability of the converter" in (tmp_path / "out/report.html").read_text()


def test_the_edge_package_installs_alone_and_counts(tmp_path, source):
    scripts = install(tmp_path, source / "edge")
    installed = run(
        sys.executable, "-m", "pip", "--python", scripts / "python", "list", "--format", "freeze"
    )
    assert {line.split("==")[0] for line in installed.splitlines() if "==" in line} == {
        "paho-mqtt",
        "pyserial",
        "wearline-edge",
    }
    (tmp_path / "agent.toml").write_text('name = "a"\ndevices = ["T1"]\ninput = { file = "-" }\n')
    output = run(
        scripts / "wearline-edge",
        "run",
        "agent.toml",
        cwd=tmp_path,
        input="t=0 T1=40\nt=2 T1=100\nt=4 T1=40",
    )
    assert f"damage {1 / 877_689:.6g}" in output


def test_the_api_example_runs():
    assert "exact B10 10.5660" in run(sys.executable, EXAMPLES / "api.py")

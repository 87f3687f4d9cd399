"""./run, against pretend interpreters: nothing is installed and no index is reached."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# Answers the few things that ./run asks of a Python, and logs each install.
PYTHON = """#!/bin/sh
case "$*" in
  *version_info*) exit {too_old} ;;
  *realpath*) echo "$0" ;;
  *base_prefix*) echo {name} ;;
  "-m venv"*) rm -rf "$4"; mkdir -p "$4/bin"; cp "$0" "$4/bin/python"; cp "$0" "$4/bin/jagsmods" ;;
  "-m pip"*) echo install >> "$HOME/installs"; test ! -e "$HOME/pip-fails" ;;
  *) echo "{name} ${{0##*/}} $*" ;;
esac
"""


class Machine:
    """A home folder with a clone in it, and a PATH with no Python on it."""

    def __init__(self, home):
        self.home = home
        self.clone = home / "my clone"
        self.clone.mkdir()
        for name in ("run", "pyproject.toml", "constraints.txt"):
            shutil.copy(ROOT / name, self.clone)
        (home / "bin").mkdir()
        for tool in ("bash", "dirname", "rm", "mkdir", "cp"):
            (home / "bin" / tool).symlink_to(shutil.which(tool))

    def script(self, place, text):
        path = self.home / place
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)
        return str(path)

    def python(self, place, name, too_old=False):
        return self.script(place, PYTHON.format(name=name, too_old=int(too_old)))

    def python_on(self, place, name, system, processor, version, macos="14.5"):
        """A pretend Python that answers the questions about itself as it would on another computer."""
        disguise = (
            f"import platform, sys, sysconfig; sysconfig.get_config_vars(); sys.version_info = {version}; "
            f"platform.system = lambda: '{system}'; platform.machine = lambda: '{processor}'; "
            f"platform.mac_ver = lambda: ['{macos}']; platform.libc_ver = lambda: ['glibc']"
        )
        answer = f'  *platform*) exec "{sys.executable}" -c "{disguise}\n$2" ;;\n  *version_info*)'
        return self.script(place, PYTHON.format(name=name, too_old=0).replace("  *version_info*)", answer))

    def run(self, *arguments, **variables):
        environment = {"HOME": str(self.home), "PATH": str(self.home / "bin"), **variables}
        command = [self.clone / "run", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=30)

    @property
    def installs(self):
        return len((self.home / "installs").read_text().split())


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_says_how_to_get_a_python_when_none_will_do(machine):
    machine.python("bin/python3", "old", too_old=True)
    result = machine.run("test")
    assert result.returncode == 1
    assert "Python 3.12 or newer" in result.stderr
    assert "uv python install 3.12" in result.stderr
    assert not (machine.clone / ".venv").exists()


def test_passes_over_an_old_python_and_a_failing_shim(machine):
    machine.python("bin/python3", "old", too_old=True)
    machine.script("bin/python3.12", "#!/bin/sh\necho 'pyenv: command not found' >&2; exit 127\n")
    machine.python(".pyenv/versions/3.11.7/bin/python3", "old", too_old=True)
    machine.python(".pyenv/versions/3.12.1/bin/python3", "pyenv")
    assert machine.run("python", "x.py").stdout == "pyenv python x.py\n"


@pytest.mark.parametrize(
    ("computer", "reason"),
    [
        (("Darwin", "arm64", (3, 14)), "Python 3.14 on macOS"),
        (("Darwin", "x86_64", (3, 12)), "Intel Macs"),
        (("Darwin", "arm64", (3, 12), "13.6"), "macOS 13.6"),
        (("Linux", "x86_64", (3, 15)), "Python 3.15"),
    ],
)
def test_a_python_with_no_pyjags_wheel_is_explained_or_passed_over(machine, computer, reason):
    without = machine.python_on("bin/python3", "without", *computer)
    for result in (machine.run("test"), machine.run("test", PYTHON=without)):
        assert result.returncode == 1
        assert reason in result.stderr
    assert not (machine.clone / ".venv").exists()
    machine.python_on(".pyenv/versions/3.13.0/bin/python3", "with", "Darwin", "arm64", (3, 13))
    assert machine.run("python", "x.py").stdout == "with python x.py\n"


def test_python_3_14_has_a_wheel_on_linux(machine):
    machine.python_on("bin/python3", "new", "Linux", "aarch64", (3, 14))
    assert machine.run("python", "x.py").stdout == "new python x.py\n"


def test_asks_uv(machine):
    machine.script("bin/uv", f"#!/bin/sh\necho {machine.python('managed/python', 'uv')}\n")
    assert machine.run("python", "x.py").stdout == "uv python x.py\n"


def test_a_named_python_is_used_or_refused_but_never_ignored(machine):
    machine.python("bin/python3", "found")
    assert machine.run("python", "x.py").stdout == "found python x.py\n"
    refused = machine.run("python", "x.py", PYTHON=machine.python("old", "old", too_old=True))
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "PYTHON=" in refused.stderr
    assert machine.run("python", "x.py", PYTHON=machine.python("mine", "mine")).stdout == "mine python x.py\n"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["test", "-k", "waves"], ["python -m pytest -n 2 -k waves"]),
        (["lint"], ["python -m ruff check", "python -m ruff format --check", "python -m mypy"]),
        (["replicate", "--out", "results"], ["jagsmods replicate --out results"]),
    ],
)
def test_commands(machine, arguments, expected):
    machine.python("bin/python3", "found")
    assert machine.run(*arguments).stdout.splitlines() == [f"found {line}" for line in expected]


@pytest.mark.parametrize("changed", ["pyproject.toml", "constraints.txt"])
def test_installs_once_and_again_after_a_change(machine, changed):
    machine.python("bin/python3", "found")
    machine.run("test")
    machine.run("test")
    assert machine.installs == 1
    with (machine.clone / changed).open("a") as file:
        file.write("# changed\n")
    machine.run("test")
    assert machine.installs == 2


def test_an_install_that_was_cut_short_is_done_again(machine):
    machine.python("bin/python3", "found")
    (machine.home / "pip-fails").touch()
    failed = machine.run("test")
    assert (failed.returncode, failed.stdout) == (1, "")
    (machine.home / "pip-fails").unlink()
    assert machine.run("test").returncode == 0
    assert machine.installs == 2

"""Downloads ArduPilot's own simulator build, whole or not at all."""

import http.client
import platform
import re
import subprocess
import tempfile
import urllib.parse
import urllib.request
from pathlib import Path

from planner.errors import InputError, LinkError
from planner.progress import Progress, silent
from sitl.launch.binary import VARIABLE, installed_path

MAX_BYTES = 300_000_000
_SILENCE_S = 30.0
_CHOICES = f"""ArduPilot publishes its simulator only for Linux on x86-64, and this is {{system}}. You can:
  - fly the built-in copter, which needs nothing: hoverlink fly DIR --sim builtin
  - start Mission Planner's simulator, or a container's: hoverlink fly DIR --aircraft 1 --connect tcp:127.0.0.1:5762
  - on Windows, run Hoverlink inside WSL 2
  - build ArduCopter for SITL, and set {VARIABLE} to the binary"""


def official_url(version: str) -> str:
    """Where the build of "stable", or of a release such as "4.6.3", is published for this machine."""
    if not re.fullmatch(r"stable|[0-9]+\.[0-9]+\.[0-9]+", version):
        raise InputError(f"{version!r} is not a version; give stable, or a release such as 4.6.3")
    system, machine = platform.system(), platform.machine()
    if (system, machine) != ("Linux", "x86_64"):
        raise LinkError(_CHOICES.format(system=f"{system} on {machine}"))
    release = version if version == "stable" else f"stable-{version}"
    return f"https://firmware.ardupilot.org/Copter/{release}/SITL_x86_64_linux_gnu/arducopter"


def install(url: str, progress: Progress = silent) -> Path:
    """Put the simulator at a URL in its place. What was there stays unless the new one is whole and runs."""
    _require_private(url)
    target = installed_path()
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".download-") as folder:
        download = Path(folder, target.name)
        try:
            _download(url, download, progress)
            _try_out(download)
        except (OSError, ValueError, http.client.HTTPException, subprocess.SubprocessError) as error:
            cause = getattr(error, "reason", error)
            raise LinkError(
                f"cannot install {url}: {cause}. Nothing was changed; `hoverlink fly --sim builtin` needs no download"
            ) from None
        download.replace(target)
    return target


def _require_private(url: str) -> None:
    try:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in ("127.0.0.1", "::1", "localhost")):
            return
    except ValueError:
        pass
    raise InputError(f"{url} is not an https address, and the download is a program that will be run")


def _download(url: str, path: Path, progress: Progress) -> None:
    progress("Connecting...", None)
    with urllib.request.urlopen(url, timeout=_SILENCE_S) as response, path.open("wb") as file:
        _require_private(response.url)
        promised = int(response.headers.get("Content-Length", 0))
        while chunk := response.read(1 << 18):
            file.write(chunk)
            if max(promised, file.tell()) > MAX_BYTES:
                raise ValueError(f"it is larger than {MAX_BYTES // 10**6} MB, which no simulator is")
            progress("Downloading ArduCopter", file.tell() / promised if promised else None)
        if file.tell() < promised:
            raise ValueError(f"the download ended after {file.tell()} of {promised} bytes")


def _try_out(path: Path) -> None:
    path.chmod(0o755)
    try:
        usage = subprocess.run([path, "--help"], cwd=path.parent, capture_output=True, timeout=_SILENCE_S, check=False)
    except OSError:
        raise ValueError("it is not a program that this machine can run") from None
    if b"--speedup" not in usage.stdout:
        said = usage.stderr.decode(errors="replace").strip()[-300:]
        raise ValueError("it does not answer as ArduPilot's simulator does" + (f" ({said})" if said else ""))

"""The Dockerfile built by buildah, with no engine or registry, on a base made by debootstrap."""

import json
import os
import shutil
import ssl
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.jobs.compose import ROOT

# What the official Python image has.
_PACKAGES = "python3,python3-venv,ca-certificates"
_PATH = "/usr/local/bin:/usr/local/sbin:/usr/sbin:/usr/bin:/sbin:/bin"

# As `docker run --read-only --cap-drop ALL` would, given /tmp and the volume of results.
_CONTAINER = """
root=$1 user=$2 folder=$3; shift 3
mount --bind "$root" "$root"
mount -o remount,bind,ro "$root"
mount -t proc proc "$root/proc"
mount --rbind /sys "$root/sys"
mount --rbind /dev "$root/dev"
mount -t tmpfs -o size=1g shm "$root/dev/shm"
for file in hosts resolv.conf; do mount --bind "/etc/$file" "$root/etc/$file"; done
install -d -m 1777 /srv/tmp
install -d -o "$user" -g "$user" /srv/results
mount --bind /srv/tmp "$root/tmp"
mount --bind /srv/results "$root/srv/results"
exec chroot "$root" setpriv --reuid "$user" --regid "$user" --init-groups --no-new-privs \\
    --bounding-set -all env --ignore-environment --chdir "$folder" "$@"
"""


def obstacle():
    """Why the image cannot be built here, or None."""
    for tool in ("buildah", "debootstrap"):
        if shutil.which(tool) is None:
            return f"needs {tool}"
    return None if os.geteuid() == 0 else "needs root"


@dataclass(frozen=True)
class Image:
    root: Path
    config: dict

    def wrapper(self, **variables):
        """What goes before a command to run it in a container on a machine."""
        user = self.config["User"]
        settings = [f"HOME=/home/{user}", *self.config["Env"]]
        settings += [f"{name}={text}" for name, text in variables.items() if text is not None]
        users = (line.split(":") for line in (self.root / "etc/passwd").read_text().splitlines())
        (number,) = [fields[2] for fields in users if fields[0] == user]
        where = [self.root, number, self.config["WorkingDir"]]
        return ["unshare", "--mount", "sh", "-ec", _CONTAINER, "-", *where, *settings]


def build(folder):
    """Build the image in `folder`, unless an earlier call has."""

    def buildah(*arguments):
        storage = ["--root", folder / "storage", "--runroot", folder / "run"]
        return _output("buildah", *storage, "--storage-driver=vfs", *arguments)

    if not (folder / "base").exists():
        options = ["--variant=minbase", f"--include={_PACKAGES}"]
        _output("debootstrap", *options, "bookworm", folder / "base")
    if not (folder / "root").exists():
        _share_package_settings(folder / "base")
        base = buildah("from", "scratch")
        buildah("add", base, folder / "base", "/")
        buildah("config", "--env", f"PATH={_PATH}", base)
        buildah("commit", "--rm", base, "localhost/base")
        options = ["--isolation=chroot", "--pull-never", "--build-arg=BASE=localhost/base"]
        buildah("build", *options, "--tag=localhost/evoray", ROOT)
        (folder / "root").symlink_to(buildah("mount", buildah("from", "localhost/evoray")))
    described = json.loads(buildah("inspect", "--type=image", "localhost/evoray"))
    return Image((folder / "root").resolve(), described["OCIv1"]["config"])


def _share_package_settings(base):
    """Let pip in the base use the index and the certificates that this machine does."""
    lines = ["[global]"]
    if index := os.environ.get("PIP_INDEX_URL"):
        lines.append(f"index-url = {index}")
    if certificates := os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile:
        shutil.copyfile(certificates, base / "etc/pip.crt")
        lines.append("cert = /etc/pip.crt")
    (base / "etc/pip.conf").write_text("\n".join([*lines, "timeout = 180\n"]))


def _output(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout.strip()

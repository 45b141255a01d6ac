"""SeaweedFS on a machine of a network with no route out, and the variables that reach it."""

import json
import shutil
import sys
from pathlib import Path

from tests.cluster.waiting import wait_until
from tests.jobs.machines import ADDRESSES, DISK

WEED = shutil.which("weed") or shutil.which("weed", path=f"{sys.prefix}/seaweedfs/bin")
HOST = ADDRESSES["second"]
SECRETS = {"WRITERKEY": "writer/secret+1", "READERKEY": "reader/secret+2"}
SEALED = {
    "AWS_ENDPOINT_URL": f"http://{HOST}:8333",
    "AWS_ACCESS_KEY_ID": "WRITERKEY",
    "AWS_SECRET_ACCESS_KEY": SECRETS["WRITERKEY"],
    "AWS_EC2_METADATA_DISABLED": "true",
    **dict.fromkeys(["AWS_ENDPOINT_URL_S3", "AWS_PROFILE", "AWS_SESSION_TOKEN"]),
    **dict.fromkeys(["AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"]),
}

_RIGHTS = {"WRITERKEY": ["Admin", "Read", "List", "Write"], "READERKEY": ["Read", "List"]}
_PUT = """
import os, pathlib, sys
from pyarrow import fs
store = fs.S3FileSystem(
    endpoint_override=os.environ["AWS_ENDPOINT_URL"], region="us-east-1", allow_bucket_creation=True
)
store.create_dir("bucket")
for path in pathlib.Path(sys.argv[1]).iterdir():
    with store.open_output_stream(f"bucket/{path}", compression=None) as file:
        file.write(path.read_bytes())
"""


def serve(machine):
    """Start the store, and wait until it listens."""
    identities = [
        {
            "name": key,
            "credentials": [{"accessKey": key, "secretKey": SECRETS[key]}],
            "actions": may,
        }
        for key, may in _RIGHTS.items()
    ]
    (machine.disk / "keys.json").write_text(json.dumps({"identities": identities}))
    options = [f"-dir={DISK}/tmp", f"-ip={HOST}", "-master.telemetry=false", "-s3"]
    options += [f"-s3.config={DISK}/keys.json", "-master.volumeSizeLimitMB=64", "-volume.max=64"]
    # It leaves sockets in /tmp, so it gets its own.
    script = 'cd "$0" && mount -t tmpfs none /tmp && exec ./weed server "$@"'
    folder = Path(WEED).resolve().parent
    server = machine.start("unshare", "--mount", "sh", "-c", script, folder, *options, **SEALED)
    table = Path(f"/proc/{machine.pid}/net")
    wait_until(
        lambda: (
            server.poll() is not None
            or any(f":{8333:X} " in each.read_text() for each in table.glob("tcp*"))
        ),
        "SeaweedFS to listen",
    )
    assert server.poll() is None, (machine.disk / "console").read_text()


def upload(machine, folder):
    """Copy a folder of the machine's disk to the same path in s3://bucket."""
    put = ["python", "-c", _PUT, folder]
    wait_until(lambda: machine.run(*put, **SEALED).returncode == 0, "the store to take objects")

import pytest
from pyarrow import fs

from evoray.storage import objects


class FolderAsStore(fs.SubTreeFileSystem):
    def open_output_stream(self, path, compression):
        self.create_dir(path.rpartition("/")[0])
        return super().open_output_stream(path, compression)


@pytest.fixture
def bucket(tmp_path, monkeypatch):
    """A folder that stands for s3://bucket in this process, so that no S3 client is made."""
    (folder := tmp_path / "store/bucket").mkdir(parents=True)
    store = FolderAsStore(str(folder.parent), fs.LocalFileSystem())
    monkeypatch.setattr(objects, "_client", lambda *_: store)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    return folder

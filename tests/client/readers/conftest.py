import pytest

from keynet.client.readers import ReadOptions, read_labels


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read its labels."""

    def save_and_read(name, content, **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [entry.label for entry in read_labels(path, ReadOptions(**options))]

    return save_and_read


@pytest.fixture
def triples():
    """A label's edges, with each end as its instance, its value or else its type."""

    def of(label):
        ends = {
            v["id"]: v.get("instance", v.get("value", v.get("type"))) for v in label["vertices"]
        }
        return [(ends[e["source"]], e["type"], ends[e["target"]]) for e in label["edges"]]

    return of

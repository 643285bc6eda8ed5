import pytest

import tandemq as tq


@pytest.fixture
def read(tmp_path):
    def read(content, name="line.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tq.read_line(tmp_path / name, **options)

    return read

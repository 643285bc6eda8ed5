import pytest

import tandemq as tq


@pytest.fixture
def read(tmp_path):
    def read(content, name="line.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tq.read_line(tmp_path / name, **options)

    return read


@pytest.fixture
def read_folder(tmp_path_factory):
    def read_folder(tables, **options):
        folder = tmp_path_factory.mktemp("shop")
        for title, text in tables.items():
            (folder / f"{title}.csv").write_text(text, encoding="utf-8")
        return tq.read_line(folder, **options)

    return read_folder

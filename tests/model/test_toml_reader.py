import pytest

from gmpc import InputError
from gmpc.model.site.toml_reader import read_toml


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_a_file_saved_on_windows_opens(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('# Zähler\r\nname = "a"  # Größe\r\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": "a"}


def test_a_value_in_another_code_page_is_refused(tmp_path):
    (tmp_path / "a.toml").write_bytes('a = 1\nname = "#1 Zähler"\n'.encode("cp1252"))
    with pytest.raises(InputError, match="line 2 is not UTF-8"):
        read_toml(tmp_path / "a.toml")

from pathlib import Path

import pytest

from gmpc import InputError
from gmpc.support.output_folder import MANIFEST, output_folder


def write(path, files, **options):
    with output_folder(path, **options) as scratch:
        for name, text in files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_text(text)


def contents(path):
    return {
        file.relative_to(path).as_posix(): file.read_text()
        for file in path.rglob("*")
        if file.is_file() and file.name != MANIFEST
    }


def test_a_second_run_replaces_its_own_files_and_leaves_the_users(tmp_path):
    out = tmp_path / "new" / "out"
    write(out, {"a": "1", "deep/er/stale": "1", "edited": "1"})
    (out / "notes").write_text("mine")
    (out / "edited").write_text("mine")
    write(out, {"a": "2"})
    assert contents(out) == {"a": "2", "notes": "mine", "edited": "mine"}
    assert {entry.name for entry in out.iterdir()} == {"a", "notes", "edited", MANIFEST}


def test_one_command_leaves_the_output_of_another(tmp_path):
    write(tmp_path, {"report": "1"}, owner="run")
    write(tmp_path, {"code": "1"}, owner="generate")
    write(tmp_path, {"report": "2"}, owner="run")
    assert contents(tmp_path) == {"report": "2", "code": "1"}


def test_an_error_in_the_work_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path / "a" / "b") as scratch:
        (scratch / "half").write_text("x")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_an_error_while_moving_restores_the_earlier_output(tmp_path, monkeypatch):
    before = {"a": "1", "b": "1", "stale": "1"}
    write(tmp_path, before)
    replace = Path.replace

    def fail_on_b(source, target):
        if source.parts[-2:] == ("new", "b"):
            raise OSError("disk full")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_on_b)
    with pytest.raises(OSError, match="disk full"):
        write(tmp_path, {"a": "2", "b": "2"})
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("name", "why"), [("theirs", "not written by"), ("ours", "has changed")])
def test_a_users_file_is_replaced_only_by_force(tmp_path, name, why):
    write(tmp_path, {"ours": "1"})
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name} .*{why}.*--force"):
        write(tmp_path, {"a": "2", name: "2"})
    assert contents(tmp_path) == before
    write(tmp_path, {name: "2"}, force=True)
    assert contents(tmp_path)[name] == "2"


def test_a_known_clash_is_refused_before_the_work(tmp_path):
    (tmp_path / "a").write_text("mine")
    with pytest.raises(InputError, match="--force"), output_folder(tmp_path, names=["a"]):
        pytest.fail("the work began")


def test_force_does_not_write_through_a_link(tmp_path):
    (tmp_path / "precious").write_text("mine")
    (tmp_path / "a").symlink_to("precious")
    write(tmp_path, {"a": "1"}, force=True)
    assert contents(tmp_path) == {"a": "1", "precious": "mine"}


def test_files_and_folders_in_each_others_way_are_named(tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="file is not a folder"):
        write(tmp_path / "file" / "out", {})
    with pytest.raises(InputError, match="folder is a folder"):
        write(tmp_path, {"folder": "1"}, force=True)
    with pytest.raises(InputError, match="file is in the way"):
        write(tmp_path, {"file/a": "1"}, force=True)


@pytest.mark.parametrize("damage", ["", "[]", '{"a": 1}'])
def test_a_damaged_manifest_claims_no_file(tmp_path, damage):
    write(tmp_path, {"a": "1"})
    (tmp_path / MANIFEST).write_text(damage)
    with pytest.raises(InputError, match="--force"):
        write(tmp_path, {"a": "2"})

"""What the FMUs hold: sources that share a program, and binaries for Linux and Windows."""

import shutil
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from c_tools import WARNINGS, run
from cyclic_rig import SITE, assert_same_commands, in_process, mode_left_mw
from fmpy.build import build_platform_binary
from fmpy.validation import validate_fmu
from fmu_rig import HEADERS, packed_export, simulate, standard_functions
from wine import exported_names, imported_dlls

from gmpc import Measurement
from gmpc.generate.export import export
from gmpc.generate.targets.fmu import pack
from gmpc.generate.targets.shared import cmake
from gmpc.generate.targets.shared import mingw as mingw_module
from gmpc.model.site.toml_writer import site_to_toml

pytestmark = pytest.mark.slow
versions = pytest.mark.parametrize("version", [2, 3])

LOOP = Path(__file__).with_name("c") / "fmu_loop.c"
STRICT = ["-std=c99", *WARNINGS]
LINUX, WINDOWS = {2: "linux64", 3: "x86_64-linux"}, {2: "win64", 3: "x86_64-windows"}
READINGS = ("load_mw", "battery_mw", "supercap_mw", "battery_mwh", "supercap_mwh")
OTHER_SITE = SITE.replace(controller={"horizon": 20}, modes=[], supercap=None)


def archive(version, folder="target"):
    return packed_export() / folder / f"gmpc_fmi{version}.fmu"


def members(path, folder):
    with zipfile.ZipFile(path) as opened:
        return {name: opened.read(name) for name in opened.namelist() if name.startswith(folder)}


def listed_sources(unpacked):
    (build,) = fmpy.read_model_description(unpacked).buildConfigurations
    return [Path(unpacked, "sources", name) for name in build.sourceFileSets[0].sourceFiles]


def symbols(binary, *flags):
    return set(run("nm", *flags, "--defined-only", "--format=just-symbols", binary).split())


def rows_of(output):
    return np.loadtxt(output.splitlines())


@versions
def test_the_archive_has_the_form_that_the_standard_allows(version):
    for folder in ("target", "build/target"):
        assert validate_fmu(archive(version, folder)) == []
        with zipfile.ZipFile(archive(version, folder)) as opened:
            for member in opened.infolist():
                assert member.extract_version <= 20 and member.compress_type in (0, 8)


@versions
def test_both_ways_of_packing_give_the_sources_that_are_listed(version, tmp_path):
    sources = members(archive(version), "sources/")
    assert sources == members(archive(version, "build/target"), "sources/")
    unpacked = Path(fmpy.extract(archive(version), tmp_path))
    assert sorted(listed_sources(unpacked)) == sorted(unpacked.glob("sources/*.c"))
    assert not any(name.startswith("sources/fmi") for name in sources)


def test_source_fmus_of_two_sites_and_both_versions_share_a_program(gmpc, tmp_path, monkeypatch):
    """Beside the library of a plain export, too. The second site has another structure."""
    archives = {f"gmpc_fmi{version}": archive(version) for version in (2, 3)}
    (tmp_path / "site.toml").write_text(site_to_toml(OTHER_SITE))
    monkeypatch.setenv("CC", "no-such-compiler")
    code, _, err = gmpc("generate site.toml --target fmu --prefix size --out out")
    monkeypatch.delenv("CC")
    assert code == 0 and "a C compiler was not found" in err
    assert "no binary" in (tmp_path / "out/target/README.md").read_text()
    archives["size_fmi3"] = tmp_path / "out/target/size_fmi3.fmu"
    assert validate_fmu(archives["size_fmi3"]) == []

    # FMPy has taken the prefix out of its copy of FMI 2.0's header.
    headers = Path(shutil.copytree(HEADERS, tmp_path / "headers"))
    before, line, after = (
        (HEADERS / "fmi2Functions.h").read_text().partition("#define fmi2FullName(name) name")
    )
    prefixed = """
        #define JOIN(first, second) first##second
        #define EXPAND_AND_JOIN(first, second) JOIN(first, second)
        #define fmi2FullName(name) EXPAND_AND_JOIN(FMI2_FUNCTION_PREFIX, name)"""
    (headers / "fmi2Functions.h").write_text(before + prefixed * bool(line) + after)

    objects, main = [], "#include <string.h>\nint main(int count, char **words) {\n"
    for name, path in archives.items():
        version, unpacked = int(name[-1]), fmpy.extract(path, tmp_path / name)
        assert fmpy.read_model_description(unpacked).coSimulation.modelIdentifier == name
        fmu, loop = tmp_path / f"{name}.o", tmp_path / f"{name}_loop.o"
        run("gcc", *STRICT, "-isystem", headers, "-r", *listed_sources(unpacked), "-o", fmu)
        assert {f"{name}_{each}" for each in standard_functions(version)} < symbols(fmu, "-g")
        defines = [f"-DVERSION={version}", f"-DFMI{version}_FUNCTION_PREFIX={name}_"]
        run("gcc", *STRICT, "-isystem", headers, *defines, f"-Dmain={name}", "-c", LOOP, "-o", loop)
        objects += [fmu, loop]
        main += f"int {name}(int, char **);\n"
        main += f'if (!strcmp(words[1], "{name}")) return {name}(count - 1, words + 1);\n'
    (tmp_path / "main.c").write_text(main + "return 1; }\n")
    plain = ["-Wl,--whole-archive", packed_export() / "build/libgmpc.a", "-Wl,--no-whole-archive"]
    run("gcc", tmp_path / "main.c", *objects, *plain, "-lm", "-o", tmp_path / "all")

    for name, path in archives.items():
        rows = rows_of(run(tmp_path / "all", name, fmpy.read_model_description(path).guid, 200))
        assert_is_the_controller(rows, OTHER_SITE if name == "size_fmi3" else SITE)


def assert_is_the_controller(rows, site):
    control, expected = in_process(site), []
    for scan, row in enumerate(rows):
        command = control(scan, Measurement(**dict(zip(READINGS, row, strict=False))))
        expected.append((command.battery_mw, command.supercap_mw))
    assert_same_commands(rows[:, 5:], np.array(expected))


def test_two_sites_have_no_inner_name_in_common_even_with_no_prefix(tmp_path):
    def inner_names(folder):
        lines = (folder / "target/fmi3/gmpc_fmu_names.h").read_text().splitlines()
        return dict(line.split()[1:] for line in lines if line.startswith("#define"))

    export(SITE.replace(battery={"charge_mw": 7}), tmp_path, ["tailored"], target="fmu", pack=False)
    first, second = inner_names(packed_export()), inner_names(tmp_path)
    assert "gmpc_init" in first and first.keys() == second.keys()
    assert set(first.values()).isdisjoint(second.values())


def test_fmpy_compiles_the_sources_into_a_binary_that_it_can_run(tmp_path):
    """FMI 3.0 only: FMPy's header for 2.0 never adds a prefix."""
    unpacked = Path(fmpy.extract(archive(3), tmp_path))
    shutil.rmtree(unpacked / "binaries")
    build_platform_binary(unpacked, configuration="Debug")
    assert simulate(str(unpacked))["step_status"][-1] == 1


@pytest.mark.parametrize("define", ["DISABLE_PREFIX", "FMI3_OVERRIDE_FUNCTION_PREFIX"])
def test_the_prefix_can_be_left_out(define, tmp_path):
    own = packed_export().glob("target/gmpc_fmi3*.c")
    includes = [f"-I{packed_export() / 'include'}", f"-I{HEADERS}"]
    run("gcc", f"-D{define}", *includes, "-r", *own, "-o", tmp_path / "own.o")
    assert symbols(tmp_path / "own.o", "-g") == standard_functions(3)


@versions
def test_each_binary_exports_the_functions_of_the_standard_and_nothing_else(
    mingw, version, tmp_path
):
    folder = Path(fmpy.extract(archive(version), tmp_path), "binaries")
    library = folder / LINUX[version] / f"gmpc_fmi{version}.so"
    dll = folder / WINDOWS[version] / f"gmpc_fmi{version}.dll"
    assert set(folder.glob("*/*")) == {library, dll}
    assert symbols(library, "-D") == exported_names(dll) == standard_functions(version)
    assert imported_dlls(dll) == {"kernel32.dll", "msvcrt.dll"}


@versions
def test_the_fmus_own_c_has_no_warning_under_mingw(mingw, version, tmp_path):
    folder = packed_export()
    own = [*folder.glob("target/gmpc_fmu*.c"), *folder.glob(f"target/gmpc_fmi{version}*.c")]
    flags = [*STRICT, "-O2", "-DDISABLE_PREFIX", f"-I{folder / 'include'}", "-isystem", HEADERS]
    assert run(mingw.compiler, *flags, "-r", *own, "-o", tmp_path / "own.o") == ""


def test_under_wine_each_dll_controls_as_the_linux_binary_does(mingw, wine, tmp_path):
    for version in (2, 3):
        unpacked = Path(fmpy.extract(archive(version), tmp_path / str(version)))
        arguments = (fmpy.read_model_description(unpacked).guid, 3000)
        (library,) = unpacked.glob(f"binaries/{LINUX[version]}/*")
        (dll,) = unpacked.glob(f"binaries/{WINDOWS[version]}/*")
        flags = [*STRICT, f"-DVERSION={version}", "-isystem", HEADERS, LOOP]
        run("gcc", *flags, library, "-o", unpacked / "loop")
        run(mingw.compiler, *flags, dll, "-o", dll.with_name("loop.exe"))

        linux = rows_of(run(unpacked / "loop", *arguments))
        windows = rows_of(wine.run(dll.with_name("loop.exe"), *arguments))
        np.testing.assert_allclose(windows, linux, rtol=0, atol=1e-9)
        assert_is_the_controller(windows, SITE)
        grid_mw = windows[:, 0] - windows[:, 1] - windows[:, 2]
        assert mode_left_mw(np.column_stack([windows[:, 5:], grid_mw])) < 1


@pytest.mark.parametrize(
    ("triple", "expected"),
    [
        ("x86_64-linux-gnu", "linux64 x86_64-linux .so"),
        ("i686-linux-gnu", "linux32 x86-linux .so"),
        ("aarch64-linux-gnu", "aarch64-linux aarch64-linux .so"),
        ("arm-linux-gnueabihf", "aarch32-linux aarch32-linux .so"),
        ("x86_64-w64-mingw32", "win64 x86_64-windows .dll"),
        ("x86_64-pc-windows-msvc", "win64 x86_64-windows .dll"),
        ("i686-pc-windows-msvc", "win32 x86-windows .dll"),
        ("aarch64-pc-windows-msvc", "aarch64-windows aarch64-windows .dll"),
        ("x86_64-apple-darwin", "darwin64 x86_64-darwin .dylib"),
        ("arm64-apple-darwin", "aarch64-darwin aarch64-darwin .dylib"),
        ("riscv64-linux-gnu", None),
    ],
)
def test_a_binary_is_labelled_by_what_its_compiler_builds_for(triple, expected, tmp_path):
    """With no toolchain file, so CMake takes the system and the processor to be this machine's."""
    if not shutil.which("clang"):
        pytest.skip("needs clang, which is not installed")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(labels LANGUAGES C)\n"
        f'include("{packed_export()}/target/gmpc_fmu_platform.cmake")\n'
        'message("<${platform_2} ${platform_3} ${extension}>")\n'
    )
    options = ["-DCMAKE_C_COMPILER=clang", f"-DCMAKE_C_FLAGS=--target={triple}"]
    options += ["-DCMAKE_C_COMPILER_FORCED=ON"]
    output = run("cmake", "-S", tmp_path, "-B", tmp_path, *options, code=0 if expected else 1)
    assert (f"<{expected}>" if expected else "neither x86 nor ARM") in output


@pytest.fixture
def small_export(tmp_path):
    """The FMU's own files with no controller, which CMake builds in a moment."""
    shutil.copytree(packed_export() / "target", tmp_path / "target")
    shutil.copyfile(packed_export() / "CMakeLists.txt", tmp_path / "CMakeLists.txt")
    (tmp_path / "src").mkdir()
    (tmp_path / "include").mkdir()
    for file in (tmp_path / "src/gmpc.c", *tmp_path.glob("target/*.c")):
        file.write_text("typedef int nothing;\n")
    return tmp_path


def platforms(folder):
    paths = [folder / f"target/gmpc_fmi{version}.fmu" for version in (2, 3)]
    return {name.split("/")[1] for path in paths for name in members(path, "binaries/")}


def test_a_cross_compiler_in_cc_gives_aarch64_beside_windows(mingw, small_export, monkeypatch):
    if not shutil.which("aarch64-linux-gnu-gcc"):
        pytest.skip("needs aarch64-linux-gnu-gcc, which is not installed")
    monkeypatch.setenv("CC", "aarch64-linux-gnu-gcc")
    monkeypatch.setenv("CFLAGS", "-march=armv8-a")  # which MinGW would refuse
    pack(small_export, "gmpc")
    assert platforms(small_export) == {"aarch64-linux", *WINDOWS.values()}


@pytest.mark.parametrize(
    ("compiler", "cause"),
    [("no-such-gcc", "apt install gcc-mingw-w64-x86-64"), ("false", "did not build")],
)
def test_without_a_working_mingw_it_says_so_and_packs_the_rest(
    small_export, monkeypatch, capsys, compiler, cause
):
    monkeypatch.setattr(mingw_module, "_compiler_name", lambda processor: compiler)
    pack(small_export, "gmpc")
    err = capsys.readouterr().err
    assert "no binary for 64-bit Windows" in err and cause in err
    assert platforms(small_export) == set(LINUX.values())


def test_on_windows_the_machines_own_compiler_is_enough(mingw, small_export, monkeypatch, capsys):
    """MinGW and a toolchain file stand in for that machine, which has make and no Visual Studio."""
    toolchain = small_export / "windows.cmake"
    toolchain.write_text("set(CMAKE_SYSTEM_NAME Windows)\n")
    monkeypatch.setenv("CMAKE_TOOLCHAIN_FILE", str(toolchain))
    monkeypatch.setenv("CC", mingw.compiler)
    monkeypatch.setattr(cmake, "WINDOWS", True)
    monkeypatch.setattr(cmake, "find_mingw", lambda processor: None)
    pack(small_export, "gmpc")
    err = capsys.readouterr().err
    assert "no binary for Linux" in err and "Windows" not in err
    assert platforms(small_export) == set(WINDOWS.values())


def test_a_prefix_reaches_the_binaries_too(gmpc, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")
    monkeypatch.setattr(cmake, "find_mingw", lambda processor: None)
    assert gmpc("generate --target fmu --prefix east --out out")[0] == 0
    for version in (2, 3):
        assert simulate(f"out/target/east_fmi{version}.fmu")["step_status"][-1] == 1

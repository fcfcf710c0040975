"""The committed C of the default site: that it is current, and what its library needs."""

import re

import pytest
from c_tools import C_GENERATED, ROOT, WARNINGS, assert_ctest_passes, cmake_build, run

from gmpc.generate.fingerprint import PUBLIC_HEADER, RUNTIME, fingerprint
from gmpc.generate.sources import LAYERS
from gmpc.model.site import default_site, with_even_horizon
from gmpc.model.site.toml_writer import site_to_toml

STALE = "c_generated is stale: run `make generated`"
LIBM = "a?(sin|cos|tan)h?|atan2|sincos|exp|expm1|log|log1p|pow|sqrt|hypot|fabs|fmin|fmax|floor|ceil"
ALLOWED = re.compile(f"{LIBM}|mem(cpy|set|move|cmp)|_GLOBAL_OFFSET_TABLE_")


def test_it_was_made_from_these_sources_for_the_default_site():
    site = default_site()
    made_from = (C_GENERATED / "FINGERPRINT").read_text()
    assert made_from == f"{site.structure.label}-{fingerprint()}\n", STALE
    assert (C_GENERATED / "site.toml").read_text() == site_to_toml(site), STALE
    even = (ROOT / "tools" / "even_horizon" / "FINGERPRINT").read_text()
    assert even == f"{with_even_horizon(site).structure.label}-{fingerprint()}\n", STALE


def test_its_runtime_files_are_unchanged_copies():
    def without_sizes(file):
        return re.sub(r"(?m)^(#define GMPC_MEMORY_BYTES) \d+$", r"\1", file.read_text())

    files = [file for file in RUNTIME.glob("*/*.[ch]") if file.parent.name != "acados"]
    assert PUBLIC_HEADER in files
    for file in files:
        folder = "src" if file.parent.name in LAYERS else file.parent.name
        assert without_sizes(C_GENERATED / folder / file.name) == without_sizes(file), STALE


def foreign_symbols(archive):
    def names(flag):
        return set(re.findall(r"(?m)^(\S+) [A-Za-z] ", run("nm", "-P", "-g", flag, archive)))

    return {name for name in names("-u") - names("--defined-only") if not ALLOWED.fullmatch(name)}


def writable_bytes(archive):
    """.data.rel.ro holds constants that the loader relocates."""
    sizes = re.findall(r"(?m)^\.t?(?:data|bss)(?!\.rel\.ro)\S* +(\d+)", run("size", "-A", archive))
    return sum(map(int, sizes))


@pytest.mark.slow
def test_the_top_level_builds_a_library_that_passes_and_stands_alone(tmp_path, compiler):
    # Some distributions turn on a stack protector, which calls into their C library.
    options = [f"-DCMAKE_C_COMPILER={compiler}", "-DCMAKE_C_FLAGS=-fno-stack-protector"]
    cmake_build(ROOT, tmp_path, *options)
    assert_ctest_passes(tmp_path)
    archive = tmp_path / "c_generated" / "libgmpc.a"
    assert foreign_symbols(archive) == set()
    assert writable_bytes(archive) == 0


def test_a_heap_call_and_a_global_would_be_noticed(tmp_path):
    source, compiled = tmp_path / "bad.c", tmp_path / "bad.o"
    source.write_text("#include <stdlib.h>\nvoid *f(void) { static int n; return malloc(++n); }\n")
    run("gcc", "-c", source, "-o", compiled)
    assert foreign_symbols(compiled) == {"malloc"}
    assert writable_bytes(compiled) == 4


@pytest.mark.parametrize("standard", ["c++11", "c++20"])
def test_the_header_is_cxx_with_c_linkage(tmp_path, compiler, standard):
    source, compiled = tmp_path / "user.cpp", tmp_path / "user.o"
    source.write_text('#include "gmpc.h"\nint main() { return gmpc_memory_bytes(); }\n')
    flags = [f"-std={standard}", *WARNINGS, f"-I{C_GENERATED / 'include'}"]
    run(compiler, *flags, "-c", source, "-o", compiled)
    assert "gmpc_memory_bytes" in run("nm", "-u", compiled).split()

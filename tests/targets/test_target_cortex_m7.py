"""The firmware, in QEMU, and the script that bounds its stack."""

import itertools
import json
import re
import socket
import struct

import pytest
from c_tools import ROOT, cmake_build, run
from serial_rig import (
    PATIENCE_S,
    SITE,
    ask,
    assert_answers_before_the_step_ends,
    assert_death_is_reported,
    assert_follows,
    assert_restarts,
    lockstep,
    request,
    require_tools,
)

from gmpc.hil.links.link import LinkOptions, TargetGone
from gmpc.hil.links.serial.link import SerialLink, open_link
from gmpc.hil.links.serial.targets import TOOLCHAIN, Target, qemu_command
from gmpc.hil.links.serial.wires import ProcessWire
from gmpc.hil.links.target_build import built_target

RAM, STACK_BYTES = 0x20000000, 5120


@pytest.fixture(scope="module", autouse=True)
def export():
    require_tools("arm-none-eabi-gcc", "qemu-system-arm")
    return built_target("cortex-m7", SITE, "tailored", [TOOLCHAIN])


@pytest.fixture
def elf(export):
    return export / "build/target/gmpc_firmware.elf"


def symbols(elf):
    rows = map(str.split, run("arm-none-eabi-nm", "--defined-only", elf).splitlines())
    return {name: int(address, 16) for address, _, name in rows}


def test_lockstep_matches_the_in_process_controller_and_counts_instructions():
    with lockstep("cortex-m7") as link:
        answers = assert_follows(link, [*range(90), *range(95, 130)])
        again = assert_follows(link, range(30))
        assert "emulator" in link.description
    assert all(200 < answer.instructions < 20_000 for answer in answers)
    assert all(10**5 < answer.step.instructions < 10**7 for answer in answers)
    assert again[25].step.instructions == pytest.approx(answers[25].step.instructions, rel=1e-3)


def test_a_forecast_a_restart_and_a_death():
    with lockstep("cortex-m7") as link:
        assert_follows(link, range(30), forecast=200)
        assert_restarts(link)
        assert_death_is_reported(link)


def test_a_burst_longer_than_the_queues_loses_nothing():
    with lockstep("cortex-m7") as link:
        for sequence in range(40):
            link.send(request(sequence))
        answered = []
        while len(answered) < 40 and (answers := link.receive(PATIENCE_S)):
            answered += [answer.sequence for answer in answers]
    assert answered == list(range(40))


def test_the_build_prints_its_figures_and_has_no_heap_or_stdio(export, elf):
    with open_link("cortex-m7", SITE, LinkOptions()) as link:
        figures = link.figures()
        assert_answers_before_the_step_ends(link)
    text, data, bss = map(int, run("arm-none-eabi-size", elf).splitlines()[1].split()[:3])
    assert (figures["flash_bytes"], figures["ram_bytes"]) == (text + data, data + bss)
    printed = (export / "built").read_text()
    assert f"Flash {text + data} bytes, RAM {data + bss} bytes" in printed
    assert f"worst-case stack {figures['stack_bytes']} bytes" in printed
    assert not [name for name in symbols(elf) if re.search("alloc|sbrk|printf|puts", name)]


def test_the_default_site_fits_64_kib_of_ram_and_80_kib_of_flash(elf):
    figures = json.loads(elf.with_suffix(".json").read_text())
    assert figures["ram_bytes"] <= 64 * 1024
    assert figures["flash_bytes"] <= 80 * 1024


@pytest.mark.slow
def test_the_default_stack_holds_the_largest_number_of_modes():
    site = SITE.replace(modes=[{"frequency_hz": 0.2 + 0.1 * k} for k in range(8)])
    printed = (built_target("cortex-m7", site, "tailored", [TOOLCHAIN]) / "built").read_text()
    reserved, needed = re.search(r"(\d+) of them stack\), worst-case stack (\d+)", printed).groups()
    assert STACK_BYTES < int(needed) <= int(reserved)


def trims_during_a_step(link, sequences):
    start = ask(link, request(next(sequences), starts_step=True)).sequence
    for trims in range(100_000):
        step = ask(link, request(next(sequences), starts_step=False)).step
        if step and step.sequence == start:
            return trims
    pytest.fail("the step never ended")


def test_the_trim_pre_empts_a_step_within_the_stack_bound(elf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wire = ProcessWire([*qemu_command(elf), "-monitor", "unix:monitor,server=on,wait=off"])
    with SerialLink(Target(wire, "firmware"), SITE, LinkOptions(lockstep=False)) as link:
        # Each request is sent after the last was answered, so these cannot all precede the step.
        sequences = itertools.count()
        assert any(trims_during_a_step(link, sequences) >= 3 for _ in range(50))
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.connect("monitor")
            monitor.sendall(f'pmemsave {RAM} {STACK_BYTES} "stack"\nquit\n'.encode())
            wire.child.wait(PATIENCE_S)
    used = len((tmp_path / "stack").read_bytes().lstrip(b"\0"))
    bound = int(re.search(r'"stack_bytes": (\d+)', elf.with_suffix(".json").read_text())[1])
    print(f"{used} of {bound} bytes")
    assert bound / 3 < used <= bound


def test_a_fault_stops_the_commands(elf, tmp_path):
    image = bytearray(elf.read_bytes())
    (program_headers,) = struct.unpack_from("<I", image, 28)
    offset, address = struct.unpack_from("<II", image, program_headers + 4)
    undefined = 0xDE00
    struct.pack_into("<H", image, symbols(elf)["gmpc_step"] - address + offset, undefined)
    (tmp_path / "broken.elf").write_bytes(image)
    wire = ProcessWire(qemu_command(tmp_path / "broken.elf"))
    with SerialLink(Target(wire, "firmware"), SITE, LinkOptions(lockstep=True)) as link:
        ask(link, request(24))
        link.send(request(25))
        # The board resets, at which this emulator is told to exit.
        with pytest.raises(TargetGone, match="exited with code 0"):
            link.receive(PATIENCE_S)


@pytest.mark.slow
def test_a_board_may_enable_its_ram_and_wait_for_systick_as_it_starts(export, tmp_path):
    sample = export / "target" / "board_mps2_an500.c"
    board = ROOT / "tests" / "targets" / "vendor_board.c"
    toolchain = TOOLCHAIN.replace("{folder}", str(export))
    (tmp_path / "board.c").write_text(f'#define SAMPLE_BOARD "{sample}"\n{board.read_text()}')
    cmake_build(export, tmp_path, toolchain, f"-DGMPC_BOARD={tmp_path}/board.c")
    wire = ProcessWire(qemu_command(tmp_path / "target" / "gmpc_firmware.elf"))
    with SerialLink(Target(wire, "firmware"), SITE, LinkOptions(lockstep=True)) as link:
        assert_follows(link, range(30))


@pytest.mark.slow
def test_a_cortex_m4_gives_the_same_commands_with_doubles_in_software():
    with lockstep("cortex-m4") as link:
        answers = assert_follows(link, range(90))
    assert all(answer.instructions > 20_000 for answer in answers[1:])


def figures_of(folder, source, code=0, stack_bytes=4096):
    (folder / "a.c").write_text(f"#define F __attribute__((noipa)) void\nvolatile int v;\n{source}")
    flags = ["-mcpu=cortex-m7", "-mfpu=fpv5-d16", "-mfloat-abi=hard", "-O1"]
    run("arm-none-eabi-gcc", *flags, "-fstack-usage", "-c", folder / "a.c", "-o", folder / "a.o")
    link = ["-nostartfiles", "-Wl,-e,reset_handler", "-o", folder / "a.elf"]
    run("arm-none-eabi-gcc", *flags, folder / "a.o", *link)
    settings = [f"-DELF={folder}/a.elf", f"-DOBJECTS={folder}", f"-DSTACK_BYTES={stack_bytes}"]
    script = ROOT / "generate/targets/cortex_m7/files/figures.cmake"
    return run("cmake", *settings, "-DOBJDUMP=arm-none-eabi-objdump", "-P", script, code=code)


def test_the_bound_adds_the_deepest_calls_and_each_interrupt(tmp_path):
    source = r"""
        __asm__(".thumb_func\n library: push {r4, lr}\n vpush {d8-d10}\n sub sp, #400\n bx lr");
        void library(void);
        F shallow(void) { volatile char a[96]; a[0] = 0; }
        F reset_handler(void) { shallow(); library(); shallow(); }
        F timer_handler(void) { shallow(); }"""
    total = (8 + 8 + 24 + 400) + (108 + 8 + 96)
    assert f"worst-case stack {total} bytes" in figures_of(tmp_path, source)
    assert "may overflow" in figures_of(tmp_path, source, code=1, stack_bytes=total - 1)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("F reset_handler(void) { if (v) reset_handler(); v = 1; }", "recursive"),
        ("F b(void); F reset_handler(void) { b(); } F b(void) { reset_handler(); }", "recursive"),
        ("void (*p)(void); F reset_handler(void) { p(); }", "pointer"),
        ("F reset_handler(void) { volatile char a[v]; a[0] = 0; }", "variable size"),
    ],
)
def test_a_stack_with_no_bound_fails_the_build(tmp_path, source, words):
    assert words in figures_of(tmp_path, source, code=1)

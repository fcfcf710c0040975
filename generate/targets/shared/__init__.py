"""What several targets use. Each name here is a folder of files to copy into an export."""

from pathlib import Path

SERIAL_SERVICE = Path(__file__).with_name("serial_service")
"""Serves a controller over the serial protocol: for host, aarch64 and cortex-m7."""
LINUX_PROGRAM = Path(__file__).with_name("linux_program")
"""Runs that service as a process: for host and aarch64."""
STATE_FOLDER = Path(__file__).with_name("state_folder")
"""Keeps a controller on disk through a restart: for that process, and modbus."""
CYCLIC = Path(__file__).with_name("cyclic")
"""A controller that is called once a scan: for plc, fmu and dll."""
NOTICE = Path(__file__).with_name("notice")
"""Keeps a notice's time through a restart: for the serial service and plc."""

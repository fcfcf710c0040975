"""The link for the serial protocol of docs/protocol.md."""

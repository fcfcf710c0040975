"""The link for Modbus TCP."""

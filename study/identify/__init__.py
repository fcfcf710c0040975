"""Commissioning: a test signal, and the equipment that its log shows."""

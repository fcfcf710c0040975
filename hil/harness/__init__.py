"""The closed loop against a target: pacing, scenarios, faults, limits, recording and replay."""

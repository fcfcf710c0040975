"""The paper's equations written out literally, and solved by Clarabel.

The compiled solvers are tested against this, so it shares no formulation code with them.
"""

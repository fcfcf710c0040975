"""How GCC and Clang compile the controller."""

MATH_FLAGS = (
    "-ffp-contract=fast",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-tree-slp-vectorize",
)
"""None of these hides a NaN. Vectorising the Riccati stage costs more in shuffles than it saves."""

EXPORT_OPTIMISATION = "-O2"
NATIVE_FLAG = "-march=native"

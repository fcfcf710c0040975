# Cross-compiles for a Cortex-M4F. Its FPU has single precision, so doubles are in software.
include("${CMAKE_CURRENT_LIST_DIR}/toolchain.cmake")
set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard")

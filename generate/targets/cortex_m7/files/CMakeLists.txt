# gmpc_firmware.elf: the controller on a bare Cortex-M7, speaking the serial protocol.
if(NOT CMAKE_SYSTEM_NAME STREQUAL "Generic")
  message(FATAL_ERROR "Firmware needs a cross compiler. In a new build folder, configure with "
                      "-DCMAKE_TOOLCHAIN_FILE=target/toolchain.cmake")
endif()

set(GMPC_BOARD board_mps2_an500.c CACHE STRING "The sources of the board layer")
set(GMPC_STACK_BYTES 8192 CACHE STRING "The stack. The build fails if the worst case is more")

add_executable(gmpc_firmware
  startup.c firmware.c ${GMPC_BOARD} gmpc_frame.c gmpc_message.c gmpc_service.c)
target_include_directories(gmpc_firmware PRIVATE .)
target_link_libraries(gmpc_firmware PRIVATE gmpc)
target_compile_options(gmpc_firmware PRIVATE -Wall -Wextra -Wpedantic -Wconversion)
# The kernels are straight-line code, so -Os costs them no instructions.
foreach(part gmpc gmpc_firmware)
  target_compile_options(${part} PRIVATE -Os -g -ffunction-sections -fdata-sections -fstack-usage)
endforeach()

# There are no system calls to link against, so a use of the heap or of stdio fails here.
set(here "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_options(gmpc_firmware PRIVATE
  -nostartfiles --specs=nano.specs LINKER:--defsym=STACK_BYTES=${GMPC_STACK_BYTES}
  "-T${here}/firmware.ld" LINKER:--gc-sections LINKER:-Map=gmpc_firmware.map)
set_target_properties(gmpc_firmware PROPERTIES SUFFIX .elf C_STANDARD 99 C_EXTENSIONS OFF
  LINK_DEPENDS "${here}/firmware.ld")

add_custom_target(gmpc_figures ALL VERBATIM
  COMMAND "${CMAKE_COMMAND}" "-DELF=$<TARGET_FILE:gmpc_firmware>" "-DOBJDUMP=${CMAKE_OBJDUMP}"
          "-DOBJECTS=${PROJECT_BINARY_DIR}" -DSTACK_BYTES=${GMPC_STACK_BYTES}
          -P "${here}/figures.cmake")
add_dependencies(gmpc_figures gmpc_firmware)

# The Modbus TCP service. README.md says how to use it.
find_package(Threads REQUIRED)
find_path(MODBUS_INCLUDE_DIR modbus-tcp.h PATH_SUFFIXES modbus)
find_library(MODBUS_LIBRARY modbus)
if(NOT MODBUS_INCLUDE_DIR OR NOT MODBUS_LIBRARY)
  message(FATAL_ERROR "libmodbus was not found. On Debian: apt install libmodbus-dev")
endif()

add_executable(gmpc_modbus main.c options.c request.c tcp_server.c register_server.c workers.c
  word_order.c restart.c saved_run.c state_file.c)
target_compile_definitions(gmpc_modbus PRIVATE _GNU_SOURCE)
target_compile_options(gmpc_modbus PRIVATE -Wall -Wextra -Wpedantic -Wconversion)
target_include_directories(gmpc_modbus SYSTEM PRIVATE ${MODBUS_INCLUDE_DIR})
target_link_libraries(gmpc_modbus PRIVATE gmpc ${MODBUS_LIBRARY} Threads::Threads)
set_target_properties(gmpc_modbus PROPERTIES
  C_STANDARD 99 RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# gmpc_serve: the controller as a process that speaks the serial protocol.
if(GMPC_SOLVER STREQUAL "acados" AND NOT EXISTS "${PROJECT_SOURCE_DIR}/acados/lib/libacados.so")
  message(FATAL_ERROR "This folder has no acados libraries for its target. "
                      "Use -DGMPC_SOLVER=tailored, or see target/README.md")
endif()

find_package(Threads REQUIRED)
add_executable(gmpc_serve
  main.c restart.c saved_run.c state_file.c gmpc_frame.c gmpc_message.c gmpc_service.c)
target_link_libraries(gmpc_serve PRIVATE gmpc Threads::Threads)
target_compile_options(gmpc_serve PRIVATE -O2 -Wall -Wextra -Wpedantic -Wconversion)
set_target_properties(gmpc_serve PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)

# `cmake --install` makes a folder that can be copied anywhere: bin/, and lib/ for acados.
set_target_properties(gmpc_serve PROPERTIES INSTALL_RPATH "$ORIGIN/../lib")
install(TARGETS gmpc_serve DESTINATION bin)
if(GMPC_SOLVER STREQUAL "acados")
  install(DIRECTORY "${PROJECT_SOURCE_DIR}/acados/lib/" DESTINATION lib)
  install(FILES "${PROJECT_SOURCE_DIR}/acados/NOTICE.txt" DESTINATION lib)
endif()

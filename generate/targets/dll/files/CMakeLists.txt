# gmpc_model.dll, or gmpc_model.so on Linux: the controller with the IEEE/CIGRE interface.
add_library(gmpc_model MODULE gmpc_dll.c gmpc_dll_state.c gmpc_cycle.c)
target_link_libraries(gmpc_model PRIVATE gmpc)

# Only the interface is exported, and a DLL holds its compiler's run-time library.
set_target_properties(gmpc_model gmpc PROPERTIES
  C_STANDARD 99
  C_VISIBILITY_PRESET hidden
  POSITION_INDEPENDENT_CODE ON
  MSVC_RUNTIME_LIBRARY "MultiThreaded$<$<CONFIG:Debug>:Debug>")
set_target_properties(gmpc_model PROPERTIES
  PREFIX "" LIBRARY_OUTPUT_DIRECTORY "$<1:${CMAKE_CURRENT_BINARY_DIR}>")
if(MINGW)
  target_link_options(gmpc_model PRIVATE -static -s)
  if(CMAKE_SIZEOF_VOID_P EQUAL 4)
    # The same arithmetic as in 64 bits. A 32-bit host aligns its stack to only 4 bytes.
    set_property(TARGET gmpc_model gmpc APPEND PROPERTY
      COMPILE_OPTIONS -msse2 -mfpmath=sse -mstackrealign)
  endif()
endif()

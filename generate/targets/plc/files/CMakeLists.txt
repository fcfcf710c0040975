# The cyclic entry point, as a static library and, where the system has them, a shared one.
target_sources(gmpc PRIVATE gmpc_cycle.c)

add_library(gmpc_plc STATIC gmpc_plc.c)
target_include_directories(gmpc_plc PUBLIC .)
target_link_libraries(gmpc_plc PUBLIC gmpc)
set_target_properties(gmpc_plc PROPERTIES C_STANDARD 99)

get_property(has_shared_libraries GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS)
if(has_shared_libraries)
  set_target_properties(gmpc gmpc_plc PROPERTIES POSITION_INDEPENDENT_CODE ON)
  set_target_properties(gmpc PROPERTIES C_VISIBILITY_PRESET hidden)
  add_library(gmpc_plc_shared MODULE gmpc_plc.c)
  target_link_libraries(gmpc_plc_shared PRIVATE gmpc)
  set_target_properties(gmpc_plc_shared PROPERTIES
    C_STANDARD 99 OUTPUT_NAME gmpc_plc PREFIX lib WINDOWS_EXPORT_ALL_SYMBOLS ON)
endif()

set(GMPC_IEC2C "" CACHE STRING "Your matiec's iec2c, to check matiec/gmpc_example.st with")
set(GMPC_STRUCPP "" CACHE STRING "Your strucpp, to check strucpp/gmpc_example.st with")
if(GMPC_IEC2C OR GMPC_STRUCPP)
  add_subdirectory(check)
endif()

# Makes gmpc_fmi2.fmu and gmpc_fmi3.fmu in this folder of the build, each with sources and a binary.
include("${CMAKE_CURRENT_SOURCE_DIR}/gmpc_fmu_platform.cmake")

file(GLOB fmu_sources *.[ch])
list(FILTER fmu_sources EXCLUDE REGEX "/gmpc_fmi[23][^/]*$")
file(GLOB controller_sources ../include/*.h ../src/*.[ch] ../tailored/*.[ch])
target_sources(gmpc PRIVATE ${fmu_sources})

foreach(version 2 3)
  set(name gmpc_fmi${version})
  file(GLOB own_sources ${name}*.[ch])
  add_library(${name} MODULE ${own_sources})
  target_include_directories(${name} SYSTEM PRIVATE fmi${version}/headers)
  target_compile_definitions(${name} PRIVATE DISABLE_PREFIX)
  target_link_libraries(${name} PRIVATE gmpc)
  if(MINGW)
    target_link_options(${name} PRIVATE -static)
    set_target_properties(${name} PROPERTIES PREFIX "") # a DLL holds its own name
  endif()

  set(own "${CMAKE_CURRENT_SOURCE_DIR}/fmi${version}")
  file(GLOB more_sources "${own}/gmpc_fmu_names.h" "${own}/buildDescription.xml")
  set(sources ${controller_sources} ${fmu_sources} ${own_sources} ${more_sources})
  set(stage "${CMAKE_CURRENT_BINARY_DIR}/fmi${version}")
  # In a file, since the list is too long for a command line on Windows.
  file(GENERATE OUTPUT "${stage}_sources.txt" CONTENT "${sources}")
  add_custom_command(OUTPUT ${name}.fmu
    COMMAND ${CMAKE_COMMAND}
      "-Darchive=${CMAKE_CURRENT_BINARY_DIR}/${name}.fmu"
      "-Dstage=${stage}"
      "-Ddescription=${own}/modelDescription.xml"
      "-Dlibrary=$<TARGET_FILE:${name}>"
      "-Dbinary=binaries/${platform_${version}}/${name}${extension}"
      -P "${CMAKE_CURRENT_SOURCE_DIR}/gmpc_fmu_pack.cmake"
    DEPENDS ${name} "${own}/modelDescription.xml" ${sources}
    VERBATIM)
  add_custom_target(${name}_archive ALL DEPENDS ${name}.fmu)
endforeach()

# Only the FMI functions are exported, so FMUs of different sites can share a process. A DLL holds
# its compiler's run-time library, so it needs nothing that Windows does not have.
set_target_properties(gmpc_fmi2 gmpc_fmi3 gmpc PROPERTIES
  C_STANDARD 99
  C_VISIBILITY_PRESET hidden
  POSITION_INDEPENDENT_CODE ON
  MSVC_RUNTIME_LIBRARY "MultiThreaded$<$<CONFIG:Debug>:Debug>")

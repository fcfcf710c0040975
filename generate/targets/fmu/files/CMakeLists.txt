# Makes gmpc_fmi2.fmu and gmpc_fmi3.fmu in this folder of the build, each with sources and a binary.
if(WIN32)
  set(fmi2_system win)
  set(extension .dll)
elseif(APPLE)
  set(fmi2_system darwin)
  set(extension .dylib)
else()
  set(fmi2_system linux)
  set(extension .so)
endif()
math(EXPR bits "8 * ${CMAKE_SIZEOF_VOID_P}")
string(TOLOWER "${CMAKE_SYSTEM_PROCESSOR}" processor)
string(TOLOWER "${CMAKE_SYSTEM_NAME}" fmi3_system)
if(processor MATCHES "^(arm|aarch)")
  set(processor aarch${bits})
elseif(processor MATCHES "^(x86|amd64|i.86)" AND bits EQUAL 64)
  set(processor x86_64)
elseif(processor MATCHES "^(x86|amd64|i.86)")
  set(processor x86)
endif()
set(platform_2 ${fmi2_system}${bits})
set(platform_3 ${processor}-${fmi3_system})

# Only the FMI functions are exported, so FMUs of different sites can share a process.
target_sources(gmpc PRIVATE gmpc_cycle.c gmpc_fmu.c gmpc_fmu_variables.c)
set_target_properties(gmpc PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
file(GLOB shared_sources ../include/*.h ../src/*.[ch] ../tailored/*.[ch]
  gmpc_cycle*.[ch] gmpc_fmu*.[ch])

foreach(version 2 3)
  set(name gmpc_fmi${version})
  file(GLOB own_sources ${name}*.[ch])
  add_library(${name} MODULE ${own_sources})
  target_include_directories(${name} SYSTEM PRIVATE fmi${version}/headers)
  target_compile_definitions(${name} PRIVATE DISABLE_PREFIX)
  target_link_libraries(${name} PRIVATE gmpc)
  set_target_properties(${name} PROPERTIES C_STANDARD 99 C_VISIBILITY_PRESET hidden)

  set(description "${CMAKE_CURRENT_SOURCE_DIR}/fmi${version}/modelDescription.xml")
  file(GLOB build_description fmi${version}/buildDescription.xml)
  set(sources ${shared_sources} ${own_sources} ${build_description})
  set(binary binaries/${platform_${version}}/${name}${extension})
  set(members modelDescription.xml ${binary})
  foreach(source IN LISTS sources)
    get_filename_component(source "${source}" NAME)
    list(APPEND members sources/${source})
  endforeach()

  set(stage fmi${version})
  add_custom_command(OUTPUT ${name}.fmu
    COMMAND ${CMAKE_COMMAND} -E make_directory ${stage}/sources ${stage}/binaries/${platform_${version}}
    COMMAND ${CMAKE_COMMAND} -E copy ${description} ${stage}
    COMMAND ${CMAKE_COMMAND} -E copy ${sources} ${stage}/sources
    COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_FILE:${name}> ${stage}/${binary}
    COMMAND ${CMAKE_COMMAND} -E chdir ${stage}
      ${CMAKE_COMMAND} -E tar cf ../${name}.fmu --format=zip ${members}
    DEPENDS ${name} ${description} ${sources}
    VERBATIM)
  add_custom_target(${name}_archive ALL DEPENDS ${name}.fmu)
endforeach()

# Packs one FMU. CMakeLists.txt runs this as a script, and sets its variables.
cmake_minimum_required(VERSION 3.16)

file(REMOVE_RECURSE "${stage}")
configure_file("${description}" "${stage}/modelDescription.xml" COPYONLY)
configure_file("${library}" "${stage}/${binary}" COPYONLY)
set(members modelDescription.xml "${binary}")

file(READ "${stage}_sources.txt" sources)
foreach(source IN LISTS sources)
  get_filename_component(name "${source}" NAME)
  file(READ "${source}" text)
  if(name MATCHES "\\.c$")
    string(PREPEND text "#include \"gmpc_fmu_names.h\"\n")
  endif()
  file(WRITE "${stage}/sources/${name}" "${text}")
  list(APPEND members "sources/${name}")
endforeach()

execute_process(COMMAND "${CMAKE_COMMAND}" -E tar cf "${archive}" --format=zip ${members}
  WORKING_DIRECTORY "${stage}" RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "${archive} could not be written")
endif()

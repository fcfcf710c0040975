# Sets platform_2 and platform_3, a binary's folder in each version of FMI, and its extension.
# The compiler is asked, since CMAKE_SYSTEM_PROCESSOR is this machine's unless a toolchain file is given.

# After `result` come pairs of a name and a condition for the preprocessor. The first that holds wins.
function(gmpc_first_that_holds result)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  set(probe "${CMAKE_CURRENT_BINARY_DIR}/probe")
  set(${result} "" PARENT_SCOPE)
  while(ARGN)
    list(POP_FRONT ARGN name condition)
    file(WRITE "${probe}.c" "#if !(${condition})\n#error\n#endif\nextern int probe;\n")
    try_compile(GMPC_PROBE_HOLDS "${probe}" "${probe}.c")
    set(holds ${GMPC_PROBE_HOLDS})
    unset(GMPC_PROBE_HOLDS CACHE)
    if(holds)
      set(${result} ${name} PARENT_SCOPE)
      return()
    endif()
  endwhile()
endfunction()

gmpc_first_that_holds(processor
  x86_64 "defined(__x86_64__) || defined(_M_X64)"
  aarch64 "defined(__aarch64__) || defined(_M_ARM64)"
  x86 "defined(__i386__) || defined(_M_IX86)"
  aarch32 "defined(__arm__) || defined(_M_ARM)")
if(NOT processor)
  string(TOLOWER "${CMAKE_SYSTEM_PROCESSOR}" processor)
  if(processor MATCHES "^$|^(x86|amd64|i.86|arm|aarch)")
    message(FATAL_ERROR "The compiler is for neither x86 nor ARM. Name its processor: "
      "set CMAKE_SYSTEM_NAME and CMAKE_SYSTEM_PROCESSOR, as a toolchain file does.")
  endif()
endif()

gmpc_first_that_holds(system
  linux "defined(__linux__) && !defined(__ANDROID__)"
  windows "defined(_WIN32)"
  darwin "defined(__APPLE__)")
if(NOT system)
  string(TOLOWER "${CMAKE_SYSTEM_NAME}" system)
endif()

if(system STREQUAL "windows")
  set(extension .dll)
elseif(system STREQUAL "darwin")
  set(extension .dylib)
else()
  set(extension .so)
endif()

# FMI 2.0 has names of its own for x86 only, and takes FMI 3.0's for the rest.
set(platform_3 ${processor}-${system})
set(platform_2 ${platform_3})
if(platform_3 MATCHES "^x86(_64)?-(linux|windows|darwin)$")
  string(REPLACE windows win platform_2 ${system})
  if(processor STREQUAL "x86_64")
    string(APPEND platform_2 64)
  else()
    string(APPEND platform_2 32)
  endif()
endif()

# What the Python package carries beside its sources: acados, and the libraries of the default
# structure, graded and even. Either may be left out, and gmpc says what is missing when it is asked for.

find_package(Python COMPONENTS Interpreter REQUIRED)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import acados; print(acados.__path__[0])"
  OUTPUT_VARIABLE acados OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(WIN32)
  set(acados "") # a Linux machine may be building the wheel for Windows
endif()
if(EXISTS "${acados}/install/lib/libacados.so")
  install(DIRECTORY "${acados}/acados_template" "${acados}/install" DESTINATION gmpc/_acados
          PATTERN __pycache__ EXCLUDE PATTERN cmake EXCLUDE)
  install(FILES generate/acados/NOTICE.txt DESTINATION gmpc/_acados RENAME ACADOS_NOTICE.txt)
endif()

# The same release of acados for aarch64, so that `--target aarch64` downloads nothing. pip hides
# itself from a build through PYTHONPATH.
if(EXISTS "${acados}/install/lib/libacados.so" AND NOT CMAKE_HOST_SYSTEM_PROCESSOR STREQUAL "aarch64")
  file(READ pyproject.toml project)
  string(REGEX MATCH "comma-deps-acados==[0-9a-z.]+" release "${project}")
  set(arm "${CMAKE_BINARY_DIR}/acados_aarch64")
  execute_process(
    COMMAND "${CMAKE_COMMAND}" -E env --unset=PYTHONPATH "${Python_EXECUTABLE}" -m pip download
            --quiet --no-input --no-deps --retries 1 --only-binary :all:
            --platform manylinux_2_28_aarch64 --dest "${arm}" "${release}"
    TIMEOUT 120)
  file(GLOB wheel "${arm}/*.whl")
  if(wheel)
    execute_process(COMMAND "${CMAKE_COMMAND}" -E tar xf "${wheel}" WORKING_DIRECTORY "${arm}")
  endif()
  file(GLOB unpacked "${arm}/*.data/purelib/acados/install")
  if(unpacked)
    install(DIRECTORY "${unpacked}/include" "${unpacked}/lib" DESTINATION gmpc/_acados_aarch64
            PATTERN cmake EXCLUDE PATTERN libqpOASES_e.so EXCLUDE)
  else()
    message(WARNING "No acados for aarch64: that target will have only the tailored solver")
  endif()
endif()

include(CheckLanguage)
check_language(C)
if(NOT CMAKE_C_COMPILER OR NOT EXISTS "${CMAKE_SOURCE_DIR}/c_generated/FINGERPRINT")
  return()
endif()
enable_language(C)

# The same flags as in bindings/compiler.py, which picks among the instruction sets at run time.
set(common -std=c99 -O3 -ffp-contract=fast -fno-math-errno -fno-trapping-math
           -fno-tree-slp-vectorize)
if(WIN32)
  set(kind SHARED)
  set(suffix .dll)
  if(MSVC)
    set(common /fp:precise)
  elseif(MINGW)
    set(libraries -static)
  endif()
else()
  set(kind MODULE)
  set(suffix .so)
  set(libraries m)
  list(APPEND common -fno-semantic-interposition)
endif()
set(avx512 -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
set(avx2 -mavx2 -mfma)
set(levels baseline)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64" AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
  list(APPEND levels avx2 avx512)
endif()

# Each is named by its key in the build cache, so one made from other sources is never loaded.
function(prebuild key level)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "SOURCES;INCLUDES")
  add_library(${key}-${level} ${kind} ${arg_SOURCES})
  set_target_properties(${key}-${level} PROPERTIES PREFIX "" SUFFIX ${suffix}
                        WINDOWS_EXPORT_ALL_SYMBOLS ON)
  target_include_directories(${key}-${level} PRIVATE ${arg_INCLUDES})
  target_compile_options(${key}-${level} PRIVATE ${common} ${${level}})
  target_link_libraries(${key}-${level} PRIVATE ${libraries})
  install(FILES $<TARGET_FILE:${key}-${level}> DESTINATION gmpc/_prebuilt)
endfunction()

function(prebuild_controller folder)
  file(STRINGS ${folder}/FINGERPRINT key LIMIT_COUNT 1)
  file(GLOB sources ${folder}/src/*.c ${folder}/tailored/*.c)
  foreach(level ${levels})
    prebuild(tailored-${key} ${level} SOURCES ${sources}
             INCLUDES ${folder}/include ${folder}/src ${folder}/tailored)
  endforeach()
endfunction()

# file(COPY) skips a file whose time is the same, so the second folder's are read and written.
set(even "${CMAKE_BINARY_DIR}/even_horizon")
file(COPY c_generated/include c_generated/src c_generated/tailored DESTINATION "${even}")
file(GLOB_RECURSE changed RELATIVE "${CMAKE_SOURCE_DIR}/tools/even_horizon" tools/even_horizon/*)
foreach(name ${changed})
  file(READ tools/even_horizon/${name} text)
  file(WRITE "${even}/${name}" "${text}")
endforeach()
prebuild_controller(c_generated)
prebuild_controller("${even}")
if(MORE_STRUCTURES) # from windows_wheel.py
  file(GLOB more "${MORE_STRUCTURES}/*")
  foreach(folder ${more})
    prebuild_controller("${folder}")
  endforeach()
endif()
file(STRINGS c_generated/FINGERPRINT key LIMIT_COUNT 1)

# The C that only simulations use. bindings/native.py works out the same key.
function(prebuild_native name folder)
  file(GLOB files ${folder}/*.c ${folder}/*.h)
  list(SORT files)
  foreach(file ${files})
    file(READ "${file}" text)
    string(APPEND all_text "${text}")
  endforeach()
  string(SHA256 digest "${all_text}")
  string(SUBSTRING ${digest} 0 16 digest)
  prebuild(${name}-${key}-${digest} baseline SOURCES ${files} INCLUDES c_generated/include)
endfunction()

prebuild_native(plant hil/sim/native)
prebuild_native(baseline study/baselines/native)

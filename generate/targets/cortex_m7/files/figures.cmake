# Prints the flash, RAM and worst-case stack of the firmware ELF, and writes them beside it as JSON.
# It also takes OBJDUMP, OBJECTS (a folder with the .su files) and STACK_BYTES (the stack reserved).
cmake_minimum_required(VERSION 3.18)
include("${CMAKE_CURRENT_LIST_DIR}/stack.cmake")

# Taking an exception stacks 8 core words, 18 of the FPU, and up to 1 for alignment.
set(EXCEPTION_BYTES 108)

execute_process(COMMAND "${OBJDUMP}" -h -w "${ELF}" OUTPUT_VARIABLE table)
string(REGEX MATCHALL "[^\n]+ALLOC[^\n]*" sections "${table}")
set(flash 0)
set(ram 0)
foreach(section IN LISTS sections)
  string(REGEX REPLACE "^ *[0-9]+ [^ ]+ +([0-9a-f]+) .*" "0x\\1" bytes "${section}")
  if(section MATCHES "LOAD")
    math(EXPR flash "${flash} + ${bytes}")
  endif()
  if(NOT section MATCHES "READONLY")
    math(EXPR ram "${ram} + ${bytes}")
  endif()
endforeach()

# Worst case: all handlers are nested, each at its maximum stack depth.
read_frames("${OBJECTS}")
read_calls("${OBJDUMP}" "${ELF}" functions)
set(stack 0)
foreach(address IN LISTS functions)
  get_property(name GLOBAL PROPERTY name_${address})
  if(name MATCHES "(_handler|Handler)$")
    deepest(${address})
    if(NOT name STREQUAL "reset_handler")
      math(EXPR depth "${depth} + ${EXCEPTION_BYTES}")
      set(path "exception ${EXCEPTION_BYTES} > ${path}")
    endif()
    math(EXPR stack "${stack} + ${depth}")
    message(STATUS "Stack of ${depth}: ${path}")
  endif()
endforeach()

message(STATUS "Flash ${flash} bytes, RAM ${ram} bytes (${STACK_BYTES} of them stack), "
               "worst-case stack ${stack} bytes")
if(stack GREATER STACK_BYTES)
  message(FATAL_ERROR "The stack may overflow. Configure with -DGMPC_STACK_BYTES=${stack} or more")
endif()
string(REGEX REPLACE "\\.elf$" "" stem "${ELF}")
file(WRITE "${stem}.json"
     "{\"flash_bytes\": ${flash}, \"ram_bytes\": ${ram}, \"stack_bytes\": ${stack}}\n")

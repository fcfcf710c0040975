# On its own, this builds and tests c_generated/, the controller of the default site.
# Under pip, it builds what the Python package carries.
cmake_minimum_required(VERSION 3.16)
project(gmpc_repository LANGUAGES NONE)

if(SKBUILD)
  include(tools/package.cmake)
else()
  enable_language(C)
  enable_testing()
  add_subdirectory(c_generated)
endif()

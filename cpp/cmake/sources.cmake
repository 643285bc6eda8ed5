# Sorts the sources by how they are compiled:
#   kernel_sources  once per instruction set, fully optimised
#   common_sources  once for any CPU
#   cold_sources    once, and lightly optimised, which takes less than half as long
#   api_sources     the C interface, which is cold too
set(common_directories analytic/exact analytic/flow analytic/plant_chain analytic/shop sim/setup
    statistics)
set(cold_directories evaluate model planning planning/buffers planning/investment sim)

# Sets `out` to whether the file includes Eigen or our vector types, directly or not. Their layout
# depends on the instruction set, so such a source is a kernel in whatever directory it stands.
function(uses_vectors out file)
  set(files ${file})
  set(seen)
  while(files)
    list(POP_FRONT files next)
    if(next IN_LIST seen OR NOT EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/src/${next})
      continue()
    endif()
    list(APPEND seen ${next})
    file(STRINGS src/${next} headers REGEX "^#include (\"|<Eigen/)")
    if(headers MATCHES "<Eigen/|math/dense/simd\\.hpp")
      set(${out} TRUE PARENT_SCOPE)
      return()
    endif()
    list(TRANSFORM headers REPLACE "^#include \"([^\"]*)\".*" "\\1")
    list(APPEND files ${headers})
  endwhile()
  set(${out} FALSE PARENT_SCOPE)
endfunction()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/src src/*.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH directory)
  uses_vectors(vectors ${source})
  if(directory STREQUAL api)
    set(kind api)
  elseif(NOT vectors AND directory IN_LIST common_directories)
    set(kind common)
  elseif(NOT vectors AND directory IN_LIST cold_directories)
    set(kind cold)
  else()
    set(kind kernel)
  endif()
  list(APPEND ${kind}_sources src/${source})
endforeach()

# Compiles the sources of each directory as one, which halves the time of a full build. So two files
# of a directory cannot have private names in common.
function(join_by_directory target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${TANDEMQ_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(files ${target} SOURCES)
  foreach(file IN LISTS files)
    cmake_path(GET file PARENT_PATH directory)
    cmake_path(GET directory FILENAME group)
    set_source_files_properties(${file} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# The event loop inlines all that it can see, which must not be the rest of its kernel: that takes
# minutes to compile.
set_source_files_properties(src/sim/events/link_loop.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

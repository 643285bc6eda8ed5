include(cmake/sources.cmake)

set(options_avx2 -march=x86-64-v3)
set(options_avx512 -march=x86-64-v4 -mprefer-vector-width=512)
if(TANDEMQ_LEVELS STREQUAL host)
  try_run(host_status host_compiled ${CMAKE_CURRENT_BINARY_DIR}/host_level
          ${CMAKE_CURRENT_SOURCE_DIR}/cmake/host_level.cpp RUN_OUTPUT_VARIABLE TANDEMQ_LEVELS)
endif()
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" OR CMAKE_OSX_ARCHITECTURES MATCHES arm)
  set(TANDEMQ_LEVELS baseline)
elseif(WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC cannot align the stack of 64-bit Windows for AVX (its bug 54412).
  set(TANDEMQ_LEVELS baseline)
elseif(NOT SKBUILD AND NOT baseline IN_LIST TANDEMQ_LEVELS)
  list(PREPEND TANDEMQ_LEVELS baseline) # tandemq::core is made of it
endif()

function(add_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_include_directories(${name} PRIVATE include src)
  target_link_libraries(${name} PRIVATE Threads::Threads)
  target_compile_options(${name} PRIVATE -fno-math-errno)
  join_by_directory(${name})
endfunction()

function(add_common_objects name)
  add_objects(${name} ${ARGN})
  target_compile_definitions(${name} PRIVATE TANDEMQ_COMMON)
  # GCC 12 sees overlapping copies in std::string where there are none (its bug 105329).
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
endfunction()

set(lightly_optimised $<$<CONFIG:Release>:-O1>)
add_common_objects(common ${common_sources})
target_compile_options(common PRIVATE $<$<CONFIG:Release>:-O2>)
add_common_objects(cold ${cold_sources})
target_compile_options(cold PRIVATE ${lightly_optimised})

foreach(level IN LISTS TANDEMQ_LEVELS)
  add_objects(kernels_${level} ${kernel_sources})
  target_link_libraries(kernels_${level} PRIVATE Eigen3::Eigen)
  # Eigen 5's own AVX-512 kernels take five times as long to compile as all the rest of it.
  target_compile_definitions(kernels_${level} PRIVATE EIGEN_USE_AVX512_TRSM_KERNELS=0
                                                      EIGEN_USE_AVX512_GEMM_KERNELS=0)
  # GCC 12 sees uninitialised values in its own AVX-512 headers.
  target_compile_options(
    kernels_${level} PRIVATE ${options_${level}}
                             $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>)
  # A linker keeps the first copy of each inline function. So no binary holds kernels of two levels,
  # and the kernels come first, for every binary of a level to run the same, fastest copy.
  set(core_${level} $<TARGET_OBJECTS:kernels_${level}> $<TARGET_OBJECTS:common>
                    $<TARGET_OBJECTS:cold>)
endforeach()

# Drops the code that a shared binary never calls, and exports only its entry points. Otherwise an
# inline function compiled for AVX-512 could stand in for the copy in another binary.
function(seal name)
  target_link_libraries(${name} PRIVATE Threads::Threads)
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    target_link_options(${name} PRIVATE LINKER:--gc-sections
                        LINKER:--version-script=${PROJECT_SOURCE_DIR}/cpp/cmake/exports.map)
  elseif(APPLE)
    target_link_options(${name} PRIVATE LINKER:-dead_strip)
  endif()
endfunction()

include(cmake/library.cmake)
if(SKBUILD)
  include(cmake/python.cmake)
else()
  include(cmake/package.cmake)
endif()
if(TANDEMQ_TESTS AND SKBUILD)
  add_subdirectory(tests EXCLUDE_FROM_ALL) # an install does not wait for them
elseif(TANDEMQ_TESTS)
  add_subdirectory(tests)
endif()

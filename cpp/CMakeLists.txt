file(GLOB core_sources CONFIGURE_DEPENDS src/*/*.cpp)

# The kernels as a static library, compiled with the extra options in ARGN.
function(add_core name)
  add_library(${name} STATIC ${core_sources})
  target_include_directories(
    ${name} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> PRIVATE src)
  target_compile_features(${name} PUBLIC cxx_std_20)
  target_link_libraries(${name} PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen> Threads::Threads)
  # Eigen 5's own AVX-512 kernels take five times as long to compile as all the rest of it.
  target_compile_definitions(${name} PRIVATE EIGEN_USE_AVX512_TRSM_KERNELS=0
                                             EIGEN_USE_AVX512_GEMM_KERNELS=0)
  # GCC 12 sees uninitialised values in its own AVX-512 headers.
  target_compile_options(
    ${name} PRIVATE -fno-math-errno ${ARGN}
                    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>)
endfunction()

if(NOT SKBUILD)
  add_core(tandemq_core)
  add_library(tandemq::core ALIAS tandemq_core)
  set_target_properties(tandemq_core PROPERTIES EXPORT_NAME core)

  include(GNUInstallDirs)
  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/tandemq)
  write_basic_package_version_file(tandemqConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(TARGETS tandemq_core EXPORT tandemqTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY include/tandemq TYPE INCLUDE)
  install(EXPORT tandemqTargets NAMESPACE tandemq:: DESTINATION ${package_dir})
  install(FILES tandemqConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/tandemqConfigVersion.cmake
          DESTINATION ${package_dir})
  return()
endif()

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# The public headers hold no vector types, so one compilation of the bindings serves every level.
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX "/(module|cpu)\\.cpp$")
add_library(bindings OBJECT ${binding_sources})
target_include_directories(bindings PRIVATE include src)
target_link_libraries(bindings PRIVATE pybind11::module)

function(add_module name)
  python_add_library(${name} MODULE WITH_SOABI ${ARGN})
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    # Otherwise an inline function compiled for AVX-512 could stand in for another module's copy.
    target_link_options(${name} PRIVATE
                        "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/bindings/exports.map")
  endif()
  install(TARGETS ${name} LIBRARY DESTINATION tandemq/_native COMPONENT python)
endfunction()

add_module(_cpu bindings/cpu.cpp)

set(options_avx2 -march=x86-64-v3)
set(options_avx512 -march=x86-64-v4 -mprefer-vector-width=512)
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" OR CMAKE_OSX_ARCHITECTURES MATCHES arm)
  set(TANDEMQ_LEVELS baseline)
endif()
foreach(level IN LISTS TANDEMQ_LEVELS)
  add_core(core_${level} ${options_${level}})
  add_module(_kernels_${level} bindings/module.cpp $<TARGET_OBJECTS:bindings>)
  target_compile_definitions(_kernels_${level} PRIVATE TANDEMQ_MODULE=_kernels_${level})
  target_link_libraries(_kernels_${level} PRIVATE core_${level} pybind11::module)
endforeach()

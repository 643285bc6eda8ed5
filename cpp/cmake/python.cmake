# What the wheel holds.
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# The bindings see no vector types, so one compilation serves every level.
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX "/(module|cpu)\\.cpp$")
add_library(bindings OBJECT ${binding_sources})
target_include_directories(bindings PRIVATE include src)
target_compile_definitions(bindings PRIVATE TANDEMQ_COMMON)
target_link_libraries(bindings PRIVATE pybind11::module)
join_by_directory(bindings)
target_compile_options(bindings PRIVATE ${lightly_optimised})

function(add_module name)
  python_add_library(${name} MODULE WITH_SOABI ${ARGN})
  seal(${name})
  install(TARGETS ${name} LIBRARY DESTINATION tandemq/_native COMPONENT python)
endfunction()

add_module(_cpu bindings/cpu.cpp)
target_include_directories(_cpu PRIVATE src)

foreach(level IN LISTS TANDEMQ_LEVELS)
  add_module(_kernels_${level} bindings/module.cpp ${core_${level}} $<TARGET_OBJECTS:api>
             $<TARGET_OBJECTS:bindings>)
  target_compile_definitions(_kernels_${level} PRIVATE TANDEMQ_MODULE=_kernels_${level})
  target_compile_options(_kernels_${level} PRIVATE ${lightly_optimised})
  target_link_libraries(_kernels_${level} PRIVATE pybind11::module)
endforeach()

install(TARGETS tandemq ${engines} DESTINATION tandemq/lib COMPONENT python)
install(FILES include/tandemq/tandemq.h DESTINATION tandemq/include/tandemq COMPONENT python)

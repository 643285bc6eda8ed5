# The shared library of the C interface, `tandemq`, and beside it one for each higher level.
list(REMOVE_ITEM api_sources src/api/library.cpp)
add_common_objects(api ${api_sources})
target_compile_definitions(api PRIVATE TANDEMQ_VERSION="${PROJECT_VERSION}")
target_compile_options(api PRIVATE ${lightly_optimised})

if(WIN32)
  set(prefix "")
else()
  set(prefix lib)
endif()

function(add_host_library name type)
  add_library(${name} ${type} ${ARGN})
  seal(${name})
  set_target_properties(${name} PROPERTIES PREFIX "${prefix}" LINKER_LANGUAGE CXX)
  if(MINGW)
    target_link_options(${name} PRIVATE -static) # a host has none of the compiler's own DLLs
  endif()
endfunction()

add_host_library(tandemq SHARED src/api/library.cpp)
add_library(tandemq::tandemq ALIAS tandemq)
target_include_directories(tandemq PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                           PRIVATE src)
target_link_libraries(tandemq PRIVATE ${CMAKE_DL_LIBS})
target_compile_definitions(
  tandemq PRIVATE TANDEMQ_VERSION="${PROJECT_VERSION}" TANDEMQ_ENGINE_PREFIX="${prefix}tandemq_"
                  TANDEMQ_ENGINE_SUFFIX="${CMAKE_SHARED_MODULE_SUFFIX}")

set(engines)
foreach(level IN LISTS TANDEMQ_LEVELS)
  set(objects ${core_${level}} $<TARGET_OBJECTS:api>)
  if(level STREQUAL baseline)
    target_sources(tandemq PRIVATE ${objects})
    target_compile_definitions(tandemq PRIVATE TANDEMQ_HAS_BASELINE)
  else()
    add_host_library(tandemq_${level} MODULE ${objects})
    add_dependencies(tandemq tandemq_${level})
    list(APPEND engines tandemq_${level})
  endif()
endforeach()

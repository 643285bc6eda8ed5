# What `cmake --install` gives a program without Python.
add_library(tandemq_core STATIC ${core_baseline})
add_library(tandemq::core ALIAS tandemq_core)
set_target_properties(tandemq_core PROPERTIES EXPORT_NAME core LINKER_LANGUAGE CXX)
target_include_directories(tandemq_core PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_features(tandemq_core PUBLIC cxx_std_20)
target_link_libraries(tandemq_core PRIVATE Threads::Threads)

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/tandemq)
write_basic_package_version_file(tandemqConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS tandemq tandemq_core EXPORT tandemqTargets
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS ${engines}
        DESTINATION $<IF:$<PLATFORM_ID:Windows>,${CMAKE_INSTALL_BINDIR},${CMAKE_INSTALL_LIBDIR}>)
install(DIRECTORY include/tandemq TYPE INCLUDE)
install(EXPORT tandemqTargets NAMESPACE tandemq:: DESTINATION ${package_dir})
install(FILES cmake/tandemqConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/tandemqConfigVersion.cmake
        DESTINATION ${package_dir})

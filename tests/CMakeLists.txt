pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

add_library(test_support STATIC support/support.c)
target_link_libraries(test_support PUBLIC libshowlock PkgConfig::CMOCKA)
target_compile_definitions(test_support PUBLIC SAMPLES="${PROJECT_SOURCE_DIR}/../shared/samples")

file(GLOB test_sources CONFIGURE_DEPENDS */*_test.c)
foreach(source ${test_sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE test_support)
endforeach()

foreach(call malloc calloc realloc pread64 pthread_mutex_lock)
    target_link_options(discipline_test PRIVATE -Wl,--wrap=${call})
endforeach()

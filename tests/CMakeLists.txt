pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

add_library(test_support STATIC support/support.c support/dac_rig.c support/etherdream_model.c
            support/helios_model.c)
target_link_libraries(test_support PUBLIC libshowlock PkgConfig::CMOCKA)
target_compile_definitions(test_support PUBLIC SAMPLES="${PROJECT_SOURCE_DIR}/../shared/samples")

file(GLOB test_sources CONFIGURE_DEPENDS */*_test.c)
foreach(source ${test_sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE test_support)
endforeach()

# Built here for the linters; tests/install builds the examples against the installed files.
add_library(example_plugin MODULE ../examples/plugin/levels.c)
add_executable(example_program ../examples/program/play.c)
add_library(probe_plugin MODULE support/probe_plugin.c)
add_library(future_plugin MODULE support/probe_plugin.c)
target_compile_definitions(future_plugin PRIVATE VERSIONS_AHEAD=1)
target_link_libraries(example_program PRIVATE shared)
foreach(target example_plugin example_program probe_plugin future_plugin)
    target_include_directories(${target} PRIVATE ../engine ../outputs)
endforeach()

add_executable(etherdream_server support/etherdream_server.c support/etherdream_model.c)
add_library(helios_usb MODULE support/helios_usb.c support/helios_model.c)
foreach(target etherdream_server helios_usb)
    target_include_directories(${target} PRIVATE .. ${LIBRARIES_INCLUDE_DIRS})
endforeach()

add_library(mishaps MODULE support/mishaps.c)
add_library(alsa_cards MODULE support/alsa_cards.c)
target_compile_definitions(alsa_cards PRIVATE PIC)
target_link_libraries(alsa_cards PRIVATE asound)

# tools/fuzz.sh builds the targets with libFuzzer; the tests drive them with seeded changes.
file(GLOB fuzz_targets fuzz/targets*.c)
add_executable(fuzz ${fuzz_targets})
target_link_libraries(fuzz PRIVATE libshowlock)
if(SHOWLOCK_SANITIZE MATCHES fuzzer)
    target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
else()
    target_sources(fuzz PRIVATE fuzz/mutator.c)
endif()

foreach(call malloc calloc realloc free pread64 open64 fwrite fflush fsync rename vsnprintf
        pthread_mutex_lock)
    target_link_options(discipline_test PRIVATE -Wl,--wrap=${call})
endforeach()

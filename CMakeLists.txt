cmake_minimum_required(VERSION 3.18)
project(showlock VERSION 0.1.0 LANGUAGES C)

option(SHOWLOCK_PREVIEW "Build the preview window if SDL2 is there" ON)
option(SHOWLOCK_TESTS "Build the C tests" OFF)
option(SHOWLOCK_WERROR "Treat warnings as errors" OFF)
set(SHOWLOCK_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "" FORCE)
endif()
if(CMAKE_SIZEOF_VOID_P LESS 8)
    message(FATAL_ERROR "showlock needs a 64-bit target: it converts times exactly with 128-bit "
                        "integers, which compilers do not offer on 32-bit ones. On a Raspberry Pi, "
                        "use the 64-bit system.")
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 SL_VERSION="${PROJECT_VERSION}")
# Back ends fill in tables of functions, and few need every parameter.
add_compile_options(-Wall -Wextra -Wconversion -Wvla -Wstrict-prototypes
                    -Wmissing-prototypes -Wno-unused-parameter)
if(SHOWLOCK_TESTS)
    add_compile_options(-UNDEBUG) # assertions are on
endif()
if(SHOWLOCK_WERROR)
    add_compile_options(-Werror)
endif()
if(SHOWLOCK_SANITIZE)
    add_compile_options(-fsanitize=${SHOWLOCK_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${SHOWLOCK_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET alsa jansson libcurl libdeflate libmicrohttpd
                  liblo libmosquitto libmpg123 libpcap libusb-1.0 libxml-2.0 libzstd ltc nettle
                  portaudio-2.0 sndfile soxr uuid yaml-0.1 zlib)

pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)

# The program and the tests link all of the library; the shared one shows only its public interface.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS base/*.c timeline/*.c formats/*.c assets/*.c
     system/*.c outputs/*.c engine/*.c service/*.c)
list(FILTER library_sources EXCLUDE REGEX "engine/showlock\\.c$")
add_library(libshowlock STATIC ${library_sources})
set_target_properties(libshowlock PROPERTIES OUTPUT_NAME showlock-internal
                      POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_include_directories(libshowlock PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(libshowlock PUBLIC PkgConfig::LIBRARIES Threads::Threads m unistring
                      ${CMAKE_DL_LIBS})

file(GLOB panel_files CONFIGURE_DEPENDS assets/panel/*)
set_source_files_properties(assets/panel/files.c PROPERTIES OBJECT_DEPENDS "${panel_files}"
                            COMPILE_OPTIONS "-Wa,-I${PROJECT_SOURCE_DIR}/assets/panel")

add_library(shared SHARED engine/showlock.c)
set_target_properties(shared PROPERTIES OUTPUT_NAME showlock EXPORT_NAME showlock
                      VERSION ${PROJECT_VERSION} SOVERSION 0)
target_link_libraries(shared PRIVATE libshowlock)
target_link_options(shared PRIVATE LINKER:--as-needed)

file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS tools/cli/*.c)
add_executable(showlock ${cli_sources})
target_link_libraries(showlock PRIVATE libshowlock PkgConfig::SYSTEMD)
if(SHOWLOCK_SANITIZE)
    target_sources(showlock PRIVATE tests/support/keep_plugins.c)
endif()

if(SHOWLOCK_PREVIEW)
    pkg_check_modules(PREVIEW IMPORTED_TARGET sdl2 SDL2_image SDL2_ttf fontconfig pangoft2)
endif()
if(SHOWLOCK_PREVIEW AND PREVIEW_FOUND)
    file(GLOB preview_sources CONFIGURE_DEPENDS tools/preview/*.c)
    target_sources(showlock PRIVATE ${preview_sources})
    target_link_libraries(showlock PRIVATE PkgConfig::PREVIEW)
    # These two touch every pixel of every frame.
    set_source_files_properties(tools/preview/glow.c tools/preview/canvas.c
                                PROPERTIES COMPILE_OPTIONS "-O3;-fno-math-errno")
else()
    message(STATUS "Building without SDL2: there will be no preview")
    target_sources(showlock PRIVATE tools/preview/absent/window.c)
endif()

# It plays one sound card, and loads only the libraries that it needs for that.
file(GLOB card_sources CONFIGURE_DEPENDS tools/card/*.c)
add_executable(showlock-card ${card_sources})
target_link_libraries(showlock-card PRIVATE libshowlock)
target_link_options(showlock-card PRIVATE LINKER:--as-needed)
add_dependencies(showlock showlock-card)
add_dependencies(shared showlock-card)

file(GLOB probe_sources CONFIGURE_DEPENDS tools/bench/*.c)
add_executable(probe ${probe_sources})
target_include_directories(probe PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(probe PRIVATE zstd)

include(assets/package/install.cmake)

if(SHOWLOCK_TESTS)
    add_subdirectory(tests)
endif()

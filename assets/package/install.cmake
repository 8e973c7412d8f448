# What `cmake --install` installs, and the Debian package that `cpack` makes of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(here ${CMAKE_CURRENT_LIST_DIR})
set(made ${PROJECT_BINARY_DIR}/package)
set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/showlock)

add_custom_command(OUTPUT ${made}/showlock.1.gz ${made}/completion DEPENDS showlock
                   COMMAND showlock help man > ${made}/showlock.1
                   COMMAND gzip -9nf ${made}/showlock.1
                   COMMAND showlock help bash > ${made}/completion)
add_custom_target(manual ALL DEPENDS ${made}/showlock.1.gz ${made}/completion)

# A plug-in needs the header alone.
add_library(plugin INTERFACE)
install(TARGETS showlock)
install(TARGETS showlock-card DESTINATION libexec/showlock)
install(TARGETS shared plugin EXPORT showlock INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES engine/showlock.h outputs/showlock_plugin.h TYPE INCLUDE)
install(EXPORT showlock FILE showlock-config.cmake NAMESPACE showlock:: DESTINATION ${cmake_folder})
write_basic_package_version_file(${made}/showlock-config-version.cmake
                                 COMPATIBILITY AnyNewerVersion)
install(FILES ${made}/showlock-config-version.cmake DESTINATION ${cmake_folder})

# The prefix may be chosen as late as the install, so the one file finds it, and the other is told.
file(RELATIVE_PATH to_prefix /${CMAKE_INSTALL_LIBDIR}/pkgconfig /)
configure_file(${here}/showlock.pc.in ${made}/showlock.pc @ONLY)
install(FILES ${made}/showlock.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(CODE "get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}\" ABSOLUTE)
              set(program \"\${prefix}/${CMAKE_INSTALL_BINDIR}/showlock\")
              configure_file(\"${here}/showlock.service.in\" \"${made}/showlock.service\" @ONLY)")
install(FILES ${made}/showlock.service DESTINATION lib/systemd/system)
install(FILES ${here}/60-showlock.rules DESTINATION lib/udev/rules.d)
install(FILES ${here}/sysusers.conf DESTINATION lib/sysusers.d RENAME showlock.conf)

install(FILES ${made}/showlock.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${made}/completion DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME showlock)
install(FILES ${here}/venue.yaml assets/panel/openapi.json assets/ptp/gptp.cfg assets/ptp/ptpd.conf
        DESTINATION ${CMAKE_INSTALL_DATADIR}/showlock)
install(FILES README.md TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(DIRECTORY docs examples TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The showlock authors <showlock@example.org>" CACHE STRING
    "Who maintains the Debian package")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "show player for lasers, DMX, transforms and sound")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "It plays recorded shows on one sample clock, as IDN, sACN, Art-Net, OTP, AVTP
and sound, and runs a venue by a schedule, remote control and a web panel.
The package has the library and its headers too.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_DEPENDS "passwd, tzdata")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "fonts-dejavu-core")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "ffmpeg, fonts-noto-cjk, linuxptp")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${here}/postinst ${here}/prerm ${here}/postrm ${here}/triggers)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)

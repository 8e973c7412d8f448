# Builds both examples against an installed showlock.
cmake_minimum_required(VERSION 3.18)
project(showlock_examples LANGUAGES C)

find_package(showlock 0.1 REQUIRED)

add_executable(play program/play.c)
target_link_libraries(play PRIVATE showlock::showlock)

add_library(levels MODULE plugin/levels.c)
set_target_properties(levels PROPERTIES PREFIX "")
target_link_libraries(levels PRIVATE showlock::plugin)

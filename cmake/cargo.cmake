# Builds the Rust executables into ${executables}, against this package's own messages.

include("${CMAKE_CURRENT_LIST_DIR}/find_cargo.cmake")
set(SIDESTEP_CARGO_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Cargo's target folder")
set(executables "${PROJECT_BINARY_DIR}/executables")
file(MAKE_DIRECTORY "${executables}")

# r2r finds messages in installed prefixes only, so ours are staged as one. It misses an edited
# .msg file but notices a new prefix, so the prefix is named after the messages' content.
set(definitions "")
foreach(message ${messages})
  file(STRINGS "${message}" fields REGEX "^[^#]")
  string(APPEND definitions "${message}${fields}")
endforeach()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${messages})
string(MD5 digest "${definitions}")
set(stage "${SIDESTEP_CARGO_DIR}/interfaces-${digest}")

set(underlay "$ENV{AMENT_PREFIX_PATH}")
configure_file(cmake/cargo-ros.in cargo-ros @ONLY
  FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)

find_package(ackermann_msgs QUIET)
if(ackermann_msgs_FOUND)
  list(APPEND features --features sidestep/ackermann)
endif()
ament_index_has_resource(has_bond rosidl_interfaces bond)
if(has_bond)
  list(APPEND features --features sidestep/bond)
endif()

set(programs nodes simulator)
if(SIDESTEP_BUILD_TOOLS)
  list(APPEND programs benchmark sidestep)
  list(APPEND features --package sidestep-cli)
else()
  list(APPEND features --no-default-features)
endif()
list(TRANSFORM programs PREPEND "${SIDESTEP_CARGO_DIR}/release/")

set(generators generator_c typesupport_c typesupport_introspection_c)
list(TRANSFORM generators REPLACE ".+" "$<TARGET_FILE:${PROJECT_NAME}__rosidl_\\0>" OUTPUT_VARIABLE libraries)
set(headers "${stage}/include/${PROJECT_NAME}")

add_custom_target(cargo ALL
  COMMAND "${CMAKE_COMMAND}" -E make_directory "${stage}/lib"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different ${libraries} "${stage}/lib"
  COMMAND "${CMAKE_COMMAND}" -E copy_directory rosidl_generator_c "${headers}"
  COMMAND "${CMAKE_COMMAND}" -E copy_directory rosidl_typesupport_introspection_c "${headers}"
  COMMAND "${CMAKE_COMMAND}" -E copy_directory ament_cmake_index/share "${stage}/share"
  COMMAND ./cargo-ros build --release --locked --package sidestep ${features}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different ${programs} "${executables}"
  WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
  USES_TERMINAL VERBATIM)
add_dependencies(cargo ${PROJECT_NAME})
foreach(generator ${generators})
  add_dependencies(cargo ${PROJECT_NAME}__rosidl_${generator})
endforeach()

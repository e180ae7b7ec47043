# Sets ${CARGO} to a cargo that is new enough. Nothing is cached, so one that is installed later is found.

file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/../Cargo.toml" needed REGEX "^rust-version = ")
string(REGEX MATCH "[0-9.]+" needed "${needed}")

string(REPLACE ":" ";" folders "$ENV{HOME}/.cargo/bin:$ENV{PATH}")
list(TRANSFORM folders APPEND /cargo OUTPUT_VARIABLE candidates)
# One that the user has named with -DCARGO comes first.
list(PREPEND candidates ${CARGO})
list(REMOVE_DUPLICATES candidates)

set(CARGO "")
set(too_old "")
foreach(candidate ${candidates})
  execute_process(COMMAND "${candidate}" --version OUTPUT_VARIABLE said ERROR_QUIET)
  string(REGEX MATCH "[0-9]+\\.[0-9]+" version "${said}")
  if(version VERSION_GREATER_EQUAL needed)
    set(CARGO "${candidate}")
    break()
  elseif(version)
    string(APPEND too_old ", but ${candidate} is ${version}")
  endif()
endforeach()
if(NOT CARGO)
  message(FATAL_ERROR "Sidestep needs cargo ${needed} or later${too_old}. Install it from https://rustup.rs, or run: rustup update")
endif()

pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
if(NOT CMOCKA_FOUND)
  message(STATUS "cmocka is missing (libcmocka-dev): the unit tests are left out")
  return()
endif()

add_library(unit_support STATIC support.c)
target_link_libraries(unit_support PUBLIC libcardio PkgConfig::CMOCKA)
target_compile_definitions(unit_support PRIVATE DATA_DIR="${PROJECT_SOURCE_DIR}/../shared/data")

add_custom_target(unit_tests)

# Builds test_<topic>.c, linked with any further arguments, as the test unit.<topic>.
function(add_unit_test topic)
  add_executable(test_${topic} test_${topic}.c)
  target_link_libraries(test_${topic} PRIVATE unit_support ${ARGN})
  add_dependencies(unit_tests test_${topic})
  add_test(NAME unit.${topic} COMMAND test_${topic})
  set_tests_properties(unit.${topic} PROPERTIES LABELS unit SKIP_RETURN_CODE 77 TIMEOUT 300
                       ENVIRONMENT "${TEST_ENVIRONMENT}")
endfunction()

foreach(topic access apdu atr binary binary_size
              bytes card commands fcp hex real_cards status text tlv trace)
  add_unit_test(${topic})
endforeach()

add_library(unit_demo_card STATIC demo_card.c)
target_link_libraries(unit_demo_card PUBLIC unit_support libvirtcard)

foreach(topic content manage pin protocol random rules select vpcd)
  add_unit_test(virtcard_${topic} unit_demo_card)
endforeach()
add_unit_test(lease unit_demo_card libfusefs)
add_unit_test(limits unit_demo_card libmapping)

add_subfolders()

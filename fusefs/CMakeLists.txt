add_layer(fusefs
  channel.c daemon.c evict.c inbox.c lease.c
  ops.c ops_dir.c ops_file.c ops_name.c options.c prompt.c request.c serve.c source.c)
target_compile_definitions(libfusefs PUBLIC FUSE_USE_VERSION=312)
target_link_libraries(libfusefs PUBLIC libmapping libvirtcard PkgConfig::FUSE)

add_executable(cardfs cardfs.c)
add_executable(cardctl cardctl/cardctl.c
  cardctl/pin.c cardctl/scan.c cardctl/share.c cardctl/verify.c)
target_link_libraries(cardfs PRIVATE libfusefs)
target_link_libraries(cardctl PRIVATE libfusefs)
install(TARGETS cardfs cardctl)

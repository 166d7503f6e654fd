/* The virtcard program. */
#include "cardio/memory.h"
#include "cardio/process.h"
#include "virtcard/program/create.h"
#include "virtcard/program/serve.h"
#include "virtcard/vpcd.h"

#include <string.h>
#include <syslog.h>

static const char help[] =
    "usage: virtcard create IMAGE [--type TYPE | --from DIR] [OPTION...]\n"
    "       virtcard serve SOURCE [--connect HOST:PORT | --listen HOST:PORT] [OPTION...]\n"
    "\n"
    "create makes a virtual card in a new file, for cardfs to mount or for serve.\n"
    "  --type TYPE             iso (the default), passport, eid, sim, pki, cryptoflex,\n"
    "                          javacard or door\n"
    "  --from DIR              clone a mounted card, a copy of one or a passport dump\n"
    "  --secret NAME[:FILE]    your own pin, puk, pin2, puk2, adm1, can, door or gp, in\n"
    "                          place of the demo's; without FILE it is asked for\n"
    "  --memory SIZE           such as 64K; the default is 2M\n"
    "  --mrz FILE              the lines of a passport's machine readable zone\n"
    "  --photo FILE            its portrait, as JPEG or JPEG 2000\n"
    "  --cvca FILE             the CVCA that an eid or a passport trusts for terminals\n"
    "  --protocol NAME         a javacard's secure channel: scp01, scp02 or scp03\n"
    "  --diversify METHOD      take its gp key for a master key: visa2, emv or kdf3\n"
    "  --no-passphrase         leave the image unencrypted\n"
    "\n"
    "serve puts a virtual card into the vpcd reader, where every PC/SC program sees it,\n"
    "until the program ends.\n"
    "  SOURCE                  an IMAGE, demo, demo:TYPE or a directory\n"
    "  --connect HOST:PORT     the reader's address (default " VPCD_ADDRESS ")\n"
    "  --listen HOST:PORT      wait there for a reader that connects to its card\n"
    "  --pki PREFIX            write a demo's test certificates and keys as PREFIX.*\n"
    "\n"
    "For both:\n"
    "  --passphrase-file FILE  the image's passphrase; otherwise it is asked for\n"
    "  --help, --version\n";

int main(int argc, char **argv)
{
    memory_watch_openssl();
    process_start("virtcard", help, argc, argv);
    openlog("virtcard", LOG_PERROR, LOG_USER); /* where an image says why it cannot be saved */
    if (argc < 2)
        return process_usage("a command is missing");
    if (strcmp(argv[1], "create") == 0)
        return create_main(argc - 1, argv + 1);
    if (strcmp(argv[1], "serve") == 0)
        return serve_main(argc - 1, argv + 1);
    return process_usage("unknown command \"%s\"", argv[1]);
}

#include "system/identity.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <uuid/uuid.h>

void sl_identity_mix(uint8_t id[16], const char *text)
{
    uuid_t before;
    uuid_copy(before, id);
    uuid_generate_sha1(id, before, text, strlen(text) + 1);
}

void sl_identity_of_machine(uint8_t id[16])
{
    char text[64] = "";
    FILE *file = fopen("/etc/machine-id", "re");
    if (file && !fgets(text, sizeof text, file))
        text[0] = '\0';
    if (file)
        (void)fclose(file);
    if (!text[0])
        gethostname(text, sizeof text - 1);
    sl_identity_mix(id, text);
}

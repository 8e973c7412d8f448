/* Linked into the sanitized program. ALSA unloads its plug-ins, and what their libraries keep would
 * then look like a leak from nowhere. */
#include <dlfcn.h>

int dlclose(void *handle)
{
    return 0;
}

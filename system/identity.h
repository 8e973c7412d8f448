/* The UUIDs by which other equipment tells us apart. They outlast a restart and differ between
 * machines. */
#ifndef SL_SYSTEM_IDENTITY_H
#define SL_SYSTEM_IDENTITY_H

#include <stdint.h>

/* Each of these stirs something more into an ID, which starts as zeros. */
void sl_identity_of_machine(uint8_t id[16]);
void sl_identity_mix(uint8_t id[16], const char *text);

#endif

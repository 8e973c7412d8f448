/* All that a DAC's stream knows of the outside: a connection, and the monotonic clock. Tests put
 * models of the devices here, on a virtual clock. */
#ifndef SL_OUTPUTS_DAC_LINK_H
#define SL_OUTPUTS_DAC_LINK_H

#include "system/usb.h"

typedef struct {
    void *context;
    sl_nanos (*now)(void *context);
    void (*sleep)(void *context, sl_nanos duration);
    /* As sl_usb_run(). Over TCP the endpoint tells only the direction, a read ends with the first
     * bytes that come, and a write does not wait. */
    int64_t (*transfer)(void *context, const sl_usb_transfer *transfer);
} sl_dac_link;

enum { SL_DAC_OUT = 0, SL_DAC_IN = 0x80 };

/* The real ones. What they are given must outlive them. */
sl_dac_link sl_dac_link_tcp(int *fd);
sl_dac_link sl_dac_link_usb(sl_usb_device *device);

#endif

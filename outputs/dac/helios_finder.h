/* Opens the Helios DACs that are plugged in. An ordinary thread. */
#ifndef SL_OUTPUTS_DAC_HELIOS_FINDER_H
#define SL_OUTPUTS_DAC_HELIOS_FINDER_H

#include "formats/wire/helios.h"
#include "system/usb.h"

static inline sl_usb_bus *sl_helios_bus_open(sl_error *err)
{
    return sl_usb_bus_open(SL_HELIOS_VENDOR, SL_HELIOS_PRODUCT, err);
}

/* Opens DAC number `index` and asks its name, which takes a tenth of a second. What it plays is
 * left as it is. */
sl_usb_device *sl_helios_open(sl_usb_bus *bus, size_t index, char name[SL_HELIOS_NAME],
                              sl_error *err);

#endif

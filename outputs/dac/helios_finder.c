#include "outputs/dac/helios_finder.h"

#include "outputs/dac/helios_stream.h"

sl_usb_device *sl_helios_open(sl_usb_bus *bus, size_t index, char name[SL_HELIOS_NAME],
                              sl_error *err)
{
    sl_usb_device *device = sl_usb_open(bus, index, SL_HELIOS_SETTING, err);
    if (!device || sl_helios_greet(sl_dac_link_usb(device), name, err))
        return device;
    sl_usb_close(device);
    return NULL;
}

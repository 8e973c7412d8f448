/* USB devices, through libusb. One ordinary thread at a time for each bus and its devices. */
#ifndef SL_SYSTEM_USB_H
#define SL_SYSTEM_USB_H

#include "base/error.h"
#include "timeline/time.h"

typedef struct sl_usb_bus sl_usb_bus;
typedef struct sl_usb_device sl_usb_device;

/* The devices of one kind that are plugged in now. A machine without USB has none. */
sl_usb_bus *sl_usb_bus_open(uint16_t vendor, uint16_t product, sl_error *err);
size_t sl_usb_bus_count(const sl_usb_bus *bus);

/* After its devices. Takes NULL too. */
void sl_usb_bus_close(sl_usb_bus *bus);

/* Takes interface 0 of device number `index` for this program alone, in that alternate setting. */
sl_usb_device *sl_usb_open(sl_usb_bus *bus, size_t index, int setting, sl_error *err);

/* Takes NULL too. */
void sl_usb_close(sl_usb_device *device);

typedef struct {
    uint8_t endpoint; /* its top bit says which way */
    bool is_bulk;     /* or else an interrupt transfer */
    uint8_t *bytes;
    size_t size;
    sl_nanos timeout;
    bool (*gives_up)(const void *context); /* asked about every millisecond; or NULL */
    const void *context;
} sl_usb_transfer;

/* How many bytes were moved before it ended or was given up; -1 if the device has gone. */
int64_t sl_usb_run(sl_usb_device *device, const sl_usb_transfer *transfer);

#endif

#include "system/usb.h"

#include <libusb.h>
#include <stdlib.h>

#include "system/thread.h"

enum { MOST_DEVICES = 64, STEP_US = 1000 };

struct sl_usb_bus {
    libusb_context *context;
    libusb_device **all;
    libusb_device *ours[MOST_DEVICES];
    size_t count;
};

struct sl_usb_device {
    libusb_context *context;
    libusb_device_handle *handle;
    struct libusb_transfer *transfer;
};

sl_usb_bus *sl_usb_bus_open(uint16_t vendor, uint16_t product, sl_error *err)
{
    sl_usb_bus *bus = sl_alloc(1, sizeof *bus, err);
    if (!bus || libusb_init(&bus->context) != 0)
        return bus;
    ssize_t count = libusb_get_device_list(bus->context, &bus->all);
    for (ssize_t i = 0; i < count && bus->count < MOST_DEVICES; i++) {
        struct libusb_device_descriptor about;
        if (libusb_get_device_descriptor(bus->all[i], &about) == 0 && about.idVendor == vendor &&
            about.idProduct == product)
            bus->ours[bus->count++] = bus->all[i];
    }
    return bus;
}

size_t sl_usb_bus_count(const sl_usb_bus *bus)
{
    return bus->count;
}

void sl_usb_bus_close(sl_usb_bus *bus)
{
    if (bus && bus->all)
        libusb_free_device_list(bus->all, 1);
    if (bus && bus->context)
        libusb_exit(bus->context);
    free(bus);
}

sl_usb_device *sl_usb_open(sl_usb_bus *bus, size_t index, int setting, sl_error *err)
{
    sl_usb_device *device = sl_alloc(1, sizeof *device, err);
    if (!device)
        return NULL;
    device->context = bus->context;
    device->transfer = libusb_alloc_transfer(0);
    int result =
        device->transfer ? libusb_open(bus->ours[index], &device->handle) : LIBUSB_ERROR_NO_MEM;
    if (result == 0)
        result = libusb_claim_interface(device->handle, 0);
    if (result == 0)
        result = libusb_set_interface_alt_setting(device->handle, 0, setting);
    if (result == 0)
        return device;
    sl_fail(err, "%s",
            result == LIBUSB_ERROR_ACCESS
                ? "this user may not open it; install showlock's udev rule"
            : result == LIBUSB_ERROR_BUSY ? "it is in use"
                                          : libusb_strerror(result));
    sl_usb_close(device);
    return NULL;
}

void sl_usb_close(sl_usb_device *device)
{
    if (!device)
        return;
    if (device->handle)
        libusb_close(device->handle);
    libusb_free_transfer(device->transfer);
    free(device);
}

static void LIBUSB_CALL note_end(struct libusb_transfer *transfer)
{
    *(int *)transfer->user_data = 1;
}

int64_t sl_usb_run(sl_usb_device *device, const sl_usb_transfer *transfer)
{
    struct libusb_transfer *own = device->transfer;
    int64_t deadline = sl_monotonic_now().ns + transfer->timeout.ns;
    int has_ended = 0;
    (transfer->is_bulk ? libusb_fill_bulk_transfer : libusb_fill_interrupt_transfer)(
        own, device->handle, transfer->endpoint, transfer->bytes, (int)transfer->size, note_end,
        &has_ended, 0);
    if (libusb_submit_transfer(own) != 0)
        return -1;
    for (bool is_cancelled = false; !has_ended;) {
        libusb_handle_events_timeout_completed(device->context,
                                               &(struct timeval){.tv_usec = STEP_US}, &has_ended);
        if (has_ended || is_cancelled)
            continue;
        is_cancelled = sl_monotonic_now().ns >= deadline ||
                       (transfer->gives_up && transfer->gives_up(transfer->context));
        if (is_cancelled)
            libusb_cancel_transfer(own);
    }
    return own->status == LIBUSB_TRANSFER_COMPLETED || own->status == LIBUSB_TRANSFER_CANCELLED
               ? own->actual_length
               : -1;
}

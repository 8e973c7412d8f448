/* Stands in for libusb, with models of Helios DACs on its bus. DAC N, from 0 to 1, is plugged in
 * while the file helios-N exists, and adds to it its commands and the lit points that it plays. */
#include <libusb.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/support/dac_models.h"

enum { DACS = 2 };

struct libusb_device {
    atomic_bool is_claimed;
    FILE *log;
    int setting;
    helios_model model;
    model_point last;
    uint8_t reply[HELIOS_REPLY];
    size_t reply_size;
};

struct libusb_device_handle {
    libusb_device *device;
    bool has_claim;
};

static libusb_device devices[DACS];
static const char *const files[DACS] = {"helios-0", "helios-1"};
static _Thread_local struct libusb_transfer *pending;

static bool is_plugged_in(const libusb_device *device)
{
    return access(files[device - devices], F_OK) == 0;
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

static void print(void *context, const model_point *point)
{
    libusb_device *device = context;
    if (!device->model.is_shutter_open || !(point->red || point->green || point->blue) ||
        (point->x == device->last.x && point->y == device->last.y))
        return;
    fprintf(device->log, "%d %d %d %d %d\n", point->x, point->y, point->red, point->green,
            point->blue);
    device->last = *point;
}

int libusb_init(libusb_context **ctx)
{
    *ctx = NULL;
    return 0;
}

ssize_t libusb_get_device_list(libusb_context *ctx, libusb_device ***list)
{
    ssize_t count = 0;
    *list = calloc(DACS + 1, sizeof(libusb_device *));
    for (int i = 0; i < DACS; i++)
        if (is_plugged_in(&devices[i]))
            (*list)[count++] = &devices[i];
    return count;
}

void libusb_free_device_list(libusb_device **list, int unref_devices)
{
    free(list);
}

int libusb_get_device_descriptor(libusb_device *dev, struct libusb_device_descriptor *desc)
{
    *desc = (struct libusb_device_descriptor){.idVendor = 0x1209, .idProduct = 0xE500};
    return 0;
}

int libusb_open(libusb_device *dev, libusb_device_handle **dev_handle)
{
    *dev_handle = calloc(1, sizeof **dev_handle);
    (*dev_handle)->device = dev;
    return 0;
}

int libusb_claim_interface(libusb_device_handle *dev_handle, int interface_number)
{
    libusb_device *device = dev_handle->device;
    if (atomic_exchange(&device->is_claimed, true))
        return LIBUSB_ERROR_BUSY;
    dev_handle->has_claim = true;
    device->log = fopen(files[device - devices], "ae");
    device->model = (helios_model){.setup = {print, device, -100}};
    snprintf(device->model.name, sizeof device->model.name, "Helios %d", (int)(device - devices));
    device->reply[0] = 0x83; /* left over from another program */
    device->reply_size = 2;
    return 0;
}

int libusb_set_interface_alt_setting(libusb_device_handle *dev_handle, int interface_number,
                                     int alternate_setting)
{
    dev_handle->device->setting = alternate_setting;
    return 0;
}

void libusb_close(libusb_device_handle *dev_handle)
{
    if (dev_handle->has_claim) {
        fclose(dev_handle->device->log);
        dev_handle->device->is_claimed = false;
    }
    free(dev_handle);
}

int libusb_submit_transfer(struct libusb_transfer *transfer)
{
    const libusb_device *device = transfer->dev_handle->device;
    if (!is_plugged_in(device) || device->setting != 1 ||
        (transfer->type == LIBUSB_TRANSFER_TYPE_BULK) != (transfer->endpoint == 0x02))
        return LIBUSB_ERROR_NO_DEVICE;
    pending = transfer;
    transfer->status = LIBUSB_TRANSFER_COMPLETED;
    transfer->actual_length = 0;
    return 0;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer)
{
    transfer->status = LIBUSB_TRANSFER_CANCELLED;
    return 0;
}

static int move_bytes(libusb_device *device, struct libusb_transfer *transfer)
{
    size_t size = device->reply_size;
    helios_run(&device->model, now());
    if (transfer->endpoint == 0x83) {
        memcpy(transfer->buffer, device->reply, size);
        device->reply_size = 0;
        return (int)size;
    }
    if (transfer->endpoint == 0x06) {
        uint8_t reply[HELIOS_REPLY];
        size = helios_command(&device->model, transfer->buffer, now(), reply);
        if (size && !device->reply_size)
            memcpy(device->reply, reply, device->reply_size = size);
        if (transfer->buffer[0] != 3)
            fprintf(device->log, "%02x%02x\n", transfer->buffer[0], transfer->buffer[1]);
    } else if (helios_is_ready(&device->model)) {
        helios_receive(&device->model, transfer->buffer, (size_t)transfer->length, now());
    } else {
        return 0;
    }
    fflush(device->log);
    return transfer->length;
}

int libusb_handle_events_timeout_completed(libusb_context *ctx, struct timeval *tv, int *completed)
{
    usleep((useconds_t)tv->tv_usec / 2);
    if (pending->status == LIBUSB_TRANSFER_CANCELLED ||
        (pending->actual_length = move_bytes(pending->dev_handle->device, pending)) > 0)
        pending->callback(pending);
    return 0;
}

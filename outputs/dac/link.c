#include "outputs/dac/link.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "system/thread.h"

static sl_nanos real_now(void *context)
{
    return sl_monotonic_now();
}

static void real_sleep(void *context, sl_nanos duration)
{
    sl_sleep_for(duration);
}

static int64_t over_tcp(void *context, const sl_usb_transfer *transfer)
{
    int fd = *(int *)context;
    bool reads = transfer->endpoint & SL_DAC_IN;
    int millis = (int)((transfer->timeout.ns + SL_MILLISECOND - 1) / SL_MILLISECOND);
    if (reads && poll(&(struct pollfd){fd, .events = POLLIN}, 1, millis) <= 0)
        return 0;
    ssize_t size = reads ? recv(fd, transfer->bytes, transfer->size, 0)
                         : send(fd, transfer->bytes, transfer->size, MSG_NOSIGNAL);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return 0;
    return size > 0 ? size : -1;
}

static int64_t over_usb(void *context, const sl_usb_transfer *transfer)
{
    return sl_usb_run(context, transfer);
}

sl_dac_link sl_dac_link_tcp(int *fd)
{
    return (sl_dac_link){fd, real_now, real_sleep, over_tcp};
}

sl_dac_link sl_dac_link_usb(sl_usb_device *device)
{
    return (sl_dac_link){device, real_now, real_sleep, over_usb};
}

#include "system/csp_link.h"

#include <errno.h>
#include <sys/socket.h>

bool sl_csp_link_receive(sl_csp_link *link, sl_cursor *message)
{
    link->size -= link->used;
    memmove(link->bytes, link->bytes + link->used, link->size);
    link->used = 0;
    while (!link->broken) {
        int64_t size = sl_csp_size(sl_cursor_over(link->bytes, link->size));
        if (size > 0 && (size_t)size <= link->size) {
            link->used = (size_t)size;
            *message = sl_cursor_over(link->bytes, link->used);
            return true;
        }
        ssize_t got = size < 0 ? 0
                               : recv(link->fd, link->bytes + link->size,
                                      sizeof link->bytes - link->size, MSG_DONTWAIT);
        if (got < 0 && errno == EAGAIN)
            return false;
        link->broken = got <= 0;
        link->size += got > 0 ? (size_t)got : 0;
    }
    return false;
}

void sl_csp_link_send(sl_csp_link *link, const sl_csp_message *message)
{
    uint8_t bytes[2 * SL_CSP_LARGEST];
    sl_buffer out = sl_buffer_over(bytes, sizeof bytes);
    sl_csp_write(&out, message);
    link->broken |=
        send(link->fd, bytes, out.size, MSG_DONTWAIT | MSG_NOSIGNAL) != (ssize_t)out.size;
}

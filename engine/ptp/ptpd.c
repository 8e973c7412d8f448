/* Readings from PTPd, through its status file. */
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/ptp/source.h"

#define STALE (5 * SL_SECOND)

typedef struct {
    const char *path;
    int64_t last_written, last_offset;
    char text[8192];
} ptpd;

static const sl_option options[] = {
    {"status", "FILE", "its status file", "/var/run/ptpd2.status", SL_OPTION_TEXT,
     .offset = offsetof(ptpd, path)},
    {0},
};

static bool open_ptpd(void *state, sl_error *err)
{
    return true;
}

static bool load(ptpd *self, int64_t *written, sl_error *why)
{
    struct stat status;
    int fd = open(self->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    ssize_t size =
        fd >= 0 && fstat(fd, &status) == 0 ? read(fd, self->text, sizeof self->text - 1) : -1;
    if (size < 0) {
        sl_fail(why, "%s: %s; is ptpd running, with global:log_status=y?", self->path,
                strerror(errno));
    } else {
        self->text[size] = '\0';
        *written = status.st_mtim.tv_sec * SL_SECOND + status.st_mtim.tv_nsec;
    }
    if (fd >= 0)
        close(fd);
    return size >= 0;
}

/* What follows "KEY : ", or "" if there is no such line or it is not whole. */
static const char *value_of(const char *text, const char *key)
{
    for (const char *line = text, *end; (end = strchr(line, '\n')); line = end + 1)
        if (strncmp(line, key, strlen(key)) == 0)
            return line + strlen(key) + strspn(line + strlen(key), " :");
    return "";
}

static bool starts(const char *text, const char *with)
{
    return strncmp(text, with, strlen(with)) == 0;
}

/* It counts the offset against UTC only where the master says that the difference is valid. */
static int64_t utc_offset(const char *properties)
{
    static const char valid[] = "UTC valid: Y, UTC offset: ";
    int64_t seconds = 0;
    return starts(properties, valid) && sl_scan_decimal(properties + strlen(valid), 0, &seconds)
               ? sl_clamp(seconds, INT16_MIN, INT16_MAX) * SL_SECOND
               : 0;
}

/* The file has no stamp finer than a second, so the time at which it was written serves. It is
 * rewritten in place, and one that is caught half done is tried again. */
static bool read_ptpd(void *state, sl_ptp_reading *reading, sl_error *why)
{
    ptpd *self = state;
    int64_t written = 0;
    int64_t offset = 0;
    if (!load(self, &written, why) || !sl_cross_stamp(&(sl_phc){0}, reading, why))
        return false;
    const char *port = value_of(self->text, "Port state");
    const char *master = value_of(self->text, "Best master ID");
    const char *utc = value_of(self->text, "UTC properties");
    bool leads = starts(port, "PTP_MASTER");
    if (reading->ptp.ns - written > STALE)
        return sl_fail(why, "%s is no longer being written; is ptpd running?", self->path);
    if (*port && !leads && !starts(port, "PTP_SLAVE"))
        return sl_fail(why, "ptpd hears no master, and its port is %.*s",
                       (int)strspn(port, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_"), port);
    if (written == self->last_written || !*utc ||
        (!leads && !sl_scan_decimal(value_of(self->text, "Offset from Master"), 9, &offset)))
        return false;
    self->last_written = written;
    if (!leads && offset == self->last_offset)
        return sl_fail(why, "ptpd has a master but no time from it");
    self->last_offset = offset;
    reading->own = leads;
    reading->monotonic.ns += written - reading->ptp.ns;
    reading->ptp.ns = written - offset + utc_offset(utc);
    sl_format(reading->grandmaster, sizeof reading->grandmaster, "%.*s",
              (int)strspn(master, "0123456789abcdef"), master);
    return true;
}

const sl_ptp_source sl_ptpd_source = {"ptpd",
                                      "PTP through PTPd",
                                      "ptpd:status=/var/run/ptpd2.status",
                                      options,
                                      sizeof(ptpd),
                                      open_ptpd,
                                      read_ptpd,
                                      NULL};

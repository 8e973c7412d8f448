#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"

/* A kernel that is not preemptible finishes a read before it lets a real-time thread onto that
 * core, and megabytes take it milliseconds. */
enum { LARGEST_READ = 32 << 10 };

bool sl_infile_open(sl_infile *file, const char *path, sl_error *err)
{
    struct stat status;
    /* Non-blocking, so that a pipe with no writer is refused rather than waited for. */
    *file = (sl_infile){.fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (file->fd < 0 || fstat(file->fd, &status) != 0) {
        sl_fail(err, "cannot open: %s", strerror(errno));
    } else if (!S_ISREG(status.st_mode)) {
        sl_fail(err, "this is %s, not a file",
                S_ISDIR(status.st_mode) ? "a folder" : "a pipe or a device");
    } else {
        file->size = (uint64_t)status.st_size;
        return true;
    }
    sl_infile_close(file);
    return false;
}

void sl_infile_close(sl_infile *file)
{
    if (file->fd >= 0)
        close(file->fd);
    file->fd = -1;
}

static bool cut_off(uint64_t offset, uint64_t size, uint64_t end, const char *what, sl_error *err)
{
    return sl_fail(err,
                   "byte %" PRIu64 ": the file is cut off: %s needs %" PRIu64
                   " bytes, but the file ends at byte %" PRIu64 "; copy it again",
                   offset, what, size, end);
}

static bool holds(const sl_infile *file, uint64_t offset, uint64_t size)
{
    return offset <= file->size && size <= file->size - offset;
}

bool sl_infile_read(const sl_infile *file, uint64_t offset, void *to, size_t size, const char *what,
                    sl_error *err)
{
    if (!holds(file, offset, size))
        return cut_off(offset, size, file->size, what, err);
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(file->fd, (uint8_t *)to + done, sl_min_size(size - done, LARGEST_READ),
                            (off_t)(offset + done));
        if (got > 0)
            done += (size_t)got;
        else if (got == 0)
            return cut_off(offset, size, offset + done, what, err);
        else if (errno != EINTR)
            return sl_fail(err, "byte %" PRIu64 ": cannot read %s: %s", offset + done, what,
                           strerror(errno));
    }
    return true;
}

bool sl_infile_load(const sl_infile *file, uint64_t offset, sl_buffer *buffer, uint64_t size,
                    const char *what, sl_error *err)
{
    if (!holds(file, offset, size))
        return cut_off(offset, size, file->size, what, err);
    sl_buffer_clear(buffer);
    uint8_t *to = sl_extend(buffer, size);
    return to ? sl_infile_read(file, offset, to, size, what, err) : sl_out_of_memory(err);
}

static bool cannot_write(const sl_outfile *file, sl_error *err)
{
    return sl_fail(err, "%s: cannot write: %s", file->path, strerror(errno));
}

static int open_scratch(sl_outfile *file, sl_error *err)
{
    const char *folder = getenv("TMPDIR");
    char name[PATH_MAX];
    sl_format(name, sizeof name, "%s/showlock-XXXXXX", folder && *folder ? folder : "/var/tmp");
    int fd = mkostemp(name, O_CLOEXEC);
    if (fd < 0) {
        sl_fail(err, "cannot make the scratch file %s: %s; set TMPDIR to a writable folder", name,
                strerror(errno));
        return -1;
    }
    unlink(name);
    file->path = sl_duplicate(name, err);
    return fd;
}

/* Only root can give a file away. Anyone else keeps at least the group, if that is theirs too; and
 * if not, the new group gets none of the old one's rights. */
static void inherit(int fd, const struct stat *old)
{
    bool has_group =
        fchown(fd, old->st_uid, old->st_gid) == 0 || fchown(fd, (uid_t)-1, old->st_gid) == 0;
    fchmod(fd, old->st_mode & (has_group ? ACCESSPERMS : S_IRWXU | S_IRWXO));
}

static int open_named(sl_outfile *file, const char *path, sl_error *err)
{
    struct stat status;
    char name[PATH_MAX + 32];
    bool exists = stat(path, &status) == 0;
    bool direct = exists && !S_ISREG(status.st_mode);
    /* Replace what a link points to, not the link. */
    file->path = sl_duplicate(exists && !direct && realpath(path, name) ? name : path, err);
    if (!file->path)
        return -1;
    int fd = direct ? open(path, O_WRONLY | O_CLOEXEC) : -1;
    for (int attempt = 0; !direct && fd < 0 && attempt < 100; attempt++) {
        sl_format(name, sizeof name, "%s.%d-%d.part", file->path, (int)getpid(), attempt);
        fd = open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    }
    if (fd >= 0 && exists && !direct)
        inherit(fd, &status);
    if (fd < 0) {
        cannot_write(file, err);
    } else if (!direct && !(file->draft = sl_duplicate(name, err))) {
        unlink(name);
        close(fd);
        fd = -1;
    }
    return fd;
}

bool sl_outfile_open(sl_outfile *file, const char *path, sl_error *err)
{
    *file = (sl_outfile){0};
    int fd = path ? open_named(file, path, err) : open_scratch(file, err);
    if (fd < 0)
        return false;
    if (file->path && !(file->stream = fdopen(fd, "wb")))
        cannot_write(file, err);
    if (!file->stream)
        close(fd);
    return file->stream != NULL;
}

bool sl_outfile_open_in_place(sl_outfile *file, const char *path, bool replace, sl_error *err)
{
    struct stat status;
    *file = (sl_outfile){.path = sl_duplicate(path, err),
                         .stale = stat(path, &status) == 0 && S_ISREG(status.st_mode)};
    int fd =
        file->path ? open(path, O_WRONLY | O_CREAT | O_CLOEXEC | (replace ? 0 : O_EXCL), 0666) : -1;
    if (fd >= 0 && (file->stream = fdopen(fd, "wb")))
        return true;
    if (file->path)
        cannot_write(file, err);
    if (fd >= 0)
        close(fd);
    return false;
}

bool sl_outfile_sync(sl_outfile *file, sl_error *err)
{
    return (fflush(file->stream) == 0 &&
            (fdatasync(fileno(file->stream)) == 0 || errno == EINVAL)) ||
           cannot_write(file, err);
}

bool sl_outfile_write(sl_outfile *file, const void *data, size_t size, sl_error *err)
{
    if (file->stale && ftruncate(fileno(file->stream), 0) != 0)
        return cannot_write(file, err);
    file->stale = false;
    file->size += size;
    return size == 0 || fwrite(data, size, 1, file->stream) == 1 || cannot_write(file, err);
}

bool sl_outfile_reopen(sl_outfile *file, sl_infile *reader, sl_error *err)
{
    *reader = (sl_infile){.fd = -1, .size = file->size};
    if (fflush(file->stream) == 0)
        reader->fd = fcntl(fileno(file->stream), F_DUPFD_CLOEXEC, 0);
    return reader->fd >= 0 || cannot_write(file, err);
}

void sl_sync_folder_of(const char *path)
{
    char copy[PATH_MAX];
    sl_format(copy, sizeof copy, "%s", path);
    int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return;
    fsync(folder);
    close(folder);
}

bool sl_outfile_commit(sl_outfile *file, sl_error *err)
{
    if (fflush(file->stream) != 0)
        return cannot_write(file, err);
    if (file->draft && (fsync(fileno(file->stream)) != 0 || rename(file->draft, file->path) != 0))
        return cannot_write(file, err);
    if (file->draft)
        sl_sync_folder_of(file->draft);
    free(file->draft);
    file->draft = NULL;
    return true;
}

void sl_outfile_close(sl_outfile *file)
{
    if (file->stream)
        fclose(file->stream);
    if (file->draft)
        unlink(file->draft);
    free(file->draft);
    free(file->path);
    *file = (sl_outfile){0};
}

bool sl_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Appends to `folder`, which is empty or ends with a slash, the entry that `name` means. */
static bool add_entry(char *folder, size_t size, const char *name)
{
    size_t length = strlen(folder);
    DIR *entries = opendir(length ? folder : ".");
    sl_append(folder, size, "%s", name);
    bool exact = access(folder, F_OK) == 0;
    int found = 0;
    for (const struct dirent *entry; entries && !exact && (entry = readdir(entries));)
        if (sl_names_are_alike(entry->d_name, name) && ++found == 1)
            sl_format(folder + length, size - length, "%s", entry->d_name);
    if (entries)
        closedir(entries);
    return exact || found == 1;
}

void sl_path_fix(char *path, size_t size)
{
    char fixed[PATH_MAX] = "";
    if (access(path, F_OK) == 0)
        return;
    for (const char *at = path; *at;) {
        char name[NAME_MAX + 1];
        size_t length = strcspn(at, "/\\");
        sl_format(name, sizeof name, "%.*s", (int)length, at);
        if (length && !add_entry(fixed, sizeof fixed, name))
            return;
        at += length;
        if (*at && *at++)
            sl_append(fixed, sizeof fixed, "/");
    }
    sl_format(path, size, "%s", fixed);
}

void sl_path_stem(char *to, size_t size, const char *path)
{
    size_t end = strlen(path);
    while (end > 1 && path[end - 1] == '/')
        end--;
    const char *slash = memrchr(path, '/', end);
    const char *name = slash ? slash + 1 : path;
    char stem[NAME_MAX + 1];
    sl_format(stem, sizeof stem, "%.*s", (int)(path + end - name), name);
    char *dot = strrchr(stem, '.');
    if (dot && dot != stem)
        *dot = '\0';
    sl_copy_name(to, size, stem);
}

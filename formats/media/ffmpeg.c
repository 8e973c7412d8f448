#include "formats/media/ffmpeg.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text.h"

/* Playlists are not among them, so a file cannot have ffmpeg open another, or the network. */
#define DEMUXERS "mov,matroska,mpegts,mpeg,ogg,aac,ac3,eac3,asf,avi,flv,wv"

const char *sl_ffmpeg_format(sl_cursor head)
{
    static const struct {
        size_t at;
        const char *magic, *name;
    } formats[] = {{4, "ftyp", "MP4"},
                   {4, "moov", "QuickTime"},
                   {4, "mdat", "QuickTime"},
                   {4, "wide", "QuickTime"},
                   {0, "\x1A\x45\xDF\xA3", "Matroska"},
                   {0, "\x30\x26\xB2\x75", "Windows Media"},
                   {8, "AVI ", "AVI"},
                   {0, "FLV\x01", "Flash video"},
                   {0, "wvpk", "WavPack"},
                   {0, "\x0B\x77", "AC-3"},
                   {0, "\xFF\xF1", "AAC"},
                   {0, "\xFF\xF9", "AAC"}};
    for (size_t i = 0; i < SL_COUNT(formats); i++) {
        sl_cursor in = head;
        sl_take(&in, formats[i].at);
        if (sl_starts_with(in, formats[i].magic, strlen(formats[i].magic)))
            return formats[i].name;
    }
    return NULL;
}

/* Returns an errno, or 0. */
static int run(const char *path, const sl_outfile *sound, const sl_outfile *said, int *status)
{
    char input[PATH_MAX + 8];
    sl_format(input, sizeof input, "file:%s", path);
    char *words[] = {"ffmpeg",
                     "-nostdin",
                     "-v",
                     "error",
                     "-protocol_whitelist",
                     "file",
                     "-format_whitelist",
                     DEMUXERS,
                     "-i",
                     input,
                     "-map",
                     "0:a:0",
                     "-map_metadata",
                     "-1",
                     "-c:a",
                     "pcm_f32be",
                     "-f",
                     "au",
                     "pipe:1",
                     NULL};
    posix_spawn_file_actions_t files;
    pid_t child = 0;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&files, fileno(sound->stream), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, fileno(said->stream), STDERR_FILENO);
    int fault = posix_spawnp(&child, words[0], &files, NULL, words, environ);
    posix_spawn_file_actions_destroy(&files);
    while (!fault && waitpid(child, status, 0) < 0)
        fault = errno == EINTR ? 0 : errno;
    return fault;
}

/* Its first line, without the part that names a place in its memory. */
static void read_complaint(const sl_outfile *said, char *text, size_t size)
{
    char bytes[400] = "";
    bytes[sl_max(pread(fileno(said->stream), bytes, sizeof bytes - 1, 0), 0)] = '\0';
    bytes[strcspn(bytes, "\n")] = '\0';
    const char *end = bytes[0] == '[' ? strstr(bytes, "] ") : NULL;
    sl_copy_name(text, size, end ? end + 2 : bytes);
}

static bool judge(const char *path, const char *format, int status, const char *complaint,
                  const sl_log *log, sl_error *err)
{
    if (strstr(complaint, "matches no streams"))
        return sl_fail(err, "this %s file holds no sound", format);
    if (strstr(complaint, "prematurely") || strstr(complaint, "partial file") ||
        strstr(complaint, "moov atom not found"))
        return sl_fail(err, "this %s file is cut off; copy it again", format);
    if (status != 0)
        return sl_fail(err, "ffmpeg cannot decode this %s file: %s", format,
                       *complaint ? complaint : "it was interrupted");
    if (*complaint)
        sl_warn(log, "%s: some of its sound may be damaged; ffmpeg says: %s", path, complaint);
    return true;
}

bool sl_ffmpeg_decode(const char *path, const char *format, sl_infile *decoded, const sl_log *log,
                      sl_error *err)
{
    sl_outfile sound = {0};
    sl_outfile said = {0};
    char complaint[256];
    int status = 0;
    bool ok = sl_outfile_open(&sound, NULL, err) && sl_outfile_open(&said, NULL, err) &&
              sl_progress(log, "decoding with ffmpeg", -1, err);
    int fault = ok ? run(path, &sound, &said, &status) : 0;
    if (fault)
        ok = sl_fail(err,
                     "sound in %s is decoded by ffmpeg, which %s; on Debian: apt install ffmpeg",
                     format, fault == ENOENT ? "is not installed" : "does not run");
    if (ok) {
        read_complaint(&said, complaint, sizeof complaint);
        sound.size = (uint64_t)lseek(fileno(sound.stream), 0, SEEK_END);
        ok = sl_progress(log, "decoding with ffmpeg", -1, err) &&
             judge(path, format, status, complaint, log, err) &&
             sl_outfile_reopen(&sound, decoded, err);
    }
    sl_outfile_close(&said);
    sl_outfile_close(&sound);
    return ok;
}

/* Playback into files. */
#ifndef SL_ENGINE_PLAY_RENDER_H
#define SL_ENGINE_PLAY_RENDER_H

#include "engine/play/offline.h"
#include "formats/media/overwrite.h"

/* Applies the rule of formats/media/overwrite.h to a job with these settings. */
bool sl_settings_may_write(const sl_settings *settings, const char *path, sl_written_kind kind,
                           sl_error *err);

/* Plays as fast as it can on a virtual clock, into a pcap file, a WAV file or both; either path may
 * be NULL. The same input gives the same bytes. */
bool sl_render(const sl_settings *settings, const char *pcap, const char *wav, sl_error *err);

/* Gives an open-ended rendering its moves, and runs it until every output has closed. */
typedef bool sl_render_runner(void *context, sl_offline *offline, sl_error *err);

/* As sl_render(), for settings that are open-ended. */
bool sl_render_with(const sl_settings *settings, const char *pcap, const char *wav,
                    sl_render_runner *runner, void *context, sl_error *err);

#endif

#include "formats/build/open.h"

static sl_show *kept_if(bool ok, sl_show *show)
{
    if (!ok)
        sl_show_close(show);
    return ok ? show : NULL;
}

sl_show *sl_show_from_source(sl_show_source *show_source, const char *name, const sl_log *log,
                             sl_error *err)
{
    sl_outfile scratch;
    sl_infile file;
    bool ok = sl_outfile_open(&scratch, NULL, err) &&
              sl_show_source_build(show_source, &scratch, log, err) &&
              sl_outfile_reopen(&scratch, &file, err);
    sl_outfile_close(&scratch);
    sl_show *show = ok ? sl_show_read(file, name, log, err) : NULL;
    return kept_if(show && sl_show_source_list_inputs(show_source, &show->inputs, err), show);
}

sl_show *sl_show_open(const char *path, const sl_log *log, sl_error *err)
{
    return sl_show_open_with(path, (sl_opening){0}, log, err);
}

sl_show *sl_show_open_with(const char *path, sl_opening opening, const sl_log *log, sl_error *err)
{
    sl_file_type type = SL_FILE_SHOW;
    const sl_importer *importer = NULL;
    sl_infile file = {0};
    if (!sl_identify(path, &type, &importer, err) ||
        (type == SL_FILE_SHOW && !sl_infile_open(&file, path, err))) {
        sl_error_prefix(err, "%s", path);
        return NULL;
    }
    if (type == SL_FILE_SHOW) {
        sl_show *show = sl_show_read(file, path, log, err);
        return kept_if(show && sl_file_set_add(&show->inputs, path, err) &&
                           sl_file_set_add(&show->inputs, opening.keys, err),
                       show);
    }
    sl_keys keys = {0};
    sl_show_source show_source = {.keys = &keys, opening.skip_missing, .song = opening.song};
    bool ok = sl_keys_read(&keys, opening.keys, err) &&
              sl_file_set_add(&show_source.others, opening.keys, err) &&
              (type == SL_FILE_SHOW_SOURCE
                   ? sl_show_source_from_yaml(&show_source, path, log, err)
                   : sl_show_source_from_files(&show_source, &path, 1, (sl_timebase){0},
                                               (sl_source_settings){0}, log, err));
    sl_show *show = ok ? sl_show_from_source(&show_source, path, log, err) : NULL;
    sl_show_source_free(&show_source);
    sl_keys_free(&keys);
    return show;
}

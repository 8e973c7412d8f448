/* Every parser, as a function of bytes. A group's first byte chooses the parser. */
#ifndef SL_TESTS_FUZZ_TARGETS_H
#define SL_TESTS_FUZZ_TARGETS_H

#include "base/bytes.h"
#include "base/log.h"

typedef struct {
    const char *group;
    void (*parse)(sl_cursor in);
} fuzz_parser;

/* Each list ends with a zeroed entry. */
extern const fuzz_parser fuzz_file_parsers[], fuzz_wire_parsers[];

/* libFuzzer's entry. The environment's GROUP names the group. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

extern const sl_log fuzz_log;

/* Writes a file in the current folder, and returns its name. */
const char *fuzz_file(const char *name, sl_cursor content);

/* The input as a string, until the next call. */
const char *fuzz_text(sl_cursor in);

/* Aborts if a failure has no words, and returns `ok`. */
bool fuzz_explained(bool ok, const sl_error *err);

#endif

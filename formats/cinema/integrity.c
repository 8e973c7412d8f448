#include "formats/cinema/integrity.h"

#include <nettle/hmac.h>
#include <nettle/memops.h>
#include <nettle/sha1.h>

#include "formats/wire/klv.h"

enum { SECRET = 16, WORDS = SHA1_DIGEST_SIZE / 4, ITEMS_BEFORE_CIPHERTEXT = 4 };

typedef struct {
    bool is_absent; /* its items are empty, or the triplet ends before them */
    sl_cursor covered, file, sequence, code;
} pack;

static pack pack_of(sl_cursor in)
{
    pack found;
    for (int i = 0; i < ITEMS_BEFORE_CIPHERTEXT; i++)
        sl_take_ber(&in);
    found.covered = sl_take_ber(&in);
    bool has_ended = in.left == 0;
    found.file = sl_take_ber(&in);
    found.sequence = sl_take_ber(&in);
    found.code = sl_take_ber(&in);
    found.is_absent = has_ended || (!in.failed && !in.left && !found.code.left);
    if (found.code.left)
        found.covered.left = (size_t)(found.code.at - found.covered.at);
    return found;
}

/* FIPS 186-2's G: one block of SHA-1, without its padding. */
static void compress(const uint8_t block[SHA1_BLOCK_SIZE], uint8_t result[SHA1_DIGEST_SIZE])
{
    struct sha1_ctx hash;
    sl_buffer out = sl_buffer_over(result, SHA1_DIGEST_SIZE);
    sha1_init(&hash);
    nettle_sha1_compress(hash.state, block);
    for (int i = 0; i < WORDS; i++)
        sl_put_be(&out, hash.state[i], 4);
    explicit_bzero(&hash, sizeof hash);
}

static void derive_smpte(const sl_key *key, uint8_t derived[SHA1_DIGEST_SIZE])
{
    uint8_t block[SHA1_BLOCK_SIZE] = {0};
    memcpy(block, key->secret, SECRET);
    compress(block, derived);
    for (int i = SHA1_DIGEST_SIZE, sum = 1; i-- > 0; sum >>= 8) {
        sum += block[i] + derived[i];
        block[i] = (uint8_t)sum;
    }
    compress(block, derived);
    explicit_bzero(block, sizeof block);
}

static void derive_interop(const sl_key *key, uint8_t derived[SHA1_DIGEST_SIZE])
{
    struct sha1_ctx hash;
    sha1_init(&hash);
    sha1_update(&hash, SECRET, key->secret);
    for (int i = 0; i < SECRET; i++)
        sha1_update(&hash, 1, &(uint8_t){(uint8_t)(i * 0x11)});
    sha1_digest(&hash, SHA1_DIGEST_SIZE, derived);
    explicit_bzero(&hash, sizeof hash);
}

static bool fits(const pack *found, const sl_key *key, void (*derive)(const sl_key *, uint8_t *))
{
    struct hmac_sha1_ctx hmac;
    uint8_t digest[SHA1_DIGEST_SIZE];
    derive(key, digest);
    hmac_sha1_set_key(&hmac, SECRET, digest);
    hmac_sha1_update(&hmac, found->covered.left, found->covered.at);
    hmac_sha1_digest(&hmac, sizeof digest, digest);
    explicit_bzero(&hmac, sizeof hmac);
    return found->code.left == sizeof digest && memeql_sec(digest, found->code.at, sizeof digest);
}

/* A triplet that travels alone has no label set to say how its key is derived. */
bool sl_integrity_check_code(sl_cursor value, const sl_key *key, sl_error *err)
{
    pack found = pack_of(value);
    return found.is_absent || fits(&found, key, derive_smpte) ||
           fits(&found, key, derive_interop) ||
           sl_fail(err, "its integrity code does not fit, so it is damaged or has been altered");
}

bool sl_integrity_check_place(sl_cursor value, const uint8_t file[16], int64_t unit, sl_error *err)
{
    pack found = pack_of(value);
    uint64_t sequence = sl_get_be(&found.sequence, 8);
    if (found.code.left && !sl_starts_with(found.file, file, 16))
        return sl_fail(err, "this edit unit says that it belongs to another track file");
    return !found.code.left || sequence == (uint64_t)unit + 1 ||
           sl_fail(err, "edit unit %lld says that it is number %llu, so the file has been altered",
                   (long long)unit + 1, (unsigned long long)sequence);
}

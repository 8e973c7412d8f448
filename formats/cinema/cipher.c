#include "formats/cinema/cipher.h"

#include <nettle/aes.h>
#include <nettle/cbc.h>
#include <sys/random.h>
#include <uuid/uuid.h>

#include "formats/cinema/integrity.h"
#include "formats/cinema/track_file.h"

#define CHECK_VALUE "CHUKCHUKCHUKCHUK"

enum { BLOCK = AES_BLOCK_SIZE };

/* The set's tags are the file's own, and it travels without the primer; so any item may be the ID.
 * Writers put it last. */
const sl_key *sl_context_key(const sl_keys *keys, sl_cursor context, sl_error *err)
{
    sl_klv set;
    uuid_t id = {0};
    char text[UUID_STR_LEN];
    for (sl_klv_read(&context, &set); context.left;) {
        sl_cursor value = sl_take(&context, sl_get_be(&context, 4) & 0xFFFF);
        sl_get(&value, id, sizeof id);
        if (sl_keys_find(keys, id))
            return sl_keys_find(keys, id);
    }
    uuid_unparse_lower(id, text);
    sl_fail(err, "it is encrypted, and its key %s is not given", text);
    return NULL;
}

static void name_context(uuid_t id, const sl_key *key, const char *part)
{
    uuid_generate_sha1(id, key->id, part, strlen(part));
}

void sl_context_write(sl_buffer *out, const sl_key *key)
{
    uuid_t instance;
    uuid_t context;
    name_context(instance, key, "instance");
    name_context(context, key, "context");
    const void *const values[] = {
        instance,
        context,
        SL_UL_PREFIX SL_AUX_CONTAINER,
        SL_UL_PREFIX "\x04\x01\x01\x07\x02\x09\x02\x01\x01\x00\x00\x00", /* AES-128 CBC */
        (const uint8_t[16]){0},
        key->id};
    sl_klv_write(out, SL_CRYPTOGRAPHIC_CONTEXT, 20 * SL_COUNT(values));
    for (size_t i = 0; i < SL_COUNT(values); i++) {
        sl_put_be(out, (i ? 0x10000 - i : 0x3C0A) << 16 | 16, 4);
        sl_put(out, values[i], 16);
    }
}

static bool decrypt_one(sl_buffer *out, sl_cursor in, const struct aes128_ctx *cipher,
                        sl_error *err)
{
    sl_take_ber(&in);
    sl_cursor clear_size = sl_take_ber(&in);
    sl_cursor source_key = sl_take_ber(&in);
    sl_cursor source_size = sl_take_ber(&in);
    sl_cursor value = sl_take_ber(&in);
    uint64_t length = sl_get_be(&source_size, 8);
    uint8_t chain[BLOCK];
    uint8_t check[BLOCK];
    sl_get(&value, chain, BLOCK);
    sl_get(&value, check, BLOCK);
    sl_cursor clear = sl_take(&value, sl_get_be(&clear_size, 8));
    if (value.failed || source_key.left != SL_KEY_SIZE || value.left % BLOCK ||
        length < clear.left || length - clear.left > value.left)
        return sl_fail(err, "an encrypted triplet is malformed");
    cbc_decrypt(cipher, (nettle_cipher_func *)aes128_decrypt, BLOCK, chain, BLOCK, check, check);
    if (memcmp(check, CHECK_VALUE, BLOCK) != 0)
        return sl_fail(err, "the key that is given for it is wrong");
    sl_put(out, source_key.at, SL_KEY_SIZE);
    sl_put_ber(out, length, length >> 24 ? 9 : 4);
    sl_put(out, clear.at, clear.left);
    uint8_t *plain = sl_extend(out, value.left);
    if (!plain)
        return sl_out_of_memory(err);
    cbc_decrypt(cipher, (nettle_cipher_func *)aes128_decrypt, BLOCK, chain, value.left, plain,
                value.at);
    out->size -= value.left - (length - clear.left);
    return true;
}

bool sl_decrypt(sl_buffer *out, sl_cursor triplets, const sl_key *key, sl_error *err)
{
    struct aes128_ctx cipher;
    aes128_set_decrypt_key(&cipher, key->secret);
    bool ok = true;
    for (sl_klv triplet = {0}; ok && triplets.left;) {
        ok = (sl_klv_read(&triplets, &triplet) && SL_KEY_IS(triplet.key, SL_ENCRYPTED_TRIPLET)) ||
             sl_fail(err, "it has a cryptographic context, but is not an encrypted triplet");
        sl_cursor value = sl_take(&triplets, triplet.length);
        ok =
            ok && decrypt_one(out, value, &cipher, err) && sl_integrity_check_code(value, key, err);
    }
    explicit_bzero(&cipher, sizeof cipher);
    return ok;
}

static void put_item(sl_buffer *out, const void *bytes, size_t size)
{
    sl_put_ber(out, size, 4);
    sl_put(out, bytes, size);
}

static void put_number(sl_buffer *out, uint64_t number)
{
    sl_put_ber(out, 8, 4);
    sl_put_be(out, number, 8);
}

static bool encrypt_one(sl_buffer *out, const sl_klv *triplet, sl_cursor value, const sl_key *key,
                        const struct aes128_ctx *cipher, sl_error *err)
{
    uuid_t context;
    uint8_t chain[BLOCK];
    name_context(context, key, "context");
    if (getrandom(chain, sizeof chain, 0) != sizeof chain)
        return sl_fail(err, "the system gives no random numbers");
    size_t padding = BLOCK - value.left % BLOCK;
    size_t secret = BLOCK + value.left + padding;
    size_t length_size = (BLOCK + secret) >> 24 ? 9 : 4;
    sl_klv_write(out, SL_ENCRYPTED_TRIPLET, 20 + 12 + 20 + 12 + length_size + BLOCK + secret + 12);
    put_item(out, context, sizeof context);
    put_number(out, 0);
    put_item(out, triplet->key, SL_KEY_SIZE);
    put_number(out, value.left);
    sl_put_ber(out, BLOCK + secret, length_size);
    sl_put(out, chain, BLOCK);
    size_t start = out->size;
    sl_put(out, CHECK_VALUE, BLOCK);
    sl_put(out, value.at, value.left);
    for (size_t i = 0; i < padding; i++)
        sl_put_u8(out, i);
    for (int absent = 0; absent < 3;
         absent++) /* the track file's ID, a count and the integrity code */
        sl_put_ber(out, 0, 4);
    if (out->failed)
        return sl_out_of_memory(err);
    cbc_aes128_encrypt(cipher, chain, secret, out->data + start, out->data + start);
    return true;
}

bool sl_encrypt(sl_buffer *out, sl_cursor triplets, const sl_key *key, sl_error *err)
{
    struct aes128_ctx cipher;
    aes128_set_encrypt_key(&cipher, key->secret);
    bool ok = true;
    for (sl_klv triplet; ok && triplets.left;)
        ok = sl_klv_read(&triplets, &triplet) && triplet.length <= triplets.left
                 ? encrypt_one(out, &triplet, sl_take(&triplets, triplet.length), key, &cipher, err)
                 : sl_fail(err, "an item is not made of whole triplets");
    explicit_bzero(&cipher, sizeof cipher);
    return ok;
}

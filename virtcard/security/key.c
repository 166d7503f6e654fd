#include "virtcard/security/key.h"

#include <openssl/core_names.h>
#include <openssl/rsa.h>
#include <openssl/x509.h>

EVP_PKEY *key_generate_rsa(size_t bits, uint32_t exponent)
{
    OSSL_PARAM params[] = {OSSL_PARAM_size_t(OSSL_PKEY_PARAM_RSA_BITS, &bits),
                           OSSL_PARAM_uint32(OSSL_PKEY_PARAM_RSA_E, &exponent), OSSL_PARAM_END};
    EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_name(NULL, "RSA", NULL);
    EVP_PKEY *key = NULL;

    if (ctx && bits >= RSA_BITS_MIN && bits <= RSA_BITS_MAX && exponent > 1 && exponent % 2 &&
        EVP_PKEY_keygen_init(ctx) > 0 && EVP_PKEY_CTX_set_params(ctx, params) > 0)
        EVP_PKEY_generate(ctx, &key);
    EVP_PKEY_CTX_free(ctx);
    return key;
}

EVP_PKEY *key_generate_ec(int curve)
{
    return curve_is_known(curve) ? EVP_PKEY_Q_keygen(NULL, NULL, "EC", OBJ_nid2sn(curve)) : NULL;
}

static bool set_padding(EVP_PKEY_CTX *ctx, enum rsa_padding padding)
{
    static const int modes[] = {[PADDING_NONE] = RSA_NO_PADDING,
                                [PADDING_PKCS1] = RSA_PKCS1_PADDING,
                                [PADDING_OAEP_SHA256] = RSA_PKCS1_OAEP_PADDING};
    /* OpenSSL 3.2 and later would answer bad padding with made-up bytes; a card says so. */
    unsigned implicit = 0;
    OSSL_PARAM params[] = {OSSL_PARAM_uint("implicit-rejection", &implicit), OSSL_PARAM_END};

    return EVP_PKEY_CTX_set_rsa_padding(ctx, modes[padding]) > 0 &&
           EVP_PKEY_CTX_set_params(ctx, params) > 0 &&
           (padding != PADDING_OAEP_SHA256 || EVP_PKEY_CTX_set_rsa_oaep_md(ctx, EVP_sha256()) > 0);
}

static bool run_rsa(EVP_PKEY *key, bool encipher, enum rsa_padding padding, struct span in,
                    struct buf *out)
{
    EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    size_t len = (size_t)EVP_PKEY_get_size(key);
    struct buf result = {0};

    buf_fill(&result, 0, len);
    bool ok = ctx && in.len && !result.failed && EVP_PKEY_is_a(key, "RSA") &&
              (encipher ? EVP_PKEY_encrypt_init : EVP_PKEY_decrypt_init)(ctx) > 0 &&
              set_padding(ctx, padding) &&
              (encipher ? EVP_PKEY_encrypt : EVP_PKEY_decrypt)(ctx, result.data, &len, in.data,
                                                               in.len) > 0;
    if (ok)
        buf_add(out, span_of(result.data, len));
    buf_free(&result);
    EVP_PKEY_CTX_free(ctx);
    return ok;
}

bool key_encipher(EVP_PKEY *key, enum rsa_padding padding, struct span plain, struct buf *out)
{
    return run_rsa(key, true, padding, plain, out);
}

bool key_decipher(EVP_PKEY *key, enum rsa_padding padding, struct span cryptogram, struct buf *out)
{
    return run_rsa(key, false, padding, cryptogram, out);
}

bool key_derive(EVP_PKEY *key, struct span point, struct buf *out)
{
    EVP_PKEY *peer = public_key_from_point(curve_of(key), point);
    EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    size_t len = (size_t)EVP_PKEY_get_size(key);
    struct buf secret = {0};

    buf_fill(&secret, 0, len);
    bool ok = peer && ctx && !secret.failed && EVP_PKEY_derive_init(ctx) > 0 &&
              EVP_PKEY_derive_set_peer(ctx, peer) > 0 &&
              EVP_PKEY_derive(ctx, secret.data, &len) > 0;
    if (ok)
        buf_add(out, span_of(secret.data, len));
    buf_free(&secret);
    EVP_PKEY_CTX_free(ctx);
    EVP_PKEY_free(peer);
    return ok;
}

void key_save(const EVP_PKEY *key, struct buf *out)
{
    PKCS8_PRIV_KEY_INFO *info = EVP_PKEY2PKCS8(key);
    uint8_t *der = NULL;
    int len = info ? i2d_PKCS8_PRIV_KEY_INFO(info, &der) : 0;

    if (len > 0) {
        buf_add(out, span_of(der, (size_t)len));
        OPENSSL_clear_free(der, (size_t)len);
    } else {
        out->failed = true;
    }
    PKCS8_PRIV_KEY_INFO_free(info);
}

/* OpenSSL reads some keys that it cannot write, such as a scalar longer than the order. */
static bool can_be_saved(const EVP_PKEY *key)
{
    struct buf saved = {0};

    key_save(key, &saved);
    bool ok = !saved.failed;
    buf_free(&saved);
    return ok;
}

EVP_PKEY *key_load(struct span saved)
{
    const uint8_t *next = saved.data;
    PKCS8_PRIV_KEY_INFO *info =
        saved.len ? d2i_PKCS8_PRIV_KEY_INFO(NULL, &next, (long)saved.len) : NULL;
    EVP_PKEY *key = info && next == saved.data + saved.len ? EVP_PKCS82PKEY(info) : NULL;

    PKCS8_PRIV_KEY_INFO_free(info);
    if (key &&
        (EVP_PKEY_is_a(key, "RSA") ? EVP_PKEY_get_bits(key) <= RSA_BITS_MAX : curve_of(key)) &&
        can_be_saved(key))
        return key;
    EVP_PKEY_free(key);
    return NULL;
}

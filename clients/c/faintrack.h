/* A Faintrack session over HTTP, on libcurl and msgpack-c. Use a session from one thread. */
#ifndef FAINTRACK_H
#define FAINTRACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <curl/curl.h>
#include <msgpack.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint64_t id;
    double existence;
    double position[2]; /* x, y; on a range-Doppler grid, range and 0 */
    double velocity[2];
    double snr_db;
} faintrack_track;

typedef struct {
    /* Set by faintrack_open. */
    uint64_t cell_count;
    double threshold;
    double frame_interval;
    bool planar; /* false on a range-Doppler grid */

    /* Of the latest frame. `seq` is 0 before the session's first. */
    uint64_t seq;
    double time;

    /* Set by faintrack_send, and valid until the next call. */
    faintrack_track *tracks;
    size_t track_count;

    char error[512]; /* why a call returned false */

    /* Private. */
    CURL *curl;
    struct curl_slist *headers;
    msgpack_sbuffer body;
    msgpack_unpacked reply;
    bool has_answered;
} faintrack_session;

/* Create the named session from a JSON configuration, or rejoin it. `token` may be NULL.
 * Call faintrack_close afterwards, whatever this returns. */
bool faintrack_open(faintrack_session *session, const char *url, const char *name,
                    const char *config_json, const char *token);

/* Send the cells above the threshold and wait for their tracks. During an outage it sends the
 * frame again for up to a minute, which is safe: the service knows a resend by its time. */
bool faintrack_send(faintrack_session *session, double time, const uint32_t *cells,
                    const float *amplitudes, size_t count);

/* Free the connection. The session stays on the service. */
void faintrack_close(faintrack_session *session);

#ifdef __cplusplus
}
#endif

#endif

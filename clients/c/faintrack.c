#define _POSIX_C_SOURCE 200809L
#include "faintrack.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Cells and amplitudes are sent as they lie in memory, which must be little-endian."
#endif

enum { REPLY_SECONDS = 30, OUTAGE_SECONDS = 60 };

#define FAIL(session, ...) (snprintf((session)->error, sizeof(session)->error, __VA_ARGS__), false)

/* Reading replies. What is missing reads as nil, and nil as 0. */

static const msgpack_object NIL = {.type = MSGPACK_OBJECT_NIL};

static bool is_text(msgpack_object value, const char *text) {
    return value.type == MSGPACK_OBJECT_STR && value.via.str.size == strlen(text) &&
           memcmp(value.via.str.ptr, text, value.via.str.size) == 0;
}

static msgpack_object field(msgpack_object map, const char *key) {
    for (uint32_t i = 0; map.type == MSGPACK_OBJECT_MAP && i < map.via.map.size; i++)
        if (is_text(map.via.map.ptr[i].key, key)) return map.via.map.ptr[i].val;
    return NIL;
}

static msgpack_object item(msgpack_object array, size_t index) {
    bool present = array.type == MSGPACK_OBJECT_ARRAY && index < array.via.array.size;
    return present ? array.via.array.ptr[index] : NIL;
}

static uint64_t whole(msgpack_object value) {
    return value.type == MSGPACK_OBJECT_POSITIVE_INTEGER ? value.via.u64 : 0;
}

static double number(msgpack_object value) {
    if (value.type == MSGPACK_OBJECT_FLOAT32 || value.type == MSGPACK_OBJECT_FLOAT64)
        return value.via.f64;
    return value.type == MSGPACK_OBJECT_NEGATIVE_INTEGER ? (double)value.via.i64
                                                         : (double)whole(value);
}

/* Requests. */

static size_t collect(char *data, size_t size, size_t count, void *body) {
    return msgpack_sbuffer_write(body, data, size * count) == 0 ? size * count : 0;
}

static void set_content_type(faintrack_session *session, const char *header) {
    curl_slist_free_all(session->headers);
    session->headers = curl_slist_append(NULL, header);
    session->headers = curl_slist_append(session->headers, "Accept: application/msgpack");
    session->headers = curl_slist_append(session->headers, "Expect:"); /* spares a round trip */
    curl_easy_setopt(session->curl, CURLOPT_HTTPHEADER, session->headers);
}

/* Make the request, again if need be, and leave its answer in `session->reply`. */
static bool request(faintrack_session *session, const char *data, size_t size) {
    curl_easy_setopt(session->curl, CURLOPT_POSTFIELDS, data);
    curl_easy_setopt(session->curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)size);
    CURLcode outcome;
    long status = 0;
    for (time_t start = time(NULL);; sleep(1)) {
        msgpack_sbuffer_clear(&session->body);
        outcome = curl_easy_perform(session->curl);
        curl_easy_getinfo(session->curl, CURLINFO_RESPONSE_CODE, &status);
        session->has_answered |= outcome == CURLE_OK;
        bool outage = outcome != CURLE_OK || (status >= 502 && status <= 504);
        if (!outage || !session->has_answered || time(NULL) - start >= OUTAGE_SECONDS) break;
    }
    if (outcome != CURLE_OK) return FAIL(session, "no answer: %s", curl_easy_strerror(outcome));

    bool decoded = msgpack_unpack_next(&session->reply, session->body.data, session->body.size,
                                       NULL) == MSGPACK_UNPACK_SUCCESS;
    msgpack_object reply = decoded ? session->reply.data : NIL, detail = field(reply, "detail");
    if (detail.type == MSGPACK_OBJECT_STR)
        return FAIL(session, "%ld: %.*s", status, (int)detail.via.str.size, detail.via.str.ptr);
    if (status >= 300 || field(reply, "seq").type == MSGPACK_OBJECT_NIL)
        return FAIL(session, "%ld: the answer is not Faintrack's", status);
    session->seq = whole(field(reply, "seq"));
    session->time = number(field(reply, "time"));
    return true;
}

static bool set_route(faintrack_session *session, const char *url, const char *name,
                      const char *suffix) {
    char route[2048], *escaped = curl_easy_escape(session->curl, name, 0);
    int base = (int)strlen(url);
    while (base > 0 && url[base - 1] == '/') base--;
    bool fits = escaped && snprintf(route, sizeof route, "%.*s/v1/sessions/%s%s", base, url,
                                    escaped, suffix) < (int)sizeof route;
    curl_free(escaped);
    if (!fits) return FAIL(session, "the URL and the session's name are too long");
    curl_easy_setopt(session->curl, CURLOPT_URL, route);
    return true;
}

static void read_config(faintrack_session *session, msgpack_object config) {
    static const char *const axes[] = {"x", "y", "azimuth", "range", "range_rate"};
    msgpack_object grid = field(config, "grid");
    session->cell_count = 1;
    for (size_t i = 0; i < sizeof axes / sizeof *axes; i++) {
        uint64_t count = whole(field(field(grid, axes[i]), "count"));
        if (count) session->cell_count *= count;
    }
    session->planar = !is_text(field(grid, "kind"), "range-doppler");
    session->threshold = number(field(field(config, "amplitude"), "threshold"));
    session->frame_interval = number(field(config, "frame_interval"));
}

bool faintrack_open(faintrack_session *session, const char *url, const char *name,
                    const char *config_json, const char *token) {
    *session = (faintrack_session){.curl = curl_easy_init()};
    CURL *curl = session->curl;
    if (!curl) return FAIL(session, "libcurl did not start");
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, collect);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &session->body);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, (long)REPLY_SECONDS);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    if (token && *token) {
        curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, token);
    }

    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, "PUT");
    set_content_type(session, "Content-Type: application/json");
    if (!set_route(session, url, name, "") || !request(session, config_json, strlen(config_json)))
        return false;
    read_config(session, field(session->reply.data, "config"));

    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, "POST");
    set_content_type(session, "Content-Type: application/msgpack");
    return set_route(session, url, name, "/frames");
}

static bool read_tracks(faintrack_session *session, msgpack_object tracks) {
    size_t count = tracks.type == MSGPACK_OBJECT_ARRAY ? tracks.via.array.size : 0;
    free(session->tracks);
    session->tracks = calloc(count + 1, sizeof *session->tracks);
    if (!session->tracks) return FAIL(session, "out of memory");
    for (size_t i = 0; i < count; i++) {
        msgpack_object track = item(tracks, i);
        msgpack_object position = field(track, "position"), velocity = field(track, "velocity");
        session->tracks[i] = (faintrack_track){
            .id = whole(field(track, "id")),
            .existence = number(field(track, "existence")),
            .position = {number(item(position, 0)), number(item(position, 1))},
            .velocity = {number(item(velocity, 0)), number(item(velocity, 1))},
            .snr_db = number(field(track, "snr_db")),
        };
    }
    session->track_count = count;
    return true;
}

static bool pack_key(msgpack_packer *packer, const char *key) {
    return msgpack_pack_str_with_body(packer, key, strlen(key)) == 0;
}

static bool pack_bin(msgpack_packer *packer, const char *key, const void *data, size_t size) {
    return pack_key(packer, key) && msgpack_pack_bin(packer, size) == 0 &&
           (size == 0 || msgpack_pack_bin_body(packer, data, size) == 0);
}

bool faintrack_send(faintrack_session *session, double time, const uint32_t *cells,
                    const float *amplitudes, size_t count) {
    msgpack_sbuffer frame = {0};
    msgpack_packer packer;
    msgpack_packer_init(&packer, &frame, msgpack_sbuffer_write);
    session->track_count = 0;
    bool packed = msgpack_pack_map(&packer, 3) == 0 &&
                  pack_key(&packer, "time") && msgpack_pack_double(&packer, time) == 0 &&
                  pack_bin(&packer, "cells", cells, count * sizeof *cells) &&
                  pack_bin(&packer, "amplitudes", amplitudes, count * sizeof *amplitudes);
    bool sent = packed ? request(session, frame.data, frame.size) : FAIL(session, "out of memory");
    msgpack_sbuffer_destroy(&frame);
    return sent && read_tracks(session, field(session->reply.data, "tracks"));
}

void faintrack_close(faintrack_session *session) {
    curl_easy_cleanup(session->curl);
    curl_slist_free_all(session->headers);
    msgpack_unpacked_destroy(&session->reply);
    msgpack_sbuffer_destroy(&session->body);
    free(session->tracks);
    *session = (faintrack_session){0};
}

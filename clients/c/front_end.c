/* A front end: float32 images in on standard input, their tracks out as CSV. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "faintrack.h"

static bool complain(const char *message) {
    fprintf(stderr, "front_end: %s\n", message);
    return false;
}

/* List the cells above the threshold, and move their amplitudes to the front of the image. */
static size_t detect(const faintrack_session *session, float *image, uint32_t *cells) {
    size_t count = 0;
    for (size_t cell = 0; cell < session->cell_count; cell++) {
        if (image[cell] > session->threshold) {
            cells[count] = (uint32_t)cell;
            image[count++] = image[cell];
        }
    }
    return count;
}

static void print_tracks(const faintrack_session *session) {
    for (size_t i = 0; i < session->track_count; i++) {
        const faintrack_track *track = &session->tracks[i];
        printf("%.15g,%" PRIu64 ",%.6f,", session->time, track->id, track->existence);
        if (session->planar)
            printf("%.6f,%.6f,%.6f,%.6f,", track->position[0], track->position[1],
                   track->velocity[0], track->velocity[1]);
        else
            printf("%.6f,%.6f,", track->position[0], track->velocity[0]);
        printf("%.2f\n", track->snr_db);
    }
    fflush(stdout);
}

static bool stream(faintrack_session *session, float *image, uint32_t *cells) {
    size_t size = session->cell_count * sizeof *image, got;
    printf("time,id,existence,%s,snr_db\n", session->planar ? "x,y,vx,vy" : "range,range_rate");
    while ((got = fread(image, 1, size, stdin)) == size) {
        /* A real sensor gives its own clock here. */
        double time = session->seq ? session->time + session->frame_interval : 0;
        size_t count = detect(session, image, cells);
        if (!faintrack_send(session, time, cells, image, count)) return complain(session->error);
        print_tracks(session);
    }
    if (ferror(stdin)) return complain("standard input cannot be read");
    if (got) fprintf(stderr, "front_end: the last image has %zu of its %zu bytes\n", got, size);
    return got == 0;
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fputs("usage: front_end URL SESSION CONFIG_JSON < images.f32 > tracks.csv\n", stderr);
        return 2;
    }
    faintrack_session session;
    bool done = faintrack_open(&session, argv[1], argv[2], argv[3], getenv("FAINTRACK_TOKEN")) ||
                complain(session.error);
    if (done) {
        float *image = malloc(session.cell_count * sizeof *image);
        uint32_t *cells = malloc(session.cell_count * sizeof *cells);
        done = image && cells ? stream(&session, image, cells) : complain("out of memory");
        free(image);
        free(cells);
    }
    faintrack_close(&session);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

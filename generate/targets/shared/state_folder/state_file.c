#define _DEFAULT_SOURCE

#include "state_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "../src/gmpc_crc.h"

#define SIGNATURE 0x46534D47U /* the letters GMSF */
#define VERSION 1U

/* A slot is this header, and then the record. The CRC is of all that follows it. */
typedef struct {
    uint32_t crc, signature, version, record_bytes;
    uint64_t count;
    double written_s;
} slot_header;

double wall_clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + (1e-9 * (double)now.tv_nsec);
}

const char *record_problem(record_status status)
{
    if (status == RECORD_NONE) {
        return "none has been saved";
    }
    return (status == RECORD_DAMAGED) ? "it is damaged" : "it is of another site or format";
}

int state_folder_open(const char *program, const char *path)
{
    int folder = -1;
    if ((mkdir(path, 0700) == 0) || (errno == EEXIST)) {
        folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    }
    if (folder < 0) {
        (void)fprintf(stderr, "%s: cannot use '%s' as the state folder: %s\n", program, path,
                      strerror(errno));
    } else if (flock(folder, LOCK_EX | LOCK_NB) != 0) {
        (void)fprintf(stderr, "%s: another service is using the state folder '%s'\n", program,
                      path);
        close(folder);
        folder = -1;
    }
    return folder;
}

static size_t slot_bytes(const state_file *file)
{
    return sizeof(slot_header) + file->record_bytes;
}

static uint32_t slot_crc(const state_file *file)
{
    return gmpc_crc32(&file->slot[sizeof(uint32_t)], slot_bytes(file) - sizeof(uint32_t));
}

static record_status read_slot(state_file *file, size_t index, slot_header *header)
{
    const size_t size = slot_bytes(file);
    const ssize_t got = pread(file->descriptor, file->slot, size, (off_t)(index * size));

    if (got < (ssize_t)sizeof *header) {
        return (got == 0) ? RECORD_NONE : RECORD_DAMAGED;
    }
    memcpy(header, file->slot, sizeof *header);
    if (header->signature != SIGNATURE) {
        return RECORD_DAMAGED;
    }
    if ((header->version != VERSION) || (header->record_bytes != file->record_bytes)) {
        return RECORD_FOREIGN;
    }
    return ((got == (ssize_t)size) && (header->crc == slot_crc(file))) ? RECORD_FOUND
                                                                       : RECORD_DAMAGED;
}

static record_status read_newest(state_file *file, void *record, double *written_s)
{
    record_status best = RECORD_NONE;
    for (size_t index = 0U; index < 2U; index++) {
        slot_header header;
        const record_status status = read_slot(file, index, &header);
        if ((status == RECORD_FOUND) && (header.count >= file->count)) {
            memcpy(record, &file->slot[sizeof header], file->record_bytes);
            *written_s = header.written_s;
            file->count = header.count + 1U;
        }
        best = ((status == RECORD_FOUND) || (best == RECORD_NONE)) ? status : best;
    }
    return best;
}

/* The slot holds the record and its time. Returns 0 or an errno. */
static int write_slot(state_file *file)
{
    const size_t size = slot_bytes(file);
    slot_header header;
    ssize_t written;

    memcpy(&header, file->slot, sizeof header);
    header = (slot_header){0U,          SIGNATURE,       VERSION, (uint32_t)file->record_bytes,
                           file->count, header.written_s};
    memcpy(file->slot, &header, sizeof header);
    header.crc = slot_crc(file);
    memcpy(file->slot, &header, sizeof header);
    written = pwrite(file->descriptor, file->slot, size, (off_t)((file->count % 2U) * size));
    if (written != (ssize_t)size) {
        return (written < 0) ? errno : ENOSPC;
    }
    file->count++;
    return 0;
}

/* Returns false once the file is closing, and nothing is due. */
static bool take_posted(state_file *file, bool *syncs)
{
    bool taken;
    pthread_mutex_lock(&file->lock);
    while (!file->due && !file->closing) {
        pthread_cond_wait(&file->changed, &file->lock);
    }
    taken = file->due;
    memcpy(file->slot, file->posted, slot_bytes(file));
    *syncs = file->syncs;
    file->writing = taken;
    file->due = false;
    file->syncs = false;
    pthread_mutex_unlock(&file->lock);
    return taken;
}

/* A failure is reported once, and control goes on. */
static void *run_writer(void *argument)
{
    state_file *file = argument;
    int last_error = 0;
    bool syncs;

    while (take_posted(file, &syncs)) {
        int error = write_slot(file);
        if ((error == 0) && syncs) {
            error = write_slot(file);
        }
        pthread_mutex_lock(&file->lock);
        file->writing = false;
        pthread_cond_broadcast(&file->changed);
        pthread_mutex_unlock(&file->lock);
        if ((error == 0) && syncs && (fdatasync(file->descriptor) != 0)) {
            error = errno;
        }
        if ((error != 0) && (error != last_error)) {
            (void)fprintf(stderr, "%s: cannot save %s: %s\n", file->program, file->name,
                          strerror(error));
        }
        last_error = error;
    }
    return NULL;
}

bool state_file_open(state_file *file, const char *program, int folder, const char *name,
                     void *record, size_t size, record_status *status, double *written_s)
{
    int error;

    *file = (state_file){.program = program, .name = name, .record_bytes = size};
    file->descriptor = openat(folder, name, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    file->slot = (file->descriptor < 0) ? NULL : calloc(2U, slot_bytes(file));
    error = errno;
    if (file->slot != NULL) {
        (void)fsync(folder);
        file->posted = &file->slot[slot_bytes(file)];
        *status = read_newest(file, record, written_s);
        pthread_mutex_init(&file->lock, NULL);
        pthread_cond_init(&file->changed, NULL);
        error = pthread_create(&file->writer, NULL, run_writer, file);
    }
    if (error != 0) {
        (void)fprintf(stderr, "%s: cannot open %s in the state folder: %s\n", program, name,
                      strerror(error));
    }
    return error == 0;
}

void state_file_post(state_file *file, const void *record, bool durable)
{
    const slot_header header = {.written_s = wall_clock_s()};

    pthread_mutex_lock(&file->lock);
    memcpy(file->posted, &header, sizeof header);
    memcpy(&file->posted[sizeof header], record, file->record_bytes);
    file->due = true;
    file->syncs = file->syncs || durable;
    pthread_cond_broadcast(&file->changed);
    pthread_mutex_unlock(&file->lock);
}

void state_file_flush(state_file *file)
{
    pthread_mutex_lock(&file->lock);
    while (file->due || file->writing) {
        pthread_cond_wait(&file->changed, &file->lock);
    }
    pthread_mutex_unlock(&file->lock);
}

void state_file_close(state_file *file)
{
    pthread_mutex_lock(&file->lock);
    file->closing = true;
    pthread_cond_broadcast(&file->changed);
    pthread_mutex_unlock(&file->lock);
    pthread_join(file->writer, NULL);
    close(file->descriptor);
    free(file->slot);
}

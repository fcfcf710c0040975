/* A record that outlives the process, in a file of a service's state folder.
 *
 * The file has two slots, written in turn, so a write that is cut short leaves the one before it.
 * A thread of its own does the writing, so a slow disk delays no trim. */
#ifndef STATE_FILE_H
#define STATE_FILE_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *program, *name;
    int descriptor;
    size_t record_bytes;
    uint64_t count; /* of the records so far */
    uint8_t *slot;  /* the writer's */
    pthread_t writer;

    pthread_mutex_t lock; /* of all that follows */
    pthread_cond_t changed;
    uint8_t *posted;
    bool due, writing, syncs, closing;
} state_file;

typedef enum { RECORD_FOUND, RECORD_NONE, RECORD_DAMAGED, RECORD_FOREIGN } record_status;

/* Makes the folder if need be, and keeps other services out of it. Returns its descriptor. This
 * and the next print the cause of a failure, after the name of the program. */
int state_folder_open(const char *program, const char *path);

/* Also reads the newest whole record into `record`, with the time of its writing. */
bool state_file_open(state_file *file, const char *program, int folder, const char *name,
                     void *record, size_t size, record_status *status, double *written_s);

/* Replaces a record that is still waiting. One that is `durable` also survives a power cut, and
 * goes to both slots, so that damage to one cannot bring back the record before it. */
void state_file_post(state_file *file, const void *record, bool durable);

/* Waits until a kill could no longer lose the last record. */
void state_file_flush(state_file *file);

void state_file_close(state_file *file);

/* The wall clock, since no other lasts through a reboot. */
double wall_clock_s(void);

/* A few words on a record that was not found. */
const char *record_problem(record_status status);

#endif

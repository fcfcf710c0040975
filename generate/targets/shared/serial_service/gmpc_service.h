/* Serves one controller over the serial protocol. It uses no heap, lock or system call.
 *
 * It has two sides. The fast side reads frames, trims and answers. The slow side steps and
 * restarts the controller. The fast side may interrupt the slow one, or run on another core. */
#ifndef GMPC_SERVICE_H
#define GMPC_SERVICE_H

#include "gmpc_message.h"
#include "gmpc_notice_clock.h"

typedef struct {
    /* The slow side owns these while there is a job, and the fast side otherwise. */
    struct {
        gmpc_measurement now;
        double forecast_mw[GMPC_HORIZON];
        int32_t forecast_count;
        gmpc_step_report report;
    } step;
    int32_t job;

    /* The fast side's. */
    gmpc_frame_reader reader;
    gmpc_request request; /* the latest that was accepted */
    gmpc_step_report report;
    gmpc_identity identity;
    gmpc_notice_clock notice;
    uint32_t forecast_sequence, forecast_count;
    uint32_t old_sequence, old_count; /* of the latest requests, if they were old and rising */
    int32_t phase;
    bool running; /* a request has been accepted since the last reset */

    gmpc_controller controller;
} gmpc_service;

/* Call it before either side runs. The site is gmpc_default_site. */
gmpc_error gmpc_service_start(gmpc_service *service);
void gmpc_service_stop(gmpc_service *service);

/* The fast side. Call gmpc_service_ready before each byte, and after each gmpc_service_work or
 * when the service is no longer busy. While it is false, leave the bytes where they are. */
bool gmpc_service_ready(gmpc_service *service);
void gmpc_service_feed(gmpc_service *service, uint8_t byte);

/* Whether the slow side has work. Either side may ask. */
bool gmpc_service_busy(const gmpc_service *service);

/* The slow side: does that work, if there is any. */
void gmpc_service_work(gmpc_service *service);

#endif

#include "gmpc_service.h"

#include <string.h>

#include "gmpc_port.h"

enum { NO_JOB = 0, JOB_STEP, JOB_RESTART };

/* In each phase but the first, the fast side is waiting for the slow side to be free. */
enum { LISTENING = 0, RESTART_DUE, RESTARTING, STEP_DUE, STEPPING };

/* So many old requests in a row, each newer than the last, are from a sender that has restarted. */
#define REQUESTS_OF_A_NEW_RUN 5U

static int32_t job_of(const gmpc_service *service)
{
    return __atomic_load_n(&service->job, __ATOMIC_ACQUIRE);
}

static void set_job(gmpc_service *service, int32_t job)
{
    __atomic_store_n(&service->job, job, __ATOMIC_RELEASE);
}

bool gmpc_service_busy(const gmpc_service *service)
{
    return job_of(service) != NO_JOB;
}

gmpc_error gmpc_service_start(gmpc_service *service)
{
    gmpc_site site;
    gmpc_default_site(&site);
    (void)memset(service, 0, offsetof(gmpc_service, controller));
    service->identity.step_s = site.controller.step_s;
    service->identity.trim_s = site.controller.trim_s;
    service->identity.period_s = site.controller.step_s / (double)gmpc_trims_per_step(&site);
    service->identity.mode = site.controller.mode;
    service->identity.meters = site.meters.fitted;
    service->identity.enforced_limits = site.rules.count;
    return gmpc_init(&service->controller, &site);
}

void gmpc_service_stop(gmpc_service *service)
{
    gmpc_release(&service->controller);
}

/* The slow side. */

static void run_step(gmpc_service *service)
{
    gmpc_step_report *report = &service->step.report;
    gmpc_command command;
    gmpc_plan plan;
    const uint32_t start = gmpc_port_ticks();

    (void)gmpc_step(&service->controller, &service->step.now, service->step.forecast_mw,
                    service->step.forecast_count, &command);
    report->ticks = gmpc_port_ticks() - start;
    (void)gmpc_last_plan(&service->controller, &plan, NULL, 0);
    report->status = command.status;
    report->reoptimized = plan.reoptimized;
    report->iterations = plan.iterations;
}

/* Not inlined, so that the site is not on the stack during a step. Should gmpc_init fail, every
 * command is zero, with no status. */
__attribute__((noinline)) static void restart(gmpc_service *service)
{
    gmpc_site site;
    gmpc_default_site(&site);
    gmpc_release(&service->controller);
    (void)gmpc_init(&service->controller, &site);
    (void)memset(&service->step.report, 0, sizeof service->step.report);
}

void gmpc_service_work(gmpc_service *service)
{
    const int32_t job = job_of(service);
    if (job == NO_JOB) {
        return;
    }
    if (job == JOB_STEP) {
        run_step(service);
    } else {
        restart(service);
    }
    set_job(service, NO_JOB);
}

/* The fast side. */

static void send(const uint8_t *message, size_t length)
{
    uint8_t frame[GMPC_REPLY_BYTES + GMPC_FRAME_OVERHEAD];
    gmpc_port_send(frame, gmpc_frame_write(message, length, frame));
}

static void identify(const gmpc_service *service, bool is_long)
{
    uint8_t message[GMPC_REPLY_BYTES];
    send(message, gmpc_write_identity(message, &service->identity, gmpc_port_clock_hz(),
                                      !service->running, is_long));
}

static void trim_and_answer(gmpc_service *service)
{
    uint8_t message[GMPC_REPLY_BYTES];
    gmpc_command command;
    const uint32_t start = gmpc_port_ticks();

    (void)gmpc_trim(&service->controller, &service->request.now, &command);
    const uint32_t ticks = gmpc_port_ticks() - start;
    send(message, gmpc_write_answer(message, &service->request, &command, ticks, &service->report));
}

/* The slow side is free. A forecast is used only if all of it came. */
static void start_step(gmpc_service *service)
{
    const gmpc_request *request = &service->request;
    const bool whole = (service->forecast_sequence == request->sequence) &&
                       (service->forecast_count == request->forecast_count);

    service->report = service->step.report;
    service->step.now = request->now;
    service->step.forecast_count = whole ? (int32_t)service->forecast_count : 0;
    service->step.report.sequence = request->sequence;
    service->forecast_count = 0U;
    set_job(service, JOB_STEP);
    gmpc_port_wake();
}

static void serve(gmpc_service *service)
{
    const gmpc_request *request = &service->request;
    if (request->starts_step && request->lockstep) {
        service->phase = STEP_DUE;
    } else {
        trim_and_answer(service);
        if (request->starts_step && !gmpc_service_busy(service)) {
            start_step(service);
        }
    }
}

static bool is_after(uint32_t sequence, uint32_t earlier)
{
    return (sequence != earlier) && ((sequence - earlier) <= (uint32_t)INT32_MAX);
}

/* Whether a request is a repeat or a straggler. A new run shows by its sequence 0, or, if that was
 * lost, by going on. */
static bool is_stale(gmpc_service *service, uint32_t sequence)
{
    const uint32_t last = service->request.sequence;
    if (sequence == last) {
        return true;
    }
    if (!is_after(sequence, last) && (sequence != 0U)) {
        const bool rises = (service->old_count > 0U) && is_after(sequence, service->old_sequence);
        service->old_count = rises ? (service->old_count + 1U) : 1U;
        service->old_sequence = sequence;
        return service->old_count < REQUESTS_OF_A_NEW_RUN;
    }
    return false;
}

static void take_request(gmpc_service *service)
{
    gmpc_request request;
    gmpc_read_request(service->reader.message, &request);
    const uint32_t ahead = request.sequence - service->request.sequence;
    const bool was_running = service->running;

    if (was_running && is_stale(service, request.sequence)) {
        return;
    }
    service->old_count = 0U;
    const bool restarts =
        was_running &&
        (gmpc_replay_missed_trims(&service->controller, ahead - 1U) == GMPC_ERROR_LENGTH);

    /* The sequence gives the length of a gap. Of the time between two runs, nothing is known. */
    if (!was_running || (ahead > (uint32_t)INT32_MAX)) {
        (void)memset(&service->notice, 0, sizeof service->notice);
    }
    gmpc_keep_notice(&service->notice, (double)ahead * service->identity.period_s, restarts,
                     &request.now);
    service->request = request;
    service->running = true;
    if (restarts) {
        service->phase = RESTART_DUE;
    } else {
        serve(service);
    }
}

static void take_piece(gmpc_service *service, size_t length)
{
    const gmpc_piece piece = gmpc_read_piece(service->reader.message, length);
    if (piece.first == 0U) {
        service->forecast_sequence = piece.sequence;
        service->forecast_count = 0U;
    }
    if (!gmpc_service_busy(service) && (piece.sequence == service->forecast_sequence) &&
        (piece.first == service->forecast_count) &&
        ((piece.first + piece.count) <= (uint32_t)GMPC_HORIZON)) {
        for (uint32_t k = 0U; k < piece.count; k++) {
            service->step.forecast_mw[piece.first + k] = gmpc_piece_value(&piece, k);
        }
        service->forecast_count += piece.count;
    }
}

void gmpc_service_feed(gmpc_service *service, uint8_t byte)
{
    const size_t length = gmpc_frame_read(&service->reader, byte);
    switch (gmpc_message_kind(service->reader.message, length)) {
    case GMPC_MESSAGE_HELLO:
        identify(service, gmpc_asks_long_identity(service->reader.message, length));
        break;
    case GMPC_MESSAGE_RESET:
        service->running = false;
        service->phase = RESTART_DUE;
        break;
    case GMPC_MESSAGE_FORECAST:
        take_piece(service, length);
        break;
    case GMPC_MESSAGE_REQUEST:
    case GMPC_MESSAGE_NOTICE_REQUEST:
        take_request(service);
        break;
    default:
        break;
    }
}

/* The slow side is free. */
static void next_phase(gmpc_service *service)
{
    const int32_t phase = service->phase;
    service->phase = LISTENING;
    if (phase == RESTART_DUE) {
        service->phase = RESTARTING;
        set_job(service, JOB_RESTART);
        gmpc_port_wake();
    } else if (phase == STEP_DUE) {
        service->phase = STEPPING;
        start_step(service);
    } else if (phase == STEPPING) {
        trim_and_answer(service);
    } else if (service->running) {
        serve(service); /* the request that caused the restart */
    } else {
        /* A reset message did. */
    }
}

bool gmpc_service_ready(gmpc_service *service)
{
    /* A request passes through each phase once at most. */
    while (!gmpc_service_busy(service)) {
        service->report = service->step.report;
        if (service->phase == LISTENING) {
            break;
        }
        next_phase(service);
    }
    return service->phase == LISTENING;
}

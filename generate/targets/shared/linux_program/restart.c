#include "restart.h"

#define PROGRAM "gmpc_serve"

bool restart_open(restart *self, const char *path)
{
    const int folder = state_folder_open(PROGRAM, path);
    return (folder >= 0) && saved_run_open(&self->run, PROGRAM, folder);
}

/* The sequence gives the length of the outage. The service is left as if it had answered the
 * request before this one. */
static void resume(saved_run *run, gmpc_service *service, const gmpc_request *request)
{
    const uint32_t sequence = request->sequence;
    const run_position *saved = &run->record.position;
    const uint32_t missed = sequence - saved->sequence - 1U;
    const double outage_s =
        saved_run_outage_s(run, (double)missed * service->identity.period_s, !request->lockstep);

    if (missed > (uint32_t)INT32_MAX) {
        saved_run_give_up(run, "the sender has begun a new run");
    } else if (saved_run_resume(run, &service->controller, outage_s)) {
        service->running = true;
        service->request.sequence = sequence - 1U;
        service->notice = saved->notice;
        service->notice.age_s += outage_s;
    }
}

void restart_before(restart *self, gmpc_service *service, uint8_t byte)
{
    if (self->run.waiting) {
        const size_t length = gmpc_frame_read(&self->reader, byte);
        const int kind = (int)gmpc_message_kind(self->reader.message, length);
        if ((kind == GMPC_MESSAGE_REQUEST) || (kind == GMPC_MESSAGE_NOTICE_REQUEST)) {
            gmpc_request request;
            gmpc_read_request(self->reader.message, &request);
            resume(&self->run, service, &request);
        } else if (kind == GMPC_MESSAGE_RESET) {
            saved_run_give_up(&self->run, "the sender has asked for a reset");
        }
    }
}

static void save(restart *self, const gmpc_service *service)
{
    const run_position position = {service->notice, service->request.sequence, 0U};
    if (service->running) {
        saved_run_save(&self->run, &service->controller, &position);
    }
}

/* Once a step, when the slow side is free. */
void restart_after(restart *self, const gmpc_service *service)
{
    if ((service->report.sequence != self->saved_step) && !gmpc_service_busy(service)) {
        self->saved_step = service->report.sequence;
        save(self, service);
    }
}

void restart_close(restart *self, const gmpc_service *service)
{
    save(self, service);
    state_file_close(&self->run.file);
}

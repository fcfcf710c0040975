/* The service on bare metal. Its slow side is the main loop. Its fast side is the PendSV exception,
 * which pre-empts a step, and is itself pre-empted by the board's interrupts. */
#include "firmware.h"

#include "board.h"
#include "cortex_m.h"
#include "gmpc_port.h"
#include "gmpc_service.h"

static gmpc_service service;
static volatile bool started; /* until then, bytes wait in the board's queue */

void gmpc_port_send(const uint8_t *frame, size_t length)
{
    board_send(frame, length);
}

void gmpc_port_wake(void)
{
    /* The main loop is awake already, since it was interrupted. */
}

uint32_t gmpc_port_ticks(void)
{
    return board_ticks();
}

uint32_t gmpc_port_clock_hz(void)
{
    return board_clock_hz();
}

void firmware_wake(void)
{
    SCB_ICSR = ICSR_PEND_PENDSV;
}

void pendsv_handler(void)
{
    uint8_t byte;
    while (started && gmpc_service_ready(&service) && board_receive(&byte)) {
        gmpc_service_feed(&service, byte);
    }
}

/* A pending interrupt ends the wait even while it is masked, so a job that arrives after the test
 * is not missed. */
static void sleep_unless_busy(void)
{
    INSTRUCTION("cpsid i");
    if (!gmpc_service_busy(&service)) {
        INSTRUCTION("dsb; wfi");
    }
    INSTRUCTION("cpsie i; isb");
}

void firmware_run(void)
{
    SCB_PENDSV_PRIORITY = LOWEST_PRIORITY;
    INSTRUCTION("cpsie i; isb"); /* a boot loader may have left them masked */
    board_start();
    SCB_PENDSV_PRIORITY = LOWEST_PRIORITY; /* a vendor's start-up code may have set it */
    if (gmpc_service_start(&service) != GMPC_OK) {
        INSTRUCTION("cpsid i");
        board_halt();
    }
    INSTRUCTION("dmb");
    started = true;
    firmware_wake();
    for (;;) {
        sleep_unless_busy();
        if (gmpc_service_busy(&service)) {
            gmpc_service_work(&service);
            firmware_wake();
        }
    }
}

/* The board layer for Arm's MPS2 with the AN500 image, as QEMU models it: UART 0 and timer 0. */
#include "board.h"
#include "cortex_m.h"

#define CLOCK_HZ 25000000U
#define BAUD 115200U
#define QUEUE_BYTES 256U /* a power of two */

typedef struct {
    /* cppcheck-suppress unusedStructMember ; it does not follow the cast of an address */
    uint32_t data, state, control, interrupts, baud_divider;
} uart_registers;

typedef struct {
    /* cppcheck-suppress unusedStructMember ; it does not follow the cast of an address */
    uint32_t control, value, reload;
} timer_registers;

#define UART ((volatile uart_registers *)0x40004000U)
#define TIMER ((volatile timer_registers *)0x40000000U)

enum { STATE_SEND_FULL = 1, STATE_RECEIVE_FULL = 2 };
enum { UART_ON_WITH_INTERRUPTS = 15, UART_BOTH_INTERRUPTS = 3, TIMER_ON = 1 };
enum { IRQ_RECEIVE = 1, IRQ_SEND = 2 }; /* as bits */

/* A queue with a single producer and a single consumer. */
typedef struct {
    uint8_t bytes[QUEUE_BYTES];
    uint32_t added, taken;
} queue;

static volatile queue incoming, outgoing;

static uint32_t queued(const volatile queue *line)
{
    return line->added - line->taken;
}

static void add(volatile queue *line, uint8_t byte)
{
    line->bytes[line->added % QUEUE_BYTES] = byte;
    line->added++;
}

static uint8_t take(volatile queue *line)
{
    const uint8_t byte = line->bytes[line->taken % QUEUE_BYTES];
    line->taken++;
    return byte;
}

static void uart_handler(void)
{
    UART->interrupts = UART_BOTH_INTERRUPTS;
    while (((UART->state & STATE_RECEIVE_FULL) != 0U) && (queued(&incoming) < QUEUE_BYTES)) {
        add(&incoming, (uint8_t)UART->data);
        firmware_wake();
    }
    while ((queued(&outgoing) > 0U) && ((UART->state & STATE_SEND_FULL) == 0U)) {
        UART->data = take(&outgoing);
    }
}

BOARD_VECTORS static const board_handler vectors[] = {uart_handler, uart_handler};

void board_start(void)
{
    TIMER->reload = UINT32_MAX;
    TIMER->value = UINT32_MAX;
    TIMER->control = TIMER_ON;
    UART->baud_divider = CLOCK_HZ / BAUD;
    UART->control = UART_ON_WITH_INTERRUPTS;
    (void)UART->data; /* QEMU offers no input until this has been read once */
    NVIC_ENABLE = IRQ_RECEIVE | IRQ_SEND;
}

bool board_receive(uint8_t *byte)
{
    if (queued(&incoming) == 0U) {
        return false;
    }
    *byte = take(&incoming);
    if (queued(&incoming) == (QUEUE_BYTES - 1U)) {
        NVIC_PEND = IRQ_RECEIVE; /* it was full, so a byte may have been left in the UART */
    }
    return true;
}

void board_send(const uint8_t *bytes, size_t count)
{
    for (size_t i = 0U; i < count; i++) {
        while (queued(&outgoing) == QUEUE_BYTES) {
            NVIC_PEND = IRQ_SEND;
        }
        add(&outgoing, bytes[i]);
    }
    NVIC_PEND = IRQ_SEND;
}

uint32_t board_ticks(void)
{
    return UINT32_MAX - TIMER->value;
}

uint32_t board_clock_hz(void)
{
    return CLOCK_HZ;
}

void board_halt(void)
{
    UART->control = 0U;
    INSTRUCTION("dsb");
    SCB_AIRCR = AIRCR_RESET;
    for (;;) {
        INSTRUCTION("wfi");
    }
}

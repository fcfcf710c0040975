/* The sample board, started as a vendor's library would do it. It halts if the firmware is wrong.
 */
#define board_start sample_start
#include SAMPLE_BOARD
#undef board_start

#define SYSTICK ((volatile uint32_t *)0xE000E010U)
#define SYSTICK_PRIORITY (*(volatile uint8_t *)0xE000ED23U)
#define EARLY_MARK 0x5EEDU

static volatile uint32_t milliseconds, cleared_later;

void SysTick_Handler(void)
{
    milliseconds++;
}

void board_enable_ram(void)
{
    TIMER->reload = EARLY_MARK;
    cleared_later = 1U;
}

void board_start(void)
{
    if ((TIMER->reload != EARLY_MARK) || (cleared_later != 0U)) {
        board_halt();
    }
    SYSTICK_PRIORITY = LOWEST_PRIORITY;
    SYSTICK[1] = CLOCK_HZ / 1000U;
    SYSTICK[0] = 7U;
    sample_start();
    /* The sender's first bytes come meanwhile. */
    while (milliseconds < 300U) {
        INSTRUCTION("wfi");
    }
}

/* The processor's own vectors, reset and faults. */
#include <string.h>

#include "board.h"
#include "cortex_m.h"
#include "firmware.h"

/* From firmware.ld. */
extern uint8_t stack_top[], data_image[], data_start[], data_end[], bss_start[], bss_end[];

void reset_handler(void);
void start_firmware(void);

/* A board that does not need one of these leaves it out. */
__attribute__((weak)) void board_enable_ram(void)
{
}

__attribute__((weak)) void SysTick_Handler(void)
{
}

/* No trim runs after this, so no command is sent. The fault may be a stack overflow, so the stack
 * pointer is reset. */
__attribute__((naked)) static void fault_handler(void)
{
    __asm__("cpsid i; ldr r0, =stack_top; msr msp, r0; b board_halt; .ltorg");
}

__attribute__((section(".vectors.core"), used)) static const struct {
    const uint8_t *stack;
    board_handler handlers[15];
} vectors = {stack_top,
             {reset_handler, fault_handler, fault_handler, fault_handler, fault_handler,
              fault_handler, NULL, NULL, NULL, NULL, fault_handler, fault_handler, NULL,
              pendsv_handler, SysTick_Handler}};

/* This uses no RAM, not even the stack, until the board has enabled it. */
__attribute__((naked)) void reset_handler(void)
{
    __asm__("bl board_enable_ram; b start_firmware");
}

void start_firmware(void)
{
    SCB_VTOR = (uint32_t)&vectors;
    SCB_CPACR |= CPACR_FPU_ON;
    INSTRUCTION("dsb; isb");
    (void)memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    (void)memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    firmware_run();
}

/* The few registers of the processor itself that are used. They are the same on every Cortex-M4 and
 * M7. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include <stdint.h>

#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100U) /* a bit for each of interrupts 0 to 31 */
#define NVIC_PEND (*(volatile uint32_t *)0xE000E200U)
#define SCB_ICSR (*(volatile uint32_t *)0xE000ED04U)
#define SCB_VTOR (*(volatile uint32_t *)0xE000ED08U)
#define SCB_AIRCR (*(volatile uint32_t *)0xE000ED0CU)
#define SCB_PENDSV_PRIORITY (*(volatile uint8_t *)0xE000ED22U)
#define SCB_CPACR (*(volatile uint32_t *)0xE000ED88U)

#define ICSR_PEND_PENDSV (1UL << 28U)
#define AIRCR_RESET 0x05FA0004U
#define CPACR_FPU_ON (0xFUL << 20U)
#define LOWEST_PRIORITY 0xFFU

/* NOLINTNEXTLINE(bugprone-macro-parentheses): asm takes a bare string */
#define INSTRUCTION(text) __asm__ volatile(text ::: "memory")

#endif

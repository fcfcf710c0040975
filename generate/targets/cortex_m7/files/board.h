/* The board layer: all that the firmware knows of its hardware. To port it, write these functions
 * and set the memory in firmware.ld. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Put the device's interrupt vectors in this section, as an array of board_handler. Name each
 * handler *_handler or *Handler, so that the stack bound counts it. */
#define BOARD_VECTORS __attribute__((section(".vectors.device"), used))
typedef void (*board_handler)(void);

/* Optional. It runs first after a reset, to turn on RAM that needs it. Variables have no values
 * yet. If the stack is in that RAM, it must use none: call nothing, and check the disassembly. */
void board_enable_ram(void);

/* Optional, and under the name that vendors' code uses. Without it, SysTick is ignored. */
void SysTick_Handler(void);

/* Starts the clocks, the caches, the timer and the serial line. Interrupts are enabled, so it may
 * wait for one. The line's must have a priority above the lowest, which is the trim's. */
void board_start(void);

/* Reads the next received byte, if there is one. It does not wait. */
bool board_receive(uint8_t *byte);

/* Queues bytes to be sent. It waits only if the queue is full. */
void board_send(const uint8_t *bytes, size_t count);

/* A 32-bit clock that counts up and wraps. */
uint32_t board_ticks(void);
uint32_t board_clock_hz(void);

/* After a fault, with interrupts off: make every output safe, then reset or stop. */
__attribute__((noreturn)) void board_halt(void);

/* Provided by the firmware. The board calls it from its interrupt when bytes are received. */
void firmware_wake(void);

#endif

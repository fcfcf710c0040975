/* What startup.c calls. */
#ifndef FIRMWARE_H
#define FIRMWARE_H

__attribute__((noreturn)) void firmware_run(void);
void pendsv_handler(void);

#endif

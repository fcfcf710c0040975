/* The FMU's log. Nothing reaches the importer in a category that is off, not even an error. */
#include <stdio.h>
#include <string.h>

#include "gmpc_fmu.h"

/* As modelDescription.xml lists them. */
static const struct {
    const char *name;
    unsigned bits;
} categories[] = {
    {"logStatusError", GMPC_FMU_ERROR},
    {"logStatusWarning", GMPC_FMU_WARNING},
    {"logStatusDiscard", GMPC_FMU_DISCARD},
    {"logAll", GMPC_FMU_ALL_CATEGORIES},
};

#define CATEGORY_COUNT (sizeof categories / sizeof categories[0])

/* 0 if no category has this name. */
static unsigned bits_of(const char *name)
{
    for (size_t i = 0; (name != NULL) && (i < CATEGORY_COUNT); i++) {
        if (strcmp(name, categories[i].name) == 0) {
            return categories[i].bits;
        }
    }
    return 0U;
}

bool gmpc_fmu_set_logging(gmpc_fmu *fmu, bool on, size_t count, const char *const names[])
{
    if (fmu == NULL) {
        return false;
    }
    unsigned named = (count == 0U) ? GMPC_FMU_ALL_CATEGORIES : 0U;
    for (size_t i = 0; i < count; i++) {
        const unsigned bits = (names != NULL) ? bits_of(names[i]) : 0U;
        if (bits == 0U) {
            return gmpc_fmu_refuse(fmu, "SetDebugLogging",
                                   "a category is not one of those in modelDescription.xml");
        }
        named |= bits;
    }
    fmu->logged = on ? (fmu->logged | named) : (fmu->logged & ~named);
    return true;
}

void gmpc_fmu_log(const gmpc_fmu *fmu, gmpc_fmu_category category, const char *subject,
                  const char *problem)
{
    const unsigned bit = (fmu != NULL) ? (fmu->logged & (unsigned)category) : 0U;
    for (size_t i = 0; (bit != 0U) && (i < CATEGORY_COUNT); i++) {
        if (categories[i].bits == bit) {
            char message[200];
            (void)snprintf(message, sizeof message, "%s: %s", subject, problem);
            fmu->logger(fmu, category, categories[i].name, message);
        }
    }
}

bool gmpc_fmu_refuse(const gmpc_fmu *fmu, const char *subject, const char *problem)
{
    gmpc_fmu_log(fmu, GMPC_FMU_ERROR, subject, problem);
    return false;
}

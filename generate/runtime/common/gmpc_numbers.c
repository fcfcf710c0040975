/* The few transcendental values that the controller needs, by series and repeated squaring. They
 * are good to about 1e-12, the same on every target, and far smaller than libm's. */
#include "gmpc_numbers.h"

#define HALVINGS 10
#define TWO_TO_THE_HALVINGS 1024.0
#define SERIES_TERMS 10

/* exp(real + j imaginary), for a magnitude up to about 100. */
static void exponential(double real, double imaginary, double result[2])
{
    double re = 1.0;
    double im = 0.0;
    for (int term = SERIES_TERMS; term > 0; term--) {
        const double scale = 1.0 / (TWO_TO_THE_HALVINGS * (double)term);
        const double next_re = 1.0 + (scale * ((real * re) - (imaginary * im)));
        im = scale * ((real * im) + (imaginary * re));
        re = next_re;
    }
    for (int halving = 0; halving < HALVINGS; halving++) {
        const double next_re = (re * re) - (im * im);
        im = 2.0 * re * im;
        re = next_re;
    }
    result[0] = re;
    result[1] = im;
}

double gmpc_decay(double span_s, double time_constant_s)
{
    double result[2] = {0.0, 0.0};
    if (span_s < (40.0 * time_constant_s)) {
        exponential(-span_s / time_constant_s, 0.0, result);
    }
    return result[0];
}

void gmpc_turn(double cycles, double cosine_and_sine[2])
{
    exponential(0.0, 2.0 * GMPC_PI * cycles, cosine_and_sine);
}

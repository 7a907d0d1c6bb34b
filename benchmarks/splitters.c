/* The yardstick for the engine: a beam splitter on every pair of paths that differ in one bit, for each bit. */
#include <complex.h>

void splitters(double complex *restrict h, double complex *restrict v, long paths)
{
    const double root = 0.70710678118654752440;
    for (long gap = 1; gap < paths; gap *= 2)
        for (long start = 0; start < paths; start += 2 * gap)
            for (long first = start; first < start + gap; first++) {
                long second = first + gap;
                double complex a = h[first], b = h[second], c = v[first], d = v[second];
                h[first] = root * (a + b);
                h[second] = root * (a - b);
                v[first] = root * (c + d);
                v[second] = root * (c - d);
            }
}

/* Standard normal deviates: the ziggurat method of Marsaglia & Tsang (2000), fed by the
 * xoshiro256++ generator of Blackman & Vigna (2021). A stream is four 64-bit words. */
#ifndef ATNX_CHAIN_NORMAL_H
#define ATNX_CHAIN_NORMAL_H

#include <math.h>
#include <stdint.h>

#define LAYERS 1024
#define TAIL_START 4.038849846109504 /* the value for which the equal layers close at the peak */
#define TWO_TO_53 9007199254740992.0

/* Layer k is a box of half-width layer_edge[k], between the heights layer_height[k] and [k + 1]. */
static double layer_edge[LAYERS + 1], layer_height[LAYERS + 1];

static void build_layers(void) {
    double base = exp(-0.5 * TAIL_START * TAIL_START);
    double area = TAIL_START * base + sqrt(acos(0.0)) * erfc(TAIL_START / sqrt(2.0));
    layer_edge[0] = area / base; /* widened to stand for the tail */
    layer_edge[1] = TAIL_START;
    layer_height[1] = base;
    for (int k = 2; k < LAYERS; k++) {
        layer_height[k] = layer_height[k - 1] + area / layer_edge[k - 1];
        layer_edge[k] = sqrt(-2 * log(layer_height[k]));
    }
    layer_height[LAYERS] = 1;
}

static inline uint64_t rotated(uint64_t word, int places) {
    return (word << places) | (word >> (64 - places));
}

static inline uint64_t next_word(uint64_t *stream) {
    uint64_t a = stream[0], b = stream[1], c = stream[2] ^ a, d = stream[3] ^ b;
    uint64_t word = rotated(a + stream[3], 23) + a;
    stream[0] = a ^ d;
    stream[1] = b ^ c;
    stream[2] = c ^ (b << 17);
    stream[3] = rotated(d, 45);
    return word;
}

/* Uniform on (0, 1]. */
static inline double next_uniform(uint64_t *stream) {
    return (double)(int64_t)((next_word(stream) >> 11) + 1) / TWO_TO_53;
}

/* A point across a random layer. The low bits choose the layer, and the high bits the place. */
static inline double next_point(uint64_t *stream, int *layer) {
    uint64_t word = next_word(stream);
    *layer = (int)(word & (LAYERS - 1));
    return (double)((int64_t)word >> 10) * (1 / TWO_TO_53) * layer_edge[*layer];
}

/* Settle a point that may lie outside the bell curve: one draw in 230. */
static double settle_point(uint64_t *stream, double point, int layer) {
    while (fabs(point) >= layer_edge[layer + 1]) {
        if (layer == 0) {
            double excess;
            do {
                excess = -log(next_uniform(stream)) / TAIL_START;
            } while (-2 * log(next_uniform(stream)) < excess * excess);
            return copysign(TAIL_START + excess, point);
        }
        double low = layer_height[layer], high = layer_height[layer + 1];
        if (low + next_uniform(stream) * (high - low) < exp(-0.5 * point * point)) break;
        point = next_point(stream, &layer);
    }
    return point;
}

/* Write `count` deviates, `spacing` apart. */
static inline void fill_normal(uint64_t *stream, double *out, int64_t count, int64_t spacing) {
    uint64_t held[4] = {stream[0], stream[1], stream[2], stream[3]}; /* stays in registers */
    for (int64_t k = 0; k < count; k++) {
        int layer;
        double point = next_point(held, &layer);
        if (fabs(point) >= layer_edge[layer + 1]) {
            for (int word = 0; word < 4; word++) stream[word] = held[word];
            point = settle_point(stream, point, layer);
            for (int word = 0; word < 4; word++) held[word] = stream[word];
        }
        out[k * spacing] = point;
    }
    for (int word = 0; word < 4; word++) stream[word] = held[word];
}

#endif

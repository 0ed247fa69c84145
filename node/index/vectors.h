/* The loops that gain most from vector instructions.
 *
 * Each is written once, in plain C, and compiled twice: for any processor, and on x86 also for one
 * with AVX2. `use_vector_instructions` chooses between them at run time.
 */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define WIDE __attribute__((target("avx2,popcnt,bmi")))
#define HAS_WIDE (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi"))
#else
#define WIDE
#define HAS_WIDE 0
#endif

static int is_wide;

static int use_vector_instructions(int wanted) { return is_wide = wanted && HAS_WIDE; }

/* Defines `name`, whose body follows, and compiles it both ways. */
#define TWICE(name, parameters, arguments)                                            \
    static inline __attribute__((always_inline)) size_t name##_body parameters;       \
    WIDE static size_t name##_wide parameters { return name##_body arguments; }       \
    static inline size_t name parameters {                                            \
        return is_wide ? name##_wide arguments : name##_body arguments;               \
    }                                                                                 \
    static inline __attribute__((always_inline)) size_t name##_body parameters

typedef uint32_t eight_sums __attribute__((vector_size(32), aligned(4)));

TWICE(add_impacts, (uint32_t *restrict sums, const uint8_t *restrict impacts, size_t count,
                    uint32_t weight), (sums, impacts, count, weight)) {
    for (size_t i = 0; i < count; i++) sums[i] += weight * impacts[i];
    return count;
}

TWICE(add_bits, (uint32_t *restrict sums, const uint8_t *restrict bytes, size_t count,
                 uint32_t weight), (sums, bytes, count, weight)) {
    const eight_sums bits = {1, 2, 4, 8, 16, 32, 64, 128};
    for (size_t i = 0; i < count; i++)
        ((eight_sums *)sums)[i] += (eight_sums)((bits & (uint32_t)bytes[i]) == bits) & weight;
    return count;
}

TWICE(largest_sum, (const uint32_t *sums, size_t count), (sums, count)) {
    uint32_t largest = 0;
    for (size_t i = 0; i < count; i++) largest = sums[i] > largest ? sums[i] : largest;
    return largest;
}

TWICE(unite_bits, (uint64_t *restrict target, const uint64_t *restrict source, size_t count),
      (target, source, count)) {
    size_t added = 0;
    for (size_t i = 0; i < count; i++) {
        added += (size_t)__builtin_popcountll(source[i] & ~target[i]);
        target[i] |= source[i];
    }
    return added;
}

TWICE(count_bits, (const uint64_t *words, size_t count), (words, count)) {
    size_t bits = 0;
    for (size_t i = 0; i < count; i++) bits += (size_t)__builtin_popcountll(words[i]);
    return bits;
}

enum { SIEVE_BITS = 5, SIEVE_STEPS = 1 << SIEVE_BITS };
typedef struct {
    const void *words;
    uint32_t steps;
} Mesh;
typedef uint64_t four_words __attribute__((vector_size(32)));

/* Sifts up to eight words, a cache line, from word `at` on. It stops when no bit is left. */
static inline __attribute__((always_inline)) size_t
sift_line(void *alive, size_t at, size_t words, const Mesh *meshes, size_t mesh_count) {
    four_words live[2] = {{0}}, lost[SIEVE_BITS][2] = {{{0}}};
    size_t used = 0;
    memcpy(live, (char *)alive + 8 * at, 8 * words);
    for (; used < mesh_count; used++) {
        const four_words any = live[0] | live[1];
        const char *line = (const char *)meshes[used].words + 8 * at;
        const uint64_t steps = meshes[used].steps;
        if (!(any[0] | any[1] | any[2] | any[3])) break;
        __builtin_prefetch(line + 256);
        for (size_t half = 0; half < 2; half++) {
            four_words has = {0}, carry = {0};
            if (words == 8) memcpy(&has, line + 32 * half, 32);
            else for (size_t i = 4 * half; i < words && i < 4 * half + 4; i++)
                has[i % 4] = ((const uint64_t *)line)[i];
            if (steps == SIEVE_STEPS) carry = ~has;
            else for (int bit = 0; bit < SIEVE_BITS; bit++) {
                const four_words added = ~has & -(steps >> bit & 1), before = lost[bit][half];
                lost[bit][half] = before ^ added ^ carry;
                carry = (before & added) | (carry & (before ^ added));
            }
            live[half] &= ~carry;
        }
    }
    memcpy((char *)alive + 8 * at, live, 8 * words);
    return used;
}

TWICE(sift_words, (void *alive, size_t count, const Mesh *meshes, size_t mesh_count),
      (alive, count, meshes, mesh_count)) {
    size_t lines = 0, at = 0;
    for (; at + 8 <= count; at += 8) lines += sift_line(alive, at, 8, meshes, mesh_count);
    return at < count ? lines + sift_line(alive, at, count - at, meshes, mesh_count) : lines;
}

/* Vectorised, the loads of this loop would wait for each other. The empty `asm` forbids that. */
static inline void search_side_by_side(const uint32_t *numbers, uint32_t size,
                                       const uint32_t *targets, uint32_t *places, uint32_t count) {
    for (uint32_t half; (half = size / 2); size -= half)
        for (uint32_t i = 0; i < count; i++) {
            uint32_t place = places[i];
            __asm__("" : "+r"(place));
            places[i] = place + (half & -(uint32_t)(numbers[place + half - 1] < targets[i]));
        }
}

/* The same for searches of different arrays. The sizes must descend, and be 1 or more. */
static inline void search_arrays_side_by_side(const uint32_t **places, uint32_t *sizes,
                                              const uint32_t *targets, uint32_t count) {
    for (;;) {
        while (count && sizes[count - 1] == 1) count--;
        if (!count) return;
        for (uint32_t i = 0; i < count; i++) {
            const uint32_t *place = places[i], half = sizes[i] / 2;
            __asm__("" : "+r"(place));
            places[i] = place + (half & -(uint32_t)(place[half - 1] < targets[i]));
            sizes[i] -= half;
        }
    }
}

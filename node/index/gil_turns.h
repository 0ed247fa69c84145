/* Lets threads that search side by side hand the GIL over without sleeping.
 *
 * Between two scans a thread runs a few dozen microseconds of Python. Another that asked for the
 * GIL meanwhile would sleep, and waking it takes longer than the wait. So it spins first, briefly.
 * This is only a hint: whatever happens here, the GIL itself keeps the threads apart.
 */

#include <sched.h>
#include <stdint.h>
#include <time.h>

enum { LONGEST_TURN_NS = 120000 };

/* When a thread last came out of a scan, or 0 if one has gone into a scan since. */
static int64_t turn_began_ns;

static inline int64_t monotonic_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static inline void end_gil_turn(void) { __atomic_store_n(&turn_began_ns, 0, __ATOMIC_RELAXED); }

static inline void await_gil_turn(void) {
    const int64_t began = __atomic_load_n(&turn_began_ns, __ATOMIC_RELAXED);
    int64_t now;
    while ((now = monotonic_ns()) - began < LONGEST_TURN_NS
           && __atomic_load_n(&turn_began_ns, __ATOMIC_RELAXED) == began)
        sched_yield();
    __atomic_store_n(&turn_began_ns, now, __ATOMIC_RELAXED);
}

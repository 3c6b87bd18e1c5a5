/* Calls each import of a precise guest, apart from those for threads. */
#include "guest.h"

WASMGC_MOVABLE

typedef struct Pair {
  int number;
  struct Pair *next;
} Pair;

static Pair *list;

static void show(const char *name, int64_t value) {
  print(name), print(" "), print_int(value), print("\n");
}

static void *twice(void *data, void *value) {
  (void)data;
  return wasmgc_yield((void *)(2 * (size_t)value + 1));
}

static void guest_main(void) {
  uint32_t layout = WASMGC_LAYOUT(Pair, WASMGC_REF(Pair, next));
  wasmgc_root(&list);
  for (int i = 0; i < 100000; i++) {
    Pair *pair = wasmgc_alloc(layout, sizeof *pair);
    pair->number = i;
    if (i % 100 == 0) WASMGC_SET(pair, next, list), list = pair;
  }
  void **frame = wasmgc_enter(4);
  frame[0] = wasmgc_alloc(layout, 2 * sizeof(Pair));
  uint32_t hash = wasmgc_hash(frame[0]);
  wasmgc_copy(frame[0], sizeof(Pair), list, 0, sizeof(Pair));
  wasmgc_collect(WASMGC_COLLECT_MINOR);
  show("copied", ((Pair *)frame[0])[1].next->number);
  show("same hash", hash == wasmgc_hash(frame[0]));
  show("layout", wasmgc_layout_of(list));
  show("size", wasmgc_size_of(list));

  Pair *pinned = wasmgc_alloc(layout, sizeof *pinned);
  wasmgc_pin(pinned);
  wasmgc_unprotect(pinned);
  pinned->next = list;
  wasmgc_unroot(&list);
  frame[1] = wasmgc_weak(pinned, frame[0]);
  wasmgc_cancel_finalizer(wasmgc_finalizer(pinned, (void *)5, WASMGC_FINALIZE_ORDERED));
  wasmgc_finalizer(pinned, (void *)7, WASMGC_FINALIZE_CLEANUP);
  wasmgc_safepoint();
  wasmgc_collect(WASMGC_COLLECT_FULL);
  int64_t sum = 0;
  for (Pair *pair = pinned; pair; pair = pair->next) sum += pair->number;
  show("sum", sum);
  show("weak holds", wasmgc_weak_key(frame[1]) == pinned && wasmgc_weak_value(frame[1]) == frame[0]);

  wasmgc_unpin(pinned);
  uint32_t cycles = wasmgc_statistic(WASMGC_STAT_MAJOR_COLLECTIONS);
  wasmgc_inhibit(1), wasmgc_collect(WASMGC_COLLECT_FULL), wasmgc_inhibit(0);
  show("inhibited", cycles == wasmgc_statistic(WASMGC_STAT_MAJOR_COLLECTIONS));
  wasmgc_collect(WASMGC_COLLECT_FULL);
  show("weak key", (size_t)wasmgc_weak_key(frame[1]));
  while (wasmgc_next_finalizer(frame + 2)) show("finalizer", (size_t)frame[3]);

  frame[0] = wasmgc_fiber(twice, 0, 4096);
  show("yielded", (size_t)wasmgc_resume(frame[0], (void *)21));
  wasmgc_resume(frame[0], 0);
  show("status", wasmgc_fiber_status(frame[0]));
  wasmgc_leave(frame);
}

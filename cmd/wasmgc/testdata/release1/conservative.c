/* Calls the imports for conservative guests and for threads. */
#include "guest.h"

WASMGC_CONSERVATIVE

static void **head;

static void *push(void *count) {
  for (size_t i = 0; i < (size_t)count; i++) {
    void **cell = wasmgc_alloc(WASMGC_LAYOUT_REFS, 8);
    wasmgc_alloc(WASMGC_LAYOUT_BYTES, 200);
    do cell[0] = __atomic_load_n(head, __ATOMIC_SEQ_CST);
    while (wasmgc_exchange(head, 0, cell[0], cell) != cell[0]);
  }
  return 0;
}

static void guest_main(void) {
  head = wasmgc_alloc(WASMGC_LAYOUT_REFS, 4);
  uint32_t other = wasmgc_spawn(push, (void *)20001, 0);
  push((void *)10001);
  wasmgc_join(other);

  void **outside = (void **)(__builtin_wasm_memory_grow(0, 1) << 16);
  wasmgc_root_range(outside, 4);
  *outside = (char *)wasmgc_alloc(WASMGC_LAYOUT_REFS, 64) + 20;
  wasmgc_drop_refs(wasmgc_base(*outside));
  outside[1] = head;
  wasmgc_weak_slot(outside + 1, head);
  wasmgc_collect(WASMGC_COLLECT_FULL);

  int cells = 0;
  for (void **cell = *head; cell; cell = cell[0]) cells++;
  print_int(cells), print(" cells, "), print_int(wasmgc_size_of(wasmgc_base(*outside))), print(" bytes of layout ");
  print_int(wasmgc_layout_of(wasmgc_base(*outside))), print(outside[1] == head ? ", slot kept\n" : ", slot cleared\n");
  wasmgc_unroot_range(outside, 4);
}

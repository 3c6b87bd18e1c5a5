/* Calls the imports of a precise guest that the second release added, apart from those for stacks. */
#include "guest.h"

WASMGC_READ_BARRIER

static void **table;

static void show(const char *name, int64_t value) {
  print(name), print(" "), print_int(value), print("\n");
}

static void guest_main(void) {
  wasmgc_root(&table);
  wasmgc_tune(WASMGC_TUNE_MAX_HEAP, 32 << 20);
  show("refused", !wasmgc_try_alloc(WASMGC_LAYOUT_BYTES, 64 << 20));
  table = wasmgc_try_alloc(WASMGC_LAYOUT_REFS, 64 * sizeof *table);
  for (int i = 0; i < 200000; i++) {
    int halves[] = {i, 7};
    wasmgc_range ranges[] = {{halves + 1, sizeof(int)}, {halves, sizeof(int)}};
    void *pair = wasmgc_gather(ranges, 2);
    wasmgc_copy(table, sizeof *table, table, 0, 63 * sizeof *table);
    wasmgc_store(table, 0, pair);
  }
  wasmgc_collect(WASMGC_COLLECT_FULL);
  int64_t sum = 0;
  for (int i = 0; i < 64; i++) {
    int *pair = wasmgc_forward(table[i]);
    sum += pair[0] * pair[1];
  }
  show("sum", sum);
  wasmgc_report(WASMGC_REPORT_HEADING, "", 0);
}

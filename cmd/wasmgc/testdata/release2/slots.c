/* Calls the import that the second release added for conservative guests. */
#include "guest.h"

WASMGC_CONSERVATIVE

static void *slot;

static void guest_main(void) {
  void *first = wasmgc_alloc(WASMGC_LAYOUT_BYTES, 8), *second = wasmgc_alloc(WASMGC_LAYOUT_BYTES, 8);
  print_int(wasmgc_swap_weak_slot(&slot, first, WASMGC_SLOT_SHORT) == 0), print(" ");
  print_int(wasmgc_swap_weak_slot(&slot, second, WASMGC_SLOT_SHORT) == first), print("\n");
}

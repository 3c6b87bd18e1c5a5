/* The wasmgc guest ABI, version 1, for C compiled to wasm32. It needs no libc.
 *
 * Two rules keep objects alive (docs/abi.md has the details):
 *   1. Write every reference field with wasmgc_store or wasmgc_copy.
 *   2. Across a call that may collect, hold every reference that you still
 *      need in a root or in a frame. The collector cannot see C variables.
 */
#ifndef WASMGC_H
#define WASMGC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WASMGC_ABI_VERSION 1

#define WASMGC_LAYOUT_BYTES 0 /* no references */
#define WASMGC_LAYOUT_REFS 1  /* every word is a reference */

#define WASMGC_COLLECT_FULL 0
#define WASMGC_COLLECT_MINOR 1

#define WASMGC_IMPORT(name) __attribute__((import_module("wasmgc"), import_name(#name)))

/* Returns size zeroed bytes, aligned to 8. May collect. */
WASMGC_IMPORT(alloc) void *wasmgc_alloc(uint32_t layout, size_t size);

/* Writes value at obj + offset, with the write barrier. */
WASMGC_IMPORT(store) void wasmgc_store(void *obj, size_t offset, const void *value);

/* Makes the word at slot, outside the heap, a root. Write it with plain stores. */
WASMGC_IMPORT(root) void wasmgc_root(void *slot);

/* Undoes wasmgc_root. */
WASMGC_IMPORT(unroot) void wasmgc_unroot(void *slot);

/* Pushes a frame of n zeroed roots on the shadow stack. */
WASMGC_IMPORT(enter) void **wasmgc_enter(size_t n);

/* Pops frame and every frame above it. */
WASMGC_IMPORT(leave) void wasmgc_leave(void **frame);

/* Describes an element of size bytes whose word i is a reference if bit i of
 * bitmap is set. The pattern repeats over an object. flags must be 0. */
WASMGC_IMPORT(layout)
uint32_t wasmgc_layout(size_t size, const void *bitmap, uint32_t flags, const char *name, size_t name_len);

/* Moves size bytes as memmove does, with the write barrier. */
WASMGC_IMPORT(copy)
void wasmgc_copy(void *dst, size_t dst_offset, const void *src, size_t src_offset, size_t size);

/* Collects now. */
WASMGC_IMPORT(collect) void wasmgc_collect(uint32_t kind);

/* Lets a cycle make progress in code that does not allocate. May collect. */
WASMGC_IMPORT(safepoint) void wasmgc_safepoint(void);

/* Returns a number for obj that never changes, even if the object moves. */
WASMGC_IMPORT(hash) uint32_t wasmgc_hash(const void *obj);

#undef WASMGC_IMPORT

/* The bit that marks a field of a struct as a reference. */
#define WASMGC_REF(type, field) ((uint64_t)1 << (offsetof(type, field) / 4))

/* Registers a struct of up to 256 bytes under its own name:
 *   WASMGC_LAYOUT(Pair, WASMGC_REF(Pair, car) | WASMGC_REF(Pair, cdr)) */
#define WASMGC_LAYOUT(type, refs)                                              \
  __extension__({                                                              \
    (void)sizeof(char[sizeof(type) <= 256 ? 1 : -1]); /* 64 words at most */   \
    const uint64_t wasmgc_bits = (refs);                                       \
    wasmgc_layout(sizeof(type), &wasmgc_bits, 0, #type, sizeof(#type) - 1);    \
  })

/* obj->field = value, with the write barrier. Both arguments are already
 * evaluated when it runs, so neither should contain a call that may collect
 * unless the other is rooted. */
#define WASMGC_SET(obj, field, value) wasmgc_store((obj), offsetof(__typeof__(*(obj)), field), (value))

#ifdef __cplusplus
}
#endif

#endif

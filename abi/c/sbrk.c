/* The malloc of wasi-libc from before 2023 takes all memory up to sbrk(0) for its
 * own when it is first called, the host's pages included. This sbrk says where the
 * program's own memory ends, and not where all of it does. */
#include <errno.h>
#include <stdint.h>

enum { PAGE = 65536 };

extern char __heap_base;

__attribute__((weak)) void *sbrk(intptr_t increment) {
  static uintptr_t end;
  if (increment == 0) return (void *)(end ? end : ((uintptr_t)&__heap_base + PAGE - 1) / PAGE * PAGE);
  uintptr_t pages = ((uintptr_t)increment + PAGE - 1) / PAGE;
  uintptr_t first = increment < 0 ? UINTPTR_MAX : __builtin_wasm_memory_grow(0, pages);
  if (first == UINTPTR_MAX) {
    errno = ENOMEM;
    return (void *)-1;
  }
  end = (first + pages) * PAGE;
  return (void *)(first * PAGE);
}

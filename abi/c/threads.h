/* Included first in each file of a program that spawns threads. The C library was built without
 * them, so its errno is one variable, and nothing would give a thread variables of its own. */
#include <errno.h>

#undef _Thread_local
#undef __thread
#define _Thread_local _Pragma("GCC error \"wasmgc's threads have no thread-local variables; pass each thread its data\"")
#define __thread _Thread_local

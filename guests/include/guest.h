/* What the freestanding C guests need in place of a libc: arguments, input,
 * output and exit, straight from WASI. A guest defines guest_main. */
#ifndef GUEST_H
#define GUEST_H

#include <wasmgc.h>

#define WASI(name) __attribute__((import_module("wasi_snapshot_preview1"), import_name(#name)))

typedef struct {
  const void *base;
  size_t length;
} IoVec;

WASI(args_sizes_get) int wasi_args_sizes_get(size_t *count, size_t *bytes);
WASI(args_get) int wasi_args_get(char **argv, char *text);
WASI(fd_read) int wasi_fd_read(int fd, const IoVec *v, size_t n, size_t *done);
WASI(fd_write) int wasi_fd_write(int fd, const IoVec *v, size_t n, size_t *done);
WASI(proc_exit) _Noreturn void wasi_proc_exit(int status);

enum { STDIN, STDOUT, STDERR };

static int output_fd = STDOUT;
static char output[4096];
static size_t output_length;

static inline void flush(void) {
  for (size_t at = 0, done; at < output_length; at += done) {
    IoVec rest = {output + at, output_length - at};
    if (wasi_fd_write(output_fd, &rest, 1, &done) != 0) wasi_proc_exit(1);
  }
  output_length = 0;
}

static inline void print_char(char c) {
  output[output_length++] = c;
  if (c == '\n' || output_length == sizeof output) flush();
}

static inline void print(const char *text) {
  while (*text) print_char(*text++);
}

static inline void print_int(int64_t n) {
  char digits[20];
  int count = 0;
  if (n < 0) print_char('-');
  for (uint64_t rest = n < 0 ? -(uint64_t)n : (uint64_t)n; rest || !count; rest /= 10) digits[count++] = '0' + rest % 10;
  while (count) print_char(digits[--count]);
}

/* Prints message and detail on standard error and exits with status 1. */
static inline _Noreturn void fail(const char *message, const char *detail) {
  flush();
  output_fd = STDERR;
  print(message);
  print(detail);
  print_char('\n');
  wasi_proc_exit(1);
}

static size_t arg_count;
static char *args[16];

/* Returns argument i as a number from 1 to max, or fallback if it is absent. */
static inline uint32_t number_arg(size_t i, uint32_t fallback, uint32_t max, const char *usage) {
  if (i >= arg_count) return fallback;
  uint64_t n = 0;
  for (const char *p = args[i]; *p; p++) {
    if (*p < '0' || *p > '9' || (n = n * 10 + (*p - '0')) > max) fail("usage: ", usage);
  }
  if (n == 0) fail("usage: ", usage);
  return n;
}

static void guest_main(void);

__attribute__((export_name("_start"))) void _start(void) {
  static char text[1 << 16];
  size_t bytes;
  wasi_args_sizes_get(&arg_count, &bytes);
  if (arg_count > sizeof args / sizeof *args || bytes > sizeof text) fail("the limit is 15 arguments, ", "64 KiB in all");
  wasi_args_get(args, text);
  guest_main();
  flush();
}

#endif

/* Builds and drops complete binary trees while one long-lived tree stays. */
#include <guest.h>

typedef struct Node {
  struct Node *left, *right;
} Node;

static Node *build(uint32_t depth) {
  Node *node = wasmgc_alloc(WASMGC_LAYOUT_REFS, sizeof(Node));
  if (depth > 0) {
    /* Building a child may collect, so its parent waits in a frame. */
    void **frame = wasmgc_enter(1);
    frame[0] = node;
    WASMGC_SET(node, left, build(depth - 1));
    WASMGC_SET(node, right, build(depth - 1));
    wasmgc_leave(frame);
  }
  return node;
}

static int64_t count(const Node *node) { return node->left ? 1 + count(node->left) + count(node->right) : 1; }

static void report(const char *what, uint32_t depth, int64_t nodes) {
  print(what);
  print(" of depth ");
  print_int(depth);
  print("\t check: ");
  print_int(nodes);
  print_char('\n');
}

static Node *long_lived;

static void guest_main(void) {
  const uint32_t min_depth = 4;
  uint32_t max_depth = number_arg(1, 16, 26, "binarytrees [DEPTH, 1 to 26]");
  if (max_depth < min_depth + 2) max_depth = min_depth + 2;

  report("stretch tree", max_depth + 1, count(build(max_depth + 1)));

  wasmgc_root(&long_lived);
  long_lived = build(max_depth);

  for (uint32_t depth = min_depth; depth <= max_depth; depth += 4) {
    uint32_t trees = 1u << (max_depth - depth + min_depth);
    int64_t nodes = 0;
    for (uint32_t i = 0; i < trees; i++) nodes += count(build(depth));
    print_int(trees);
    report("\t trees", depth, nodes);
  }
  report("long lived tree", max_depth, count(long_lived));
}

// A port of guests/binarytrees, line for line.
class binarytrees {
    record Node(Node left, Node right) {
        int count() {
            if (left == null) {
                return 1;
            }
            return 1 + left.count() + right.count();
        }
    }

    static Node build(int depth) {
        if (depth == 0) {
            return new Node(null, null);
        }
        return new Node(build(depth - 1), build(depth - 1));
    }

    public static void main(String[] args) {
        final int minDepth = 4;
        int maxDepth = Math.max(Integer.parseInt(args[0]), minDepth + 2);
        System.out.println("stretch tree of depth " + (maxDepth + 1) + "\t check: " + build(maxDepth + 1).count());

        Node longLived = build(maxDepth);
        for (int depth = minDepth; depth <= maxDepth; depth += 4) {
            long trees = 1L << (maxDepth - depth + minDepth), nodes = 0;
            for (long i = 0; i < trees; i++) {
                nodes += build(depth).count();
            }
            System.out.println(trees + "\t trees of depth " + depth + "\t check: " + nodes);
        }
        System.out.println("long lived tree of depth " + maxDepth + "\t check: " + longLived.count());
    }
}

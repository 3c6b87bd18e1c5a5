import java.util.ArrayList;

// A port of guests/splay, line for line. A node's two children are fields, since an array would be another object.
class splay {
    record Payload(Payload left, Payload right, int[] numbers, String label) {
        int weight() {
            if (left == null) {
                return label.length() + numbers[9];
            }
            return left.weight() + right.weight();
        }
    }

    static Payload newPayload(int depth, String tag) {
        if (depth == 0) {
            return new Payload(null, null, new int[] {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, "leaf of ".concat(tag));
        }
        return new Payload(newPayload(depth - 1, tag), newPayload(depth - 1, tag), null, null);
    }

    static final class Node {
        long key;
        Node left, right;
        Payload payload;

        Node child(int side) {
            return side == 0 ? left : right;
        }

        void setChild(int side, Node n) {
            if (side == 0) {
                left = n;
            } else {
                right = n;
            }
        }
    }

    static int side(long key, Node n) {
        return key < n.key ? 0 : 1;
    }

    static Node splay(Node root, long key) {
        Node passed = new Node();
        Node[] tips = {passed, passed};
        while (root.key != key) {
            int s = side(key, root);
            Node next = root.child(s);
            if (next != null && next.key != key && side(key, next) == s) {
                root.setChild(s, next.child(1 - s));
                next.setChild(1 - s, root);
                root = next;
                next = next.child(s);
            }
            if (next == null) {
                break;
            }
            tips[s].setChild(s, root);
            tips[s] = root;
            root = next;
        }
        for (int s = 0; s < 2; s++) {
            tips[s].setChild(s, root.child(1 - s));
        }
        root.left = passed.right;
        root.right = passed.left;
        return root;
    }

    static Node insert(Node root) {
        long key = random(1 << 30);
        while (root != null) {
            root = splay(root, key);
            if (root.key != key) {
                break;
            }
            key++;
        }
        Node n = new Node();
        n.key = key;
        n.payload = newPayload(3, Long.toString(key));
        if (root != null) {
            int s = side(key, root);
            n.setChild(s, root.child(s));
            n.setChild(1 - s, root);
            root.setChild(s, null);
        }
        return n;
    }

    static Node removeAny(Node root) {
        root = splay(root, random(1 << 30));
        if (root.left == null) {
            return root.right;
        }
        Node rest = splay(root.left, root.key);
        rest.right = root.right;
        return rest;
    }

    public static void main(String[] args) {
        int steps = Integer.parseInt(args[0]);
        Node root = null;
        for (int i = 0; i < Math.min(steps, 8000); i++) {
            root = insert(root);
        }
        for (int i = 0; i < steps; i++) {
            root = removeAny(insert(root));
        }

        long count = 0, weight = 0, last = -1;
        boolean sorted = true;
        ArrayList<Node> path = new ArrayList<>();
        for (Node n = root; n != null || !path.isEmpty(); n = n.right) {
            for (; n != null; n = n.left) {
                path.add(n);
            }
            n = path.remove(path.size() - 1);
            count++;
            weight += n.payload.weight();
            sorted = sorted && n.key > last;
            last = n.key;
        }
        System.out.println(count + " nodes, sorted: " + sorted + " weight: " + weight + " last key: " + last);
    }

    static long seed = 1;

    static int random(int n) {
        seed = seed * 6364136223846793005L + 1442695040888963407L;
        return (int) ((seed >>> 32) * n >>> 32);
    }
}

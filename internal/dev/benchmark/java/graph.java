import java.util.ArrayList;
import java.util.Arrays;

// A port of guests/graph, line for line. A slice is an array and a length, and grows as Go's does.
class graph {
    static final Vertex[] NONE = {};

    static final class Vertex {
        long id;
        boolean visited;
        Vertex[] edges = NONE;
        int length;

        Vertex(long id) {
            this.id = id;
        }

        void append(Vertex other) {
            if (length == edges.length) {
                edges = Arrays.copyOf(edges, Math.max(1, 2 * length));
            }
            edges[length++] = other;
        }
    }

    static Vertex wander(Vertex v) {
        for (int i = 0; i < 3; i++) {
            if (v.length > 0) {
                v = v.edges[random(v.length)];
            }
        }
        return v;
    }

    public static void main(String[] args) {
        int steps = Integer.parseInt(args[0]);
        Vertex[] vertices = new Vertex[Math.min(steps / 10 + 1, 100_000)];
        for (int i = 0; i < vertices.length; i++) {
            vertices[i] = new Vertex(i);
        }
        for (int step = 0; step < steps; step++) {
            int i = random(vertices.length);
            Vertex other = vertices[random(vertices.length)], v = vertices[i];
            if (step % 4 == 0) {
                Vertex next = new Vertex(vertices.length + step);
                next.length = 1 + v.length - v.length / 2;
                next.edges = new Vertex[next.length];
                next.edges[0] = other;
                System.arraycopy(v.edges, v.length / 2, next.edges, 1, next.length - 1);
                vertices[i] = next;
                v.edges = NONE;
                v.length = 0;
            } else if (v.length < 6) {
                v.append(wander(other));
            } else {
                v.edges[random(v.length)] = wander(v);
            }
        }

        long reached = 0, edges = 0, sum = 0;
        for (ArrayList<Vertex> work = new ArrayList<>(Arrays.asList(vertices)); !work.isEmpty();) {
            Vertex v = work.remove(work.size() - 1);
            if (!v.visited) {
                v.visited = true;
                for (int i = 0; i < v.length; i++) {
                    work.add(v.edges[i]);
                }
                reached++;
                edges += v.length;
                sum += v.id;
            }
        }
        System.out.println(reached + " vertices, " + edges + " edges, sum of ids: " + sum);
    }

    static long seed = 1;

    static int random(int n) {
        seed = seed * 6364136223846793005L + 1442695040888963407L;
        return (int) ((seed >>> 32) * n >>> 32);
    }
}

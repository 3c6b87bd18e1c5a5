package compiler_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

// The optimiser is most likely to go wrong where few variables alias, and tests repeat across joins, loops and calls that
// move objects. These programs are made of nothing else. A call with effects is a statement, so Go fixes the order.

const generatedPrelude = `package main

import (
	"os"
	"strconv"
)

type node struct {
	a, b int
	c    uint8
	s    string
	next *node
	kids [5]*node
	v    any
	pad  [20]int32
	f    float64
}

type shape interface{ area(int) int }
type square struct{ n *node }
type circle int

func (s square) area(x int) int { s.n.a += x; return s.n.b }
func (c circle) area(x int) int { g = fresh(x); return int(c) ^ x }

var (
	g, h  = fresh(1), fresh(2)
	count int
	fuel  int
	table [8]int
	ring  = make([]*node, 12)
	text  = []byte("the quick brown fox jumps over the lazy dog, twice or more")
	names = map[string]int{"th": 1, "he": 2, "e ": 3, "ck": 4}
	shapes = []shape{square{g}, circle(7), square{h}}
	steps  = []func(*node, int16) *node{func(p *node, _ int16) *node { return or(p.next, p) }, func(_ *node, x int16) *node { return fresh(int(x)) }}
)

func fresh(x int) *node { return &node{a: x, b: x >> 1, s: "n" + strconv.Itoa(x&63)} }
func odd(x int) bool    { return x&1 != 0 }
func near(p, q *node) bool { return p == q || p.next == q && q.a > 0 }
func cut(s string) string  { return s[max(0, len(s)-19):] }

func or(p, q *node) *node {
	if p != nil {
		return p
	}
	return q
}

func digest(p *node, depth int) (sum int) {
	if p == nil || depth == 0 {
		return 1
	}
	sum = p.a*3 + p.b*5 + int(p.c) + int(p.pad[0]+p.pad[9]+p.pad[19]) + digest(p.next, depth-1)
	for _, b := range []byte(p.s) {
		sum = sum*31 + int(b)
	}
	for _, kid := range p.kids {
		sum = sum*7 + digest(kid, depth-1)
	}
	return sum
}

func main() {
	for i := range 4 * len(all) {
		fuel = 40
		x, p := all[i%len(all)](g, or(ring[i%12], h), i, i%5-2)
		x += digest(p, 3) + digest(g, 2) + digest(h, 2) + count
		for j, kept := range ring {
			x = x*3 + digest(kept, 1) + table[j&7] + int(text[4*j])
		}
		os.Stdout.WriteString("f" + strconv.Itoa(i%len(all)) + " " + strconv.Itoa(x) + "\n")
	}
}
`

// generatedForms has what each capital letter between angle brackets may become. The first three of each lead to an end.
var generatedForms = map[string][]string{
	"V": {"p", "q", "r", "p", "q", "g", "h"},
	"P": {"<V>", "<V>", "<V>", "or(<V>.next, <V>)", "or(<V>.kids[<I>&3], <V>)", "or(ring[<I>&7], <V>)"},
	"L": {"x", "y", "<V>.a", "<V>.a", "<V>.b", "count", "table[x&7]", "table[3]"},
	"I": {"<L>", "<L>", "<L>", "(<I> + <L>)", "(<L> - <K>)", "(<I> ^ <I>)", "(<L> * <K>)", "(<L> >> 3)", "int(<V>.c)", "len(<V>.s)", "int(<V>.pad[y&15])", "min(<L>, <K>)"},
	"K": {"0", "1", "2", "3", "7"},
	"B": {"ok", "x < y", "x >= y", "!ok", "x == 0", "x != 0", "odd(<L>)", "<V>.a > <V>.b", "<V> == <V>", "<V>.next == nil", "<V>.next != nil", "near(<V>, <V>)",
		"(<B> && <B>)", "(<B> || <B>)", "!(<B>)", `<V>.s == "n1"`, "<V>.s < s", "uint(x) < uint(y)", "p.f < q.f", "p.f >= q.f"},
	"S": {"<L> = <I>", "<L> += <I>", "<V> = <P>", "x, y = y, <K>", "p, q = q, p", "ok = <B>", "<V>.c += uint8(<I>)", "<V>.pad[x&15] = int32(<I>)", "<V>.f = float64(x&3) / float64(y&1)",
		"<V> = fresh(<I>)", "<V>.next = <P>", "<V>.next = nil", "<V>.kids[x&3] = <P>", "r = fresh(x); <V>.kids[4] = r", "ring[y&7] = <P>", "*<V> = *<V>", "<V>.kids = <V>.kids", "<V>.pad = [20]int32{}",
		"copy(ring[x&3:], ring[y&3:])", "copy(<V>.kids[x&1:], ring[y&7:])", "copy(text[x&7:][:y&31+9], text[y&15:])", "copy(text[y&15:][:x&7], s)",
		"s = cut(s + <V>.s + s)", `<V>.s = cut(<V>.s + "-" + s + <V>.s + "+")`, "x += names[string(text[y&15:][:2])]",
		"if t := string(text[:1]); ok { text[0]++; ok = t == string(text[:1]) }",
		"<V>.v = <P>", "<V>.v = <I>", "if n, is := <V>.v.(*node); is { <V> = n } else { <S> }", "if n, is := <V>.v.(int); is { x += n }",
		"y = shapes[uint(x)%3].area(<K>)", "r = steps[x&1](<V>, int16(y))", "<C>", "<C>", "<C>",
		"if <B> { <S> }", "if <B> { <S>; <S> } else { <S> }", "if <B> { <S>; if <B> { <S> }; <S> }", "if <B> { return <I>, <P> }",
		"if <B> { ok = true } else { <S>; ok = <B> }; if ok { <S> }",
		"for range x&3 { <S>; <S> }", "for i := 0; i < 3 && <B>; i++ { <S>; if <B> { continue }; <S>; if <B> { break }; <S> }",
		"switch <L> & 7 { case 0: <S>\ncase 1, 2: <S>; fallthrough\ncase 3: <S>\ncase 5: <S>\ndefault: <S> }"},
}

var generatedHole = regexp.MustCompile(`<[A-Z]>`)

func generate(seed uint64, functions int) string {
	random, source, names := rand.New(rand.NewPCG(seed, 0)), generatedPrelude, []string{"func(p, _ *node, x, _ int) (int, *node) { return x, p }"}
	var expand func(text string, depth int) string
	expand = func(text string, depth int) string {
		return generatedHole.ReplaceAllStringFunc(text, func(hole string) string {
			forms := generatedForms[hole[1:2]]
			if hole == "<C>" {
				forms = []string{"if fuel--; fuel > 0 { x, r = " + names[random.IntN(len(names))] + "(<V>, <V>, <L>, <K>) }"}
			} else if depth > 3 {
				forms = forms[:3]
			}
			return expand(forms[random.IntN(len(forms))], depth+1)
		})
	}
	for i := range functions {
		names = append(names, fmt.Sprint("f", i))
		source += fmt.Sprintf("\nfunc f%d(p, q *node, x, y int) (int, *node) {\nr, s, ok := q, p.s, y > 0\n%sif ok { x += len(s) }\nreturn x + y + q.a, or(r.next, p)\n}\n",
			i, expand(strings.Repeat("<S>\n", 1+random.IntN(12)), 0))
	}
	return source + "\nvar all = []func(p, q *node, x, y int) (int, *node){" + strings.Join(names[1:], ", ") + "}\n"
}

func TestGeneratedProgramsBehaveAsWithGoRun(t *testing.T) {
	seeds := uint64(2)
	if testenv.Long() {
		seeds = 60
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			source, path := generate(seed, 150), filepath.Join(t.TempDir(), "prog.go")
			if err := os.WriteFile(path, []byte(source), 0o666); err != nil {
				t.Fatal(err)
			}
			binary, want := compile(t, source), native(t, path, "")
			if want.status != 0 {
				t.Fatal(want.stderr)
			}
			compare(t, "under stress", run(binary, host.Config{Heap: gc.Config{Stress: true, Verify: true}}, ""), want)
			compare(t, "with moving objects", runMoving(binary, ""), want)
		})
	}
}

// Interp is a tree-walking interpreter for a small functional language. Its
// values are interfaces, so it allocates for numbers, pairs, closures and calls.
package main

import (
	"fmt"
	"os"
	"strconv"
)

const script = `
let fib = fn(n) if n < 2 then n else fib(n - 1) + fib(n - 2) in
let range = fn(a, b) if a < b then a : range(a + 1, b) else nil in
let fold = fn(f, acc, xs) if xs == nil then acc else fold(f, f(acc, head(xs)), tail(xs)) in
let filter = fn(keep, xs) fold(fn(acc, x) if keep(x) then x : acc else acc, nil, xs) in
let join = fn(xs, ys) if xs == nil then ys else head(xs) : join(tail(xs), ys) in
let sort = fn(xs) if xs == nil then nil else
	let pivot = head(xs) in
	join(sort(filter(fn(x) x < pivot, tail(xs))), pivot : sort(filter(fn(x) pivot < x + 1, tail(xs)))) in
let scramble = fn(seed) fold(fn(acc, i) (i * i * 31 + seed * i) % 1009 : acc, nil, range(0, 200)) in
fn(round) fib(15) + fold(fn(h, x) (h * 31 + x) % 1000003, 0, sort(scramble(round)))
`

// Values

type value any

type pair struct{ head, tail value }

type closure struct {
	fn  *function
	env *scope
}

type builtin func(value) value

type scope struct {
	values []value
	outer  *scope
}

// The tree

type expr interface{ eval(env *scope) value }

type constant struct{ v value }

type variable struct{ depth, index int }

type binary struct {
	op          string
	left, right expr
}

type conditional struct{ test, then, otherwise expr }

type let struct{ init, body expr }

type function struct {
	arity int
	body  expr
}

type call struct {
	callee expr
	args   []expr
}

func (e *constant) eval(*scope) value { return e.v }

func (e *variable) eval(env *scope) value {
	for range e.depth {
		env = env.outer
	}
	return env.values[e.index]
}

func (e *binary) eval(env *scope) value {
	left, right := e.left.eval(env), e.right.eval(env)
	switch e.op {
	case ":":
		return &pair{left, right}
	case "==":
		return left == right
	}
	a, b := left.(int), right.(int)
	switch e.op[0] {
	case '+':
		return a + b
	case '-':
		return a - b
	case '*':
		return a * b
	case '%':
		return a % b
	}
	return a < b
}

func (e *conditional) eval(env *scope) value {
	if e.test.eval(env).(bool) {
		return e.then.eval(env)
	}
	return e.otherwise.eval(env)
}

func (e *let) eval(env *scope) value {
	inner := &scope{make([]value, 1), env}
	inner.values[0] = e.init.eval(inner)
	return e.body.eval(inner)
}

func (e *function) eval(env *scope) value { return &closure{e, env} }

func (e *call) eval(env *scope) value {
	callee := e.callee.eval(env)
	args := make([]value, len(e.args))
	for i, arg := range e.args {
		args[i] = arg.eval(env)
	}
	return apply(callee, args)
}

func apply(callee value, args []value) value {
	switch f := callee.(type) {
	case *closure:
		if len(args) == f.fn.arity {
			return f.fn.body.eval(&scope{args, f.env})
		}
	case builtin:
		return f(args[0])
	}
	panic(fmt.Sprintf("cannot call %T with %d arguments", callee, len(args)))
}

// Parsing

func isWordByte(c byte) bool { return 'a' <= c && c <= 'z' || '0' <= c && c <= '9' }

func tokenize(text string) (tokens []string) {
	for start, end := 0, 1; start < len(text); start, end = end, end+1 {
		for end < len(text) && (isWordByte(text[start]) && isWordByte(text[end]) || text[start:end+1] == "==") {
			end++
		}
		if text[start] > ' ' {
			tokens = append(tokens, text[start:end])
		}
	}
	return append(tokens, "end")
}

type parser struct {
	tokens []string
	scopes [][]string
}

func (p *parser) next() string {
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	return token
}

func (p *parser) accept(token string) bool {
	if p.tokens[0] != token {
		return false
	}
	p.next()
	return true
}

func (p *parser) after(token string) expr {
	if !p.accept(token) {
		panic(fmt.Sprintf("expected %q, found %q", token, p.tokens[0]))
	}
	return p.expr(0)
}

func list[T any](p *parser, item func() T) (items []T) {
	for !p.accept(")") {
		items = append(items, item())
		p.accept(",")
	}
	return items
}

func (p *parser) within(names []string, parse func() expr) expr {
	p.scopes = append(p.scopes, names)
	defer func() { p.scopes = p.scopes[:len(p.scopes)-1] }()
	return parse()
}

var precedence = map[string]int{"==": 1, "<": 1, ":": 2, "+": 3, "-": 3, "*": 4, "%": 4}

func (p *parser) expr(above int) expr {
	e := p.operand()
	for p.accept("(") {
		e = &call{e, list(p, func() expr { return p.expr(0) })}
	}
	for precedence[p.tokens[0]] > above {
		op := p.next()
		binds := precedence[op]
		if op == ":" { // to the right
			binds--
		}
		e = &binary{op, e, p.expr(binds)}
	}
	return e
}

var predefined = map[string]value{
	"nil":  nil,
	"head": builtin(func(v value) value { return v.(*pair).head }),
	"tail": builtin(func(v value) value { return v.(*pair).tail }),
}

func (p *parser) operand() expr {
	switch token := p.next(); token {
	case "(":
		defer p.accept(")")
		return p.expr(0)
	case "if":
		return &conditional{p.expr(0), p.after("then"), p.after("else")}
	case "let":
		return p.within([]string{p.next()}, func() expr { return &let{p.after("="), p.after("in")} })
	case "fn":
		p.accept("(")
		params := list(p, p.next)
		return &function{len(params), p.within(params, func() expr { return p.expr(0) })}
	default:
		return p.word(token)
	}
}

func (p *parser) word(token string) expr {
	if n, err := strconv.Atoi(token); err == nil {
		return &constant{n}
	}
	for depth := range p.scopes {
		for i, name := range p.scopes[len(p.scopes)-1-depth] {
			if name == token {
				return &variable{depth, i}
			}
		}
	}
	v, ok := predefined[token]
	if !ok {
		panic("undefined: " + token)
	}
	return &constant{v}
}

func main() {
	rounds := size(300, 1_000_000)
	p := &parser{tokens: tokenize(script)}
	program := p.expr(0).eval(nil)
	fmt.Println("parsed the script")
	sum := 0
	for round := range rounds {
		sum += apply(program, []value{round}).(int)
	}
	fmt.Println(rounds, "rounds, sum:", sum)
}

// size returns the program's argument, or fallback if it has none.
func size(fallback, most int) int {
	if len(os.Args) < 2 {
		return fallback
	}
	n, err := strconv.Atoi(os.Args[1])
	if err != nil || n < 1 || n > most || len(os.Args) > 2 {
		fmt.Fprintln(os.Stderr, "usage: interp ROUNDS, from 1 to", most)
		os.Exit(2)
	}
	return n
}

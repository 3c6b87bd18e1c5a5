// Package explore runs a small mutator against the real marker and barrier, a step at a time.
//
//	scenario.go  what the mutator does, from a text file
//	heap.go      that scenario's objects on a real heap
//	player.go    one schedule, which says whose step is next
//	search.go    every schedule
//	story.go     a schedule in words and colours
package explore

import (
	"embed"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/wasmgc/wasmgc/internal/sourcetext"
)

// The limits of a scenario.
const (
	MaxSource                       = 16 << 10
	maxObjects, maxFields, maxRoots = 8, 3, 4
	maxStatements                   = 16
)

const heading = "scenario 1"

// Scenario is a heap as it starts, and what the mutator then does.
type Scenario struct {
	Name    string
	objects []object
	roots   []string
	setup   []statement
	program []statement
	// young says that there are minor collections, and conservative that some root holds a number.
	young, conservative bool
}

type object struct {
	name, kind string
	fields     []string
}

// none is the value nil, and the holder of a root.
const none = -1

// A place is a field of an object, or a root.
type place struct{ holder, index int }

// A statement puts value in a place, unless its verb is "minor" or "any".
type statement struct {
	// verb is also "", "plain", "new" or "number".
	verb string
	place
	value int
}

//go:embed scenarios
var builtIn embed.FS

// BuiltIn returns the scenarios that are explored unless others are given.
func BuiltIn() (list []*Scenario) {
	for _, name := range []string{"small", "large"} {
		text, _ := builtIn.ReadFile("scenarios/" + name + ".txt")
		s, err := Parse(name+" objects", text)
		if err != nil {
			panic(err)
		}
		list = append(list, s)
	}
	return list
}

type parser struct {
	*Scenario
	// edges is the heap after the statements so far.
	edges         graph
	made          []int
	inProgram     bool
	afterAnything bool
}

var (
	namePattern       = regexp.MustCompile(`^\pL[\pL\d_]{0,11}$`)
	assignmentPattern = regexp.MustCompile(`^(plain )?([^ .=]+)(?:\.([^ .=]+))? ?= ?(?:(new|number) )?([^ .=]+)$`)
	keywords          = strings.Fields("nil new number plain object large unprotected root mutator minor any scenario")
)

// Parse reads a scenario. docs/playground.md has the format.
func Parse(name string, source []byte) (*Scenario, error) {
	if len(source) > MaxSource {
		return nil, fmt.Errorf("%s: a scenario is limited to %d KiB", name, MaxSource>>10)
	}
	err := sourcetext.RefuseUTF16(source)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	p, started := &parser{Scenario: &Scenario{Name: name}}, false
	for i, line := range regexp.MustCompile(`\r\n?|\n`).Split(strings.TrimPrefix(string(source), "\uFEFF"), -1) {
		line, _, _ = strings.Cut(line, "#")
		switch words := strings.Fields(line); {
		case len(words) == 0:
		case !utf8.ValidString(line):
			err = errors.New(sourcetext.NotUTF8)
		case started:
			err = p.line(words)
		case strings.Join(words, " ") == heading:
			started = true
		case words[0] == "scenario":
			err = fmt.Errorf("this wasmgc reads only %q; a later one may read this", heading)
		default:
			err = fmt.Errorf("the first line must be %q", heading)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, i+1, err)
		}
	}
	if !p.inProgram {
		return nil, fmt.Errorf(`%s: there is no line "mutator", after which come the steps to explore`, name)
	}
	return p.Scenario, nil
}

func (p *parser) line(words []string) error {
	line := strings.Join(words, " ")
	switch {
	case strings.Contains(line, "="):
		return p.assignment(line)
	case line == "mutator" && !p.inProgram:
		p.inProgram = true
		return nil
	case line == "minor" && p.inProgram:
		p.young = true
		return p.add(statement{verb: "minor"})
	case words[0] == "any" && len(words) == 2 && p.inProgram:
		n, err := strconv.Atoi(words[1])
		if err != nil || n < 1 {
			return fmt.Errorf("any takes a number of stores, and not %q", words[1])
		}
		for p.afterAnything = true; n > 0 && err == nil; n-- {
			err = p.add(statement{verb: "any"})
		}
		return err
	case len(words) > 1 && !p.inProgram && slices.Contains([]string{"root", "object", "large", "unprotected", "new"}, words[0]):
		return p.declare(words[0], words[1:])
	case p.inProgram:
		return fmt.Errorf(`cannot read %q; after "mutator" come assignments, "minor" and "any N"`, line)
	}
	return fmt.Errorf(`cannot read %q; before "mutator" come "object", "large", "unprotected", "new", "root" and assignments`, line)
}

func (p *parser) declare(kind string, names []string) error {
	for i, name := range names {
		isField := kind != "root" && i > 0
		switch {
		case !namePattern.MatchString(name) || slices.Contains(keywords, name):
			return fmt.Errorf("%q cannot be a name; use a letter and up to 11 more or digits, and no keyword", name)
		case isField && slices.Contains(names[1:i], name),
			!isField && (slices.Contains(names[:i], name) || slices.Contains(p.roots, name) || p.object(name) != none):
			return fmt.Errorf("%s is declared twice", name)
		}
	}
	if kind == "root" {
		p.roots = append(p.roots, names...)
	} else {
		p.objects = append(p.objects, object{names[0], kind, names[1:]})
	}
	if len(p.objects) > maxObjects || len(p.roots) > maxRoots || kind != "root" && len(names) > 1+maxFields {
		return fmt.Errorf("a scenario is limited to %d roots and %d objects, of %d fields each", maxRoots, maxObjects, maxFields)
	}
	return nil
}

func (s *Scenario) object(name string) int {
	return slices.IndexFunc(s.objects, func(o object) bool { return o.name == name })
}

func (p *parser) assignment(line string) error {
	parts := assignmentPattern.FindStringSubmatch(line)
	if parts == nil {
		return fmt.Errorf(`cannot read %q; write "x.f = y" or "r = y", where y is an object or nil`, line)
	}
	target, field, value := parts[2], parts[3], parts[5]
	s := statement{strings.TrimSpace(parts[1] + parts[4]), place{none, slices.Index(p.roots, target)}, p.object(value)}
	if field != "" {
		if s.holder = p.object(target); s.holder == none {
			return fmt.Errorf("there is no object %s", target)
		}
		s.index = slices.Index(p.objects[s.holder].fields, field)
	}
	switch {
	case s.index < 0 && field == "":
		return fmt.Errorf("there is no root %s", target)
	case s.index < 0:
		return fmt.Errorf("%s has no field %s", target, field)
	case s.value == none && (value != "nil" || parts[4] != ""):
		return fmt.Errorf("there is no object %s", value)
	case parts[4] != "" && field != "", parts[1] != "" && field == "":
		return errors.New("new and number are only for roots, and plain only for fields")
	case s.verb == "new" && (!p.inProgram || p.objects[s.value].kind != "new" || slices.Contains(p.made, s.value)):
		return fmt.Errorf(`the mutator can make an object once, if it is declared as in "new %s"`, value)
	case s.verb == "new":
		p.made = append(p.made, s.value)
	}
	if err := p.checkReach(s); err != nil {
		return err
	}
	p.conservative = p.conservative || s.verb == "number"
	p.edges.apply(s)
	return p.add(s)
}

// checkReach refuses a statement that no real mutator could run.
func (p *parser) checkReach(s statement) error {
	if p.afterAnything {
		return errors.New(`only "any" and "minor" can follow "any"`)
	}
	reached := p.edges.reached()
	for _, i := range []int{s.holder, s.value} {
		switch {
		case i == none || i == s.value && s.verb == "new":
		case p.objects[i].kind == "new" && !slices.Contains(p.made, i):
			return fmt.Errorf("%s has not been made yet", p.objects[i].name)
		case p.inProgram && !reached[i]:
			return fmt.Errorf("no root reaches %s here, so the mutator cannot use it", p.objects[i].name)
		}
	}
	return nil
}

func (p *parser) add(s statement) error {
	if !p.inProgram {
		p.setup = append(p.setup, s)
	} else if p.program = append(p.program, s); len(p.program) > maxStatements {
		return fmt.Errorf("the mutator is limited to %d steps", maxStatements)
	}
	return nil
}

// Bounds says how far a search of the scenario reaches.
func (s *Scenario) Bounds() string {
	var fields, free int
	for _, o := range s.objects {
		fields += len(o.fields)
	}
	for _, each := range s.program {
		if each.verb == "any" {
			free++
		}
	}
	text := fmt.Sprintf("%s, %s, %s, one cycle, %s", count(len(s.objects), "object"), count(fields, "field"),
		count(len(s.roots), "root"), count(len(s.program), "mutator step"))
	if free > 0 {
		text += fmt.Sprintf(" (%d of them any store)", free)
	}
	return text
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func (s *Scenario) placeName(p place) string {
	if p.holder == none {
		return s.roots[p.index]
	}
	return s.objects[p.holder].name + "." + s.objects[p.holder].fields[p.index]
}

func (s *Scenario) valueName(value int) string {
	if value == none {
		return "nil"
	}
	return s.objects[value].name
}

// A graph is the mutator's own idea of its heap, from which the collector's result is judged. Row 0
// has the roots. An entry is 0 for nil, and otherwise one more than an object, negated for a number.
type graph [1 + maxObjects][max(maxFields, maxRoots)]int8

func (g *graph) at(p place) (value int, isNumber bool) {
	entry := int(g[1+p.holder][p.index])
	return max(entry, -entry) - 1, entry < 0
}

func (g *graph) apply(s statement) {
	if g[1+s.holder][s.index] = int8(1 + s.value); s.verb == "number" {
		g[1+s.holder][s.index] *= -1
	}
}

func (g *graph) reached() (found [maxObjects]bool) {
	g.visit(0, &found)
	return found
}

func (g *graph) visit(row int8, found *[maxObjects]bool) {
	for _, entry := range g[row] {
		if entry > 0 && !found[entry-1] {
			found[entry-1] = true
			g.visit(entry, found)
		}
	}
}

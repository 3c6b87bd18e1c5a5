// When a statement reads a variable that one of its calls changes, and the order of its calls and receives.
package main

import "fmt"

type point struct{ x, y int }

func (p point) with(n int) int { return p.x*10 + n }

type count int

func (c count) with(n int) int { return int(c)*10 + n }

var (
	global int
	held   = new(point)
	buffer = []byte("0123")
	digits = []int{0, 1, 2, 3, 4, 5}
	points = []point{{}}
)

func set(n int) { global, held.x, buffer[1], points[0].x = n, n, byte('0'+n), n }

// change makes all of those 2, which were 1.
func change() int {
	set(2)
	return 0
}

func show(name string, values ...any) {
	fmt.Println(name, values)
	set(1)
}

func apply(f func(int) int, n int) int { return f(n) }

func receives() {
	c := make(chan int, 8)
	for i := range cap(c) {
		c <- i
	}
	next := func() int { return <-c }
	show("a receive before a call", <-c, next())
	show("in arithmetic", -<-c*10+next())
	show("in a literal", point{<-c, next()}, []int{<-c, next()})

	done := make(chan int)
	go func() { done <- change() }()
	show("a read beside a receive", global+<-done)
}

func slices() {
	show("a bound that is a variable", digits[global:change()+3])
	show("one that is a field", digits[held.x:change()+3])
	show("one that is worked out", "abcdef"[global-1:change()+3])
	show("a capacity's", len(digits[:held.x:change()+4]))
	show("a literal", append([]int{global}, change()))
	list := []int{1}
	show("copy", list[0]*10+copy(list, digits[2:]))
}

func keys() {
	show("a number", map[int]int{1: 1, 2: 2}[global]*10+change())
	show("a byte", map[byte]int{1: 1, 2: 2}[byte(global)]*10+change())
	show("a literal", map[point]int{{1, 0}: 1, {2, 0}: 2}[point{global, 0}]*10+change())
	show("a variable", map[point]int{{1, 0}: 1, {2, 0}: 2}[*held]*10+change())
	show("an interface", map[any]int{1: 1, 2: 2}[global]*10+change())
	byPoint, byText := map[point]int{}, map[string]int{}
	byPoint[point{global, 0}] = change()
	set(1)
	byText[string(buffer)] = change()
	show("assigned", byPoint, byText)
}

func conversions() {
	show("bytes", string(buffer), change())
	show("some bytes", append([]string(nil), string(buffer[1:]), fmt.Sprint(change())))
	show("a rune", string(rune('a'+global))+fmt.Sprint(change()))
	show("a receiver", held.with(change()))
	show("a method value", apply(count(global).with, change()))
}

func earlierStatements() {
	for _, p := range points {
		show("a range's value", p.with(change()))
	}
	text, list, p := string(buffer), []int{global}, *held
	show("variables", text, list, p.with(change()))
}

func main() {
	set(1)
	receives()
	slices()
	keys()
	conversions()
	earlierStatements()
}

package main

import (
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"unsafe"
)

type node struct {
	flag  bool
	value int64
	name  string
	next  *node
}

type twin struct {
	_     bool
	value uint64
	text  string
	other *twin
}

type words struct{ typ, data unsafe.Pointer }

func noescape(p unsafe.Pointer) unsafe.Pointer {
	x := uintptr(p)
	return unsafe.Pointer(x ^ 0)
}

//go:linkname now runtime.nanotime
func now() int64

func headers() {
	text := strings.Repeat("head", 2)
	var b []byte
	from, to := (*reflect.StringHeader)(unsafe.Pointer(&text)), (*reflect.SliceHeader)(unsafe.Pointer(&b))
	to.Data, to.Len, to.Cap = from.Data+2, from.Len-2, from.Len-2
	runtime.GC()
	fmt.Println(b, *(*string)(unsafe.Pointer(&b)), unsafe.String(&b[1], 3), unsafe.Slice(unsafe.StringData(text), 2))
}

func main() {
	n := &node{value: -1, name: strings.Repeat("n", 3), next: &node{value: 5}}
	fmt.Println(unsafe.Sizeof(*n), reflect.TypeOf(*n).Size(), unsafe.Offsetof(n.next), unsafe.Alignof(n.value), unsafe.Sizeof(any(nil)))
	t := (*twin)(unsafe.Pointer(n))
	name := (*string)(unsafe.Pointer(uintptr(unsafe.Pointer(n)) + unsafe.Offsetof(n.name)))
	hidden := (*node)(noescape(unsafe.Pointer(n.next)))
	var boxed any = n
	runtime.GC()
	fmt.Println(t.value, t.text, t.other.value, *name, hidden.value, (*node)((*words)(unsafe.Pointer(&boxed)).data).name)

	seen := map[uintptr]int64{}
	for at := n; at != nil; at = at.next {
		seen[uintptr(unsafe.Pointer(at))] = at.value
	}
	runtime.GC()
	fmt.Println(seen[uintptr(unsafe.Pointer(n.next))], seen[reflect.ValueOf(n).Pointer()], len(seen))

	numbers := []uint32{1, 2, 3, 4}
	*(*uint64)(unsafe.Add(unsafe.Pointer(&numbers[0]), 8)) = 7<<32 | 6
	f := 1.5
	fmt.Println(numbers, (*[1 << 28]byte)(unsafe.Pointer(&numbers[1]))[:4:4], *(*uint64)(unsafe.Pointer(&f)), now() > 0)
	headers()

	// The number is all that is left of the object, until it is a pointer again.
	total := 0
	for i := range 3000 {
		total += *(*int)(unsafe.Pointer(reflect.ValueOf(new(i)).Pointer()))
	}
	fmt.Println(total)
}

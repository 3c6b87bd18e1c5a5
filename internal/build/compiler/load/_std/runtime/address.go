//go:build full

package runtime

import (
	"internal/mirror"
	"internal/stack"
	"internal/wasi"
	"internal/watch"
	"strconv"
	"unsafe"
)

// An object moves, so one whose address is wanted as a number is given a range of numbers that no
// other will ever have. As in Go, the number does not keep it alive.
//
// A program with imports or exports of its own may hand the number to its host. There the object is
// pinned instead, for good, and the number is its real address.

// A placement is the range of one object.
type placement struct {
	address  uintptr
	size     uint32
	identity uint32
	weak     *mirror.Object
	// next has the same identity hash.
	next *placement
}

var (
	// placements is in the order of their addresses.
	placements  []*placement
	byIdentity  map[uint32]*placement
	nextAddress uintptr = 0xc0_0000_0000
	// sweepAt is how many placements there may be before the dead ones are dropped.
	sweepAt int
)

//go:wasmimport wasmgc size_of
func sizeOf(*mirror.Object) uint32

//go:wasmimport wasmgc layout_of
func layoutNumber(*mirror.Object) uint32

func addressOf(p unsafe.Pointer) uintptr {
	if base, offset := mirror.Bits(p); !mirror.InHeap(p) {
		return uintptr(base + offset)
	}
	object, offset := mirror.Split(p)
	identity := mirror.Identity(unsafe.Pointer(object))
	at := byIdentity[identity]
	for at != nil && watch.Key(at.weak) != object {
		at = at.next
	}
	if at == nil {
		at = place(object, identity)
	}
	return at.address + uintptr(int32(offset))
}

func place(object *mirror.Object, identity uint32) *placement {
	if len(placements) >= sweepAt {
		sweepPlacements()
	}
	at := &placement{nextAddress, sizeOf(object), identity, watch.NewWeak(object, nil), byIdentity[identity]}
	if nextAddress += uintptr(at.size)&^15 + 32; mirror.Pins() {
		pin(object)
		address, _ := mirror.Bits(unsafe.Pointer(object))
		at.address = uintptr(address)
	}
	i := placementsUpTo(at.address)
	placements = append(placements, nil)
	copy(placements[i+1:], placements[i:])
	placements[i], byIdentity[identity] = at, at
	KeepAlive(object) // the caller may have no other reference, and turn the number straight back into one
	return at
}

func sweepPlacements() {
	var live []*placement
	byIdentity = map[uint32]*placement{}
	for _, at := range placements {
		if watch.Key(at.weak) != nil {
			live, at.next, byIdentity[at.identity] = append(live, at), byIdentity[at.identity], at
		}
	}
	placements, sweepAt = live, 2*len(live)+1024
}

// placementsUpTo counts those that start at or below an address.
func placementsUpTo(address uintptr) (n int) {
	for above := len(placements); n < above; {
		if middle := (n + above) / 2; placements[middle].address <= address {
			n = middle + 1
		} else {
			above = middle
		}
	}
	return n
}

// pointerAt undoes addressOf. A small number that is no address becomes a pointer from 1, which the collector ignores.
func pointerAt(at *site, address uintptr) unsafe.Pointer {
	if n := placementsUpTo(address); n > 0 && address-placements[n-1].address <= uintptr(placements[n-1].size) {
		if object := watch.Key(placements[n-1].weak); object != nil {
			return mirror.Join(object, uint32(address-placements[n-1].address))
		}
	}
	switch {
	case address == 0:
		return nil
	case address >= 1<<32:
		refuse(at, "0x"+strconv.FormatUint(uint64(address), 16)+" becomes a pointer, and is not the address of a live object")
	}
	return mirror.Outside(1, uint32(address)-1)
}

// refuse ends the program at a use of unsafe that cannot work here.
func refuse(at *site, reason string) {
	stack.PrintFatal("this use of unsafe is not supported: " + reason)
	stack.PrintHeading()
	printSite(at)
	wasi.Exit(2)
}

// Package contract is what the heap agrees with the code that the linker puts in a guest. Guests
// are linked as they are loaded, so all of it is free to change, and none of it is public.
package contract

// Constants of the in-line paths.
const (
	// HeaderTag plus a layout is the second word of a new object's header. The
	// first is the payload size.
	HeaderTag uint32 = 0xb1000002
	// MaxInlineSize is the largest payload that may be allocated in line.
	MaxInlineSize = 8<<10 - 8
	// LogEntrySize is the size of a log entry: the object, the slot, the old
	// value and the new one.
	LogEntrySize = 16
	// An entry for a copy has the object, the address of the first byte plus LoggedCopy, and the size.
	LoggedCopy = 1
	// MaxInlineCopy is the most bytes that may be copied in line.
	MaxInlineCopy = 4 << 10
	// The hint for a word r is byte number r / YoungHintSpan & YoungHintMask. No two addresses of the memory that
	// are in different spans share one.
	YoungHintSpan = 32 << 10
	// Every object that a guest can hold has these upper four bits in the last byte of its header.
	MarkNibble = 0xb
	// The read barrier's table has a byte for each EmptyingSpan bytes of memory.
	EmptyingSpan = 32 << 10
	// MovedMark is the last byte of the header of an object that has been copied. The first word is then the copy.
	MovedMark = 0xae
)

// A hint other than 0 says which objects in its span are young.
const (
	SomeYoung = 1
	AllYoung  = 2
)

// A conservative guest has a byte for each CardSize bytes of memory, and sets it to CardDirty
// whenever it writes there.
const (
	CardSize  = 512
	CardDirty = 7
)

// Poison fills freed objects when the heap is verified. It is not a reference, and is an
// address that few memories reach.
const Poison = 0xdeadbeef

// FastPath is the state that in-line code works on. The guest keeps a copy,
// and advances Alloc, Stack and Log in it. The host reports those with
// Advance before any other call, and refreshes the copy afterwards.
type FastPath struct {
	// An object that fits between Alloc and AllocLimit, with a layout below
	// Layouts, may be allocated by writing its header and advancing Alloc.
	Alloc, AllocLimit uint32
	Layouts           uint32

	// Stack is the top of the shadow stack. It may be moved to any word from
	// StackBase up to, and not including, StackLimit. New words must be zeroed. With fibers,
	// threads or a frame window, a frame outside those is no error, and the host must be asked.
	Stack, StackBase, StackLimit uint32

	// A store into an object less than QuietSize bytes above QuietStart needs no
	// barrier. Any other must be followed by an entry at Log if either
	//
	//   - Marking is not 0, unless the old value is 0 and the new one is 0 or lies
	//     between AllocStart and Alloc; or
	//   - the new value's hint, in the table at YoungHints, is not 0, unless the object lies between AllocStart
	//     and Alloc. While Marking is 0, a hint of AllYoung for the object excuses it too. So does one for an
	//     old value that is not tagged, if the guest has no threads.
	//
	// A guest with no threads and no read barrier may copy whole words into an object with no barrier, if it is quiet or its
	// hint excuses it. Otherwise it may if LogsCopies is not 0, and it logs the copy.
	//
	// When Log reaches LogLimit, the host must be called.
	Filter
	AllocStart                uint32
	YoungHints, YoungHintMask uint32
	Log, LogLimit             uint32

	// No object lies below HeapStart.
	HeapStart uint32

	// The read barrier returns a word as it is unless it is below EmptyingEnd, is a multiple of 8, and has a
	// byte other than 0 in the table at Emptying. Then it reads the 8 bytes before that address with one load,
	// and returns the copy if they have MovedMark. Otherwise the host must be asked.
	EmptyingEnd, Emptying uint32
}

// A Filter is a collector's part of a [FastPath].
type Filter struct {
	QuietStart, QuietSize uint32
	Marking, LogsCopies   uint32
}

package reserve

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

func address(b []byte) uintptr { return uintptr(unsafe.Pointer(&b[0])) }

func reserve(size int) ([]byte, error) {
	addr, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE, windows.PAGE_NOACCESS)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*byte)(unsafe.Add(nil, addr)), size), nil
}

func commit(b []byte) error {
	_, err := windows.VirtualAlloc(address(b), uintptr(len(b)), windows.MEM_COMMIT, windows.PAGE_READWRITE)
	return err
}

// discard leaves the pages committed, so that the guest can never fault on
// them, and asks Windows to take the zeroed pages out of the working set.
func discard(b []byte) error {
	clear(b)
	// Unlocking pages that are not locked trims them, and then reports an error.
	_ = windows.VirtualUnlock(address(b), uintptr(len(b)))
	return nil
}

func free(b []byte) error { return windows.VirtualFree(address(b), 0, windows.MEM_RELEASE) }

package reserve

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// populatable returns a region with size bytes committed, and room for as many more.
func populatable(t *testing.T, size uint64) (*Region, []byte) {
	region, err := New(2 * size)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = region.Free() })
	pages, _ := region.Commit(size)
	if err := unix.Madvise(pages[:1], unix.MADV_POPULATE_WRITE); err != nil {
		t.Skip("this kernel cannot populate pages: ", err)
	}
	return region, pages
}

func TestPopulatedPagesAreResidentAndUnchanged(t *testing.T) {
	const size = 1 << 20
	_, pages := populatable(t, size)
	pages[7] = 42
	var p Populator
	p.Start(pages)
	p.Wait()
	if !isResident(t, pages[size-os.Getpagesize():]) || pages[7] != 42 || pages[size-1] != 0 {
		t.Fatalf("the last page is not resident, or the bytes are %d and %d", pages[7], pages[size-1])
	}
}

// isResident reports whether the first of some pages is.
func isResident(t *testing.T, pages []byte) bool {
	var state [1]byte
	if _, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&pages[0])), 1, uintptr(unsafe.Pointer(&state[0]))); errno != 0 {
		t.Fatal(errno)
	}
	return state[0]&1 != 0
}

func TestAnticipatingLeavesAloneWhatTheGuestIsAboutToUse(t *testing.T) {
	const step, size = 1 << 20, 8 << 20
	for huge, ahead := range map[bool]int{false: size, true: size + hugePage} {
		region, pages := populatable(t, size)
		region.Anticipate(size-2*step, size, huge)
		region.ahead.populator.Wait()
		if guests, next := isResident(t, pages[size-2*step:]), isResident(t, region.all[ahead:]); guests || !next {
			t.Errorf("huge %t: the guest's page is resident: %t; the one ahead: %t", huge, guests, next)
		}
	}
}

func TestAnticipatingKeepsWhatIsThereAndStaysInTheRegion(t *testing.T) {
	const limit = 5<<20 + 64<<10
	for _, huge := range []bool{false, true} {
		region, err := New(limit)
		if err != nil {
			t.Fatal(err)
		}
		for size := 64 << 10; size <= limit; size += 1 << 20 {
			pages, _ := region.Commit(uint64(size))
			pages[size-1] = 42
			region.Anticipate(size-64<<10, size, huge)
			region.ahead.populator.Wait()
			if region.Release(size, 0, 32<<10, false); len(pages) != size || pages[size-1] != 42 || pages[64<<10-1] != 42 || region.ahead.resident > size {
				t.Fatalf("huge %t: %d bytes of %d end with %d, and %d are resident", huge, len(pages), size, pages[size-1], region.ahead.resident)
			}
		}
		if err := region.Free(); err != nil {
			t.Fatal(err)
		}
	}
}

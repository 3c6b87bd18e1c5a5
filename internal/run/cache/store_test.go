package cache

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/internal/run/link"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func (s *Store) putNow(key Key, content []byte) {
	s.Put(key, content)
	s.Wait()
}

func (s *Store) has(key Key) bool {
	_, ok := s.Get(key)
	return ok
}

func TestAnyDamageMakesAnEntryAMiss(t *testing.T) {
	s := Open(t.TempDir())
	key, other := s.Key("test", 1), s.Key("test", 2)
	s.putNow(key, []byte("some code"))
	whole, err := os.ReadFile(s.path(key))
	must(t, err, os.WriteFile(s.path(other), whole, 0o600))
	if content, _ := s.Get(key); string(content) != "some code" || s.has(other) {
		t.Fatalf("got %q; under another name: %v", content, s.has(other))
	}
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{flipped, whole[:i], append(bytes.Clone(whole), 0)} {
			if must(t, os.WriteFile(s.path(key), damaged, 0o600)); s.has(key) {
				t.Fatalf("took %q", damaged)
			}
		}
	}
}

func TestTheLeastRecentlyUsedGoFirstAndOtherFilesStay(t *testing.T) {
	s := Open(t.TempDir())
	s.limit = 64 * block
	mine, lost, long := filepath.Join(s.dir, "notes.entry"), s.path(s.Key("lost"))+partialSuffix, time.Now().Add(-2*abandoned)
	must(t, os.WriteFile(mine, nil, 0o600), os.WriteFile(lost, nil, 0o600), os.Chtimes(mine, long, long), os.Chtimes(lost, long, long))
	for i := range 100 {
		s.putNow(s.Key("test", i), make([]byte, block))
		must(t, os.Chtimes(s.path(s.Key("test", i)), long, long.Add(time.Duration(i)*time.Second)))
		if files, _ := filepath.Glob(filepath.Join(s.dir, "*"+entrySuffix)); !s.has(s.Key("test", 0)) || int64(len(files)-1)*2*block > s.limit {
			t.Fatalf("after %d: %d files, or the one in use has gone", i, len(files))
		}
	}
	s.putNow(s.Key("huge"), make([]byte, s.limit/4))
	_, mineErr := os.Stat(mine)
	_, lostErr := os.Stat(lost)
	if got := []bool{s.has(s.Key("test", 80)), mineErr == nil, !s.has(s.Key("test", 50)), lostErr != nil, !s.has(s.Key("huge"))}; !reflect.DeepEqual(got, []bool{true, true, true, true, true}) {
		t.Fatal(got)
	}
}

func TestStoresInOneFolderSeeOnlyWholeEntries(t *testing.T) {
	dir := t.TempDir()
	var runs sync.WaitGroup
	for range 4 {
		runs.Go(func() {
			s := Open(dir)
			s.limit = 16 * block
			for i := range 200 {
				key, want := s.Key("test", i%10), bytes.Repeat([]byte{byte(i % 10)}, 2*block)
				s.Put(key, want)
				if got, ok := s.Get(key); ok && !bytes.Equal(got, want) {
					t.Errorf("entry %d is wrong", i)
				}
				s.Wait()
			}
		})
	}
	runs.Wait()
}

func TestAProgramIsKnownByItsBuildID(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("elsewhere the C linker may put it further in")
	}
	self, err := os.ReadFile("/proc/self/exe")
	must(t, err)
	if id := buildID(self[:32<<10]); id == "" || !bytes.Contains(Open(t.TempDir()).program, []byte(id)) {
		t.Fatalf("found %q", id)
	}
}

func TestALinkedModuleComesBackWhole(t *testing.T) {
	s := Open(t.TempDir())
	for _, name := range []string{"hello", "lisp", "splay"} {
		for _, options := range []link.Options{{ForWazero: true}, {NoInline: true}} {
			binary, err := guests.Binary(name)
			must(t, err)
			want, err := Link(With(t.Context(), s), binary, options)
			must(t, err)
			s.Wait()
			if got, ok := getValue[link.Linked](s, s.Key("linked", binary, options)); !ok || !reflect.DeepEqual(&got, want) {
				_, err := encode(*want)
				t.Errorf("%s with %+v: found: %v; %v", name, options, ok, err)
			}
		}
	}
}

func TestWhatIsNotPlainDataIsRefused(t *testing.T) {
	type ring struct{ next *ring }
	r := &ring{}
	r.next = r
	for _, value := range []any{r, struct{ f func() }{}, []any{1}} {
		if _, err := encode(value); err == nil {
			t.Errorf("took a %T", value)
		}
	}
}

func TestWazeroKeepsItsCodeInTheStore(t *testing.T) {
	s := Open(t.TempDir())
	binary, err := guests.Binary("hello")
	must(t, err)
	compile := func() os.FileInfo {
		r := wazero.NewRuntimeWithConfig(t.Context(), s.ForWazero(wazero.NewRuntimeConfigCompiler()))
		_, err := r.CompileModule(t.Context(), binary)
		must(t, err, r.Close(t.Context()))
		s.Wait()
		files, _ := filepath.Glob(filepath.Join(s.dir, "*"+entrySuffix))
		if len(files) != 1 {
			t.Fatal(files)
		}
		info, err := os.Stat(files[0])
		must(t, err)
		return info
	}
	if first, second := compile(), compile(); !os.SameFile(first, second) {
		t.Fatal("it was compiled again")
	}
}

func TestOnlyAMissOrALargeEntryMeansWork(t *testing.T) {
	s, works := Open(t.TempDir()), false
	s.OnWork = func() { works = true }
	s.putNow(s.Key("test", "small"), make([]byte, largeEntry))
	s.putNow(s.Key("test", "large"), make([]byte, largeEntry+1))
	for _, name := range []string{"small", "large", "missing"} {
		works = false
		if s.Get(s.Key("test", name)); works != (name != "small") {
			t.Errorf("a %s entry: %t", name, works)
		}
	}
}

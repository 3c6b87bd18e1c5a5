package load

import (
	"embed"
	"errors"
	"fmt"
	"go/build"
	"go/token"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

//go:embed _std _overlay
var ours embed.FS

// goroot returns the Go installation, or "" if there is none.
var goroot = sync.OnceValue(func() string {
	usable := func(dir string) bool {
		_, err := os.Stat(filepath.Join(dir, "src", "strings"))
		return dir != "" && err == nil
	}
	if dir := build.Default.GOROOT; usable(dir) { // $GOROOT, or where this program was built
		return dir
	}
	out, err := exec.Command("go", "env", "GOROOT").Output()
	if dir := strings.TrimSpace(string(out)); err == nil && usable(dir) {
		return dir
	}
	return ""
})

var (
	// onlyFull lists the packages, and whole trees, that need the full library.
	onlyFull = []string{"reflect", "syscall", "net", "os", "runtime", "plugin", "testing", "embed", "time", "unique"}
	// onlyThin lists those of our packages in whose place the full library has Go's.
	onlyThin = []string{"errors", "fmt", "io", "os", "strconv", "time", "internal/abi", "internal/reflectlite"}

	errNeedsFull = errors.New("is compiled from a Go installation, and none was found; install Go or set GOROOT")
)

// resolve returns the path of the package that an import means.
func (l *loader) resolve(path string, importer *pkg) string {
	switch {
	case !importer.origin.IsUser() && importer.path != "main" && strings.HasPrefix(path, "golang.org/x/"): // a main of ours runs tests
		return "vendor/" + path
	case l.full && importer.path == "runtime" && path == "strconv": // Go's imports runtime, through errors
		return "internal/strconv"
	}
	return path
}

// importPackage returns the parsed package, or nil after reporting why not.
// at is the place in the user's source that leads to it.
func (l *loader) importPackage(path string, importer *pkg, at token.Pos) *pkg {
	switch path = l.resolve(path, importer); {
	case path == "unsafe" && importer.origin.IsUser() && !l.full:
		l.errorf(at, "package unsafe needs the standard library, which %v", errNeedsFull)
		return nil
	case path == "unsafe":
		return nil
	case path == "C":
		l.errorf(at, "cgo is not supported")
		return nil
	case importer.origin.IsUser() && !l.mayImport(importer, path):
		l.errorf(at, "use of internal package %s not allowed", path)
		return nil
	}
	return l.loadPackage(path, importer, at)
}

// loadPackage is importPackage without the rules of who may import what.
func (l *loader) loadPackage(path string, importer *pkg, at token.Pos) *pkg {
	p, known := l.packages[path]
	if !known {
		var err error
		if p, err = l.readPackage(path, importer); err == nil {
			p.importedAt = at
		} else if importer.origin.IsUser() {
			l.errorf(at, "%v", err)
		} else {
			l.errorf(at, "this needs package %s, and through it package %s: %v", importer.path, path, err)
		}
		l.packages[path] = p
	}
	return p
}

func (l *loader) mayImport(importer *pkg, path string) bool {
	i := strings.LastIndex("/"+path+"/", "/internal/")
	if i <= 0 {
		return i < 0 && path != "main" && !strings.HasPrefix(path, "vendor/")
	}
	parent := path[:i]
	return strings.HasPrefix(strings.TrimSuffix(importer.path, "_test")+"/", parent) || importer.path == "main" && l.module.has(path)
}

func (l *loader) readPackage(path string, importer *pkg) (*pkg, error) {
	if !fs.ValidPath(path) || path == "." {
		return nil, fmt.Errorf("invalid import path %q; import a package of the same module by its full path", path)
	}
	p, err := l.locate(path, importer)
	if err != nil {
		return nil, err
	}
	sources, err := l.readFolder(p.folder(), isCode)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("package %s is not in the standard library or in this module", path)
	} else if err != nil {
		return nil, fmt.Errorf("package %s: %w", path, err)
	}
	faults := len(l.errors)
	if p.files = l.parse(sources, p.origin); len(l.errors) > faults {
		p.files = nil
	} else if p.origin == FromGOROOT && (l.full || path == overlaidInThin) {
		err = l.applyOverlay(p)
	}
	return p, err
}

// locate returns a package that has no files yet.
func (l *loader) locate(path string, importer *pkg) (*pkg, error) {
	first, _, _ := strings.Cut(path, "/")
	standard := filepath.Join(goroot(), "src", path)
	switch {
	case isOurs(path) && (!l.full || !slices.Contains(onlyThin, path)):
		return &pkg{path: path, origin: FromStd}, nil
	case importer.origin.IsUser() && l.isInModule(path):
		return &pkg{path: path, dir: l.module.dirOf(path), goVersion: l.module.goVersion}, nil
	case importer.origin.IsUser() && (strings.Contains(first, ".") || goroot() != "" && l.module.path != "" && !exists(standard)):
		return l.askGo(path, importer)
	case goroot() == "" || !l.full && slices.Contains(onlyFull, first):
		return nil, fmt.Errorf("package %s %w", path, errNeedsFull)
	}
	return &pkg{path: path, origin: FromGOROOT, dir: standard}, nil
}

func isOurs(path string) bool {
	entries, _ := fs.ReadDir(ours, "_std/"+path)
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return !e.IsDir() })
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (p *pkg) folder() folder {
	if p.origin == FromStd {
		return builtIn("_std", p.path)
	}
	return onDisk(p.dir)
}

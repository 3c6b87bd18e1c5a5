package cache

import (
	"crypto/sha256"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// A module is kept with the state of each path that its build looked at, and is good while they all
// hold. But the paths are known only after the build, and a state that is seen then need not be the
// one that was built from. So it counts only if it was also seen before the build, or if the path
// has not changed since well before. Otherwise the paths are kept with no module, since each build
// first looks at those of the last.

// Inputs is what a build has looked at.
type Inputs struct {
	// Paths has files, folders that were listed, and names that may not exist. They may be relative.
	Paths []string
	// Environment has names of variables.
	Environment []string
}

// A record is the entry for a build.
type record struct {
	paths  []string
	states []state
	// variables has the names, and values a digest, as they may be secret.
	variables []string
	values    [sha256.Size]byte
	// module is nil if an input may have changed during the build.
	module []byte
}

// Build returns what build last returned for this key in this working folder, if none of its
// inputs has changed, and otherwise calls it. likely has paths that it may look at: naming those
// that were written a moment ago lets their first build be kept.
func (s *Store) Build(key Key, likely func() []string, build func() ([]byte, Inputs, error)) ([]byte, error) {
	here, err := os.Getwd()
	if s == nil || err != nil {
		module, _, err := build()
		return module, err
	}
	key = s.Key("built", key, here)
	last, _ := getValue[record](s, key)
	if last.holds() {
		return last.module, nil
	}
	s.noteWork()
	w := watch{here: here, before: map[string]state{}, steady: map[string]bool{}, began: time.Now()}
	w.look(append(likely(), last.paths...))
	module, inputs, err := build()
	if err == nil {
		s.putLater(key, func() ([]byte, error) { return encode(w.record(module, inputs)) })
	}
	return module, err
}

func (r record) holds() bool {
	if r.module == nil || r.values != valuesOf(r.variables) {
		return false
	}
	for i, path := range r.paths {
		if !r.states[i].holds(path) {
			return false
		}
	}
	return true
}

func valuesOf(variables []string) [sha256.Size]byte {
	var values []byte
	for _, name := range variables {
		if value, set := os.LookupEnv(name); set {
			values = append(values, name+"="+value+"\x00"...)
		}
	}
	return sha256.Sum256(values)
}

// A watch is on one build.
type watch struct {
	here  string
	began time.Time
	// before has states from before it, and steady the answers of isSteady. Both are by absolute path.
	before map[string]state
	steady map[string]bool
}

func (w watch) absolute(path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(w.here, path)
}

func (w watch) look(paths []string) {
	for _, path := range paths {
		if s, err := observe(path); err == nil {
			w.before[w.absolute(path)] = s
		}
	}
}

func (w watch) record(module []byte, inputs Inputs) record {
	r := record{paths: slices.Compact(slices.Sorted(slices.Values(inputs.Paths))), variables: inputs.Environment, values: valuesOf(inputs.Environment)}
	for _, path := range r.paths {
		s, err := observe(path)
		if err != nil || !w.wasBuiltFrom(path, s) {
			return record{paths: r.paths}
		}
		r.states = append(r.states, s)
	}
	r.module = module
	return r
}

// wasBuiltFrom reports whether a path has been in its present state since the build began.
func (w watch) wasBuiltFrom(path string, now state) bool {
	if before, seen := w.before[w.absolute(path)]; seen {
		// A file with a new stamp may have been changed and changed back. A folder gets one when an editor only passes through.
		same := before.stamp == now.stamp || now.stamp.mode.IsDir() && before.stamp.inode == now.stamp.inode
		return same && before.holds(path)
	} else if !w.isSteady(w.absolute(path)) {
		return false
	} else if !now.missing() {
		return now.stamp.settledBy(w.began)
	}
	// Had it been removed, its folder would have changed.
	for dir := filepath.Dir(w.absolute(path)); ; dir = filepath.Dir(dir) {
		if info, err := os.Stat(dir); !isMissing(err) || dir == filepath.Dir(dir) {
			return err == nil && stampOf(info).settledBy(w.began)
		}
	}
}

// isSteady reports whether no link or folder on the way to a path has been put there during the build.
func (w watch) isSteady(path string) bool {
	steady, known := w.steady[path]
	if known {
		return steady
	}
	if steady = path == filepath.Dir(path) || w.isSteady(filepath.Dir(path)); steady {
		if info, err := os.Lstat(path); err == nil {
			// A change to a folder's list sets both its times. Moving it sets only one.
			s := stampOf(info)
			steady = s.settledBy(w.began) || info.Mode()&fs.ModeSymlink == 0 && (s.changed == s.modified || s.inode == 0)
		}
	}
	w.steady[path] = steady
	return steady
}

// Package play serves the playground: a page on which to run guests, watch the collector and step
// through it. The page is in web, and is served as it is.
package play

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
)

//go:embed web
var web embed.FS

// Limits bounds what the page can ask for.
type Limits struct {
	Source, Output int
	Heap           uint64
	// Time is for each compilation, run or search, and Parallel is how many there can be at once.
	Time     time.Duration
	Parallel int
}

// DefaultLimits are those of "wasmgc play".
var DefaultLimits = Limits{Source: 128 << 10, Output: 1 << 20, Heap: 256 << 20, Time: 30 * time.Second, Parallel: 2}

// Compiler compiles one Go file. Its error has a line for each fault, as in "prog.go:3:7: message".
type Compiler func(ctx context.Context, source []byte) ([]byte, error)

type server struct {
	offered *catalogue.Catalogue
	compile Compiler
	limits  Limits
	slots   chan struct{}
}

// Handler returns the playground.
func Handler(offered *catalogue.Catalogue, compile Compiler, limits Limits) http.Handler {
	s, mux := &server{offered, compile, limits, make(chan struct{}, limits.Parallel)}, http.NewServeMux()
	files, _ := fs.Sub(web, "web")
	// Some systems' tables have this wrong, and a browser then refuses the modules.
	_ = mime.AddExtensionType(".js", "text/javascript")
	mux.Handle("GET /", http.FileServerFS(files))
	mux.HandleFunc("GET /page/guests", listGuests)
	mux.HandleFunc("GET /page/catalogue", s.listChoices)
	mux.HandleFunc("GET /page/lessons", s.listLessons)
	mux.HandleFunc("GET /page/languages", listLanguages)
	mux.HandleFunc("POST /page/code", limited(s, s.showCode))
	sweeps := &sweeper{server: s}
	mux.HandleFunc("POST /page/sweep", limited(s, sweeps.sweep))
	mux.HandleFunc("POST /page/sweep/{name}/stop", sweeps.stop)
	mux.HandleFunc("POST /page/run", limited(s, s.run))
	mux.HandleFunc("POST /page/explore", limited(s, s.explore))
	mux.HandleFunc("POST /page/objects", limited(s, s.listObjects))
	mux.HandleFunc("GET /page/collectors", s.listCollectors)
	mux.HandleFunc("POST /page/collect", limited(s, s.collect))
	return local(mux)
}

// local refuses what another site could make a browser send, directly or by rebinding its own name.
func local(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			name = r.Host
		}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-cache")
		switch origin := r.Header.Get("Origin"); {
		case !slices.Contains([]string{"localhost", "127.0.0.1", "::1"}, name):
			http.Error(w, "The playground answers only to localhost and 127.0.0.1.", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host:
			http.Error(w, "The playground answers only its own page.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// limited reads a request's JSON, and gives handle a slot.
func limited[T any](s *server, handle func(ctx context.Context, w http.ResponseWriter, request T)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var request T
		if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
			http.Error(w, "The request must be JSON.", http.StatusUnsupportedMediaType)
			return
		}
		// A byte of source takes at most six in JSON.
		err := json.NewDecoder(http.MaxBytesReader(w, r.Body, int64(8*s.limits.Source))).Decode(&request)
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			s.refuseSize(w)
			return
		} else if err != nil {
			http.Error(w, "The request cannot be read: "+err.Error(), http.StatusBadRequest)
			return
		}
		select {
		case s.slots <- struct{}{}:
			defer func() { <-s.slots }()
			handle(r.Context(), w, request)
		case <-time.After(time.Second): // a run that has just been stopped needs a moment
			http.Error(w, fmt.Sprintf("The playground does %d things at once at most; stop one first.", s.limits.Parallel), http.StatusTooManyRequests)
		}
	}
}

func (s *server) refuseSize(w http.ResponseWriter) {
	http.Error(w, fmt.Sprintf("The source is over the limit of %d KiB.", s.limits.Source>>10), http.StatusRequestEntityTooLarge)
}

func (s *server) withDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, s.limits.Time, fmt.Errorf("stopped at the limit of %v", s.limits.Time))
}

func reply(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // it fails only if no one is listening
}

// listChoices has the options of each select, by its name, and what each preset sets.
func (s *server) listChoices(w http.ResponseWriter, _ *http.Request) {
	presets := map[string]map[string]string{}
	for _, name := range s.offered.Presets.Labels().Names() {
		p := s.offered.Presets.Get(name)
		presets[name] = map[string]string{"mark": p.Mark, "young": p.Young, "barrier": p.Barrier, "defrag": p.Defrag, "sizer": p.Sizer}
	}
	reply(w, map[string]any{
		"collector": s.offered.Collectors(), "sizer": s.offered.Sizers.Labels(), "defrag": s.offered.Defrags.Labels(), "presets": presets,
		"mark": s.offered.Marks.Labels(), "young": s.offered.Youngs.Labels(), "barrier": s.offered.Barriers.Labels(),
	})
}

func listGuests(w http.ResponseWriter, _ *http.Request) {
	var list []map[string]string
	for _, g := range guests.List() {
		if source := guests.GoSource(g.Name); source != nil {
			list = append(list, map[string]string{"name": g.Name, "args": g.Args, "summary": g.Summary, "source": string(source)})
		}
	}
	reply(w, list)
}

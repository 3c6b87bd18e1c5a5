package play

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compileHere(_ context.Context, source []byte) ([]byte, error) {
	return compiler.Source("prog.go", source)
}

func serve(t *testing.T, limits Limits) *httptest.Server {
	server := httptest.NewServer(Handler(catalogue.BuiltIn(), compileHere, limits))
	t.Cleanup(server.Close)
	return server
}

func post(t *testing.T, server *httptest.Server, body string, change func(*http.Request)) *http.Response {
	text, _ := json.Marshal(map[string]any{
		"source":  "package main\n" + body,
		"configs": []any{map[string]string{"mark": "concurrent", "young": "copying", "barrier": "dijkstra"}},
	})
	request, _ := http.NewRequest(http.MethodPost, server.URL+"/page/run", bytes.NewReader(text))
	if request.Header.Set("Content-Type", "application/json"); change != nil {
		change(request)
	}
	response, err := server.Client().Do(request)
	must(t, err)
	t.Cleanup(func() { response.Body.Close() })
	return response
}

func TestRequestsFromElsewhereAreRefused(t *testing.T) {
	server := serve(t, DefaultLimits)
	for i, c := range []struct {
		status int
		change func(*http.Request)
	}{
		{http.StatusOK, func(r *http.Request) { r.Header.Set("Origin", server.URL) }},
		{http.StatusOK, func(r *http.Request) { r.Host = "localhost:1" }},
		{http.StatusForbidden, func(r *http.Request) { r.Host = "localhost.example" }},
		{http.StatusForbidden, func(r *http.Request) { r.Header.Set("Origin", "http://127.0.0.1:1") }},
		{http.StatusForbidden, func(r *http.Request) { r.Header.Set("Origin", "null") }},
		{http.StatusUnsupportedMediaType, func(r *http.Request) { r.Header.Set("Content-Type", "text/plain") }},
	} {
		if got := post(t, server, "func main() {}", c.change).StatusCode; got != c.status {
			t.Errorf("request %d: status %d, want %d", i, got, c.status)
		}
	}
}

func TestConfigurationsAreChecked(t *testing.T) {
	server := serve(t, DefaultLimits)
	for configs, want := range map[string]string{
		`{"mark": "never", "young": "none", "barrier": "satb"}`: `"end":"finished"`,
		`{"collector": "marksweep", "sizer": "default"}`:        `"end":"finished"`,
		`{"collector": "throughput", "heap": 4194304}`:          `"end":"finished"`,
		`{"collector": "marksweep", "barrier": "satb"}`:         "marksweep has no choice of",
		`{"collector": "quick"}`:                                `there is no collector "quick"`,
		`{"mark": "quick"}`:                                     `there is no marking mode "quick"`,
		`{"young": "quick"}`:                                    `there is no young generation "quick"`,
		`{"barrier": "quick"}`:                                  `there is no barrier "quick"`,
		`{"sizer": "quick"}`:                                    `there is no sizer "quick"`,
		`{}, {}, {}`:                                            "there are 3",
	} {
		response, err := server.Client().Post(server.URL+"/page/run", "application/json",
			strings.NewReader(`{"source": "package main\nfunc main() {}", "configs": [`+configs+`]}`))
		must(t, err)
		text, err := io.ReadAll(response.Body)
		must(t, errors.Join(err, response.Body.Close()))
		if refused := !strings.Contains(want, "finished"); !strings.Contains(string(text), want) || refused != (response.StatusCode == http.StatusBadRequest) {
			t.Errorf("%s: status %d, %s", configs, response.StatusCode, text)
		}
	}
}

func TestRunsAreLimited(t *testing.T) {
	limits := Limits{Source: 1 << 10, Output: 100, Heap: 1 << 20, Time: time.Minute, Parallel: 1}
	end := func(server *httptest.Server, body, want string) (printed int) {
		var u update
		for decoder := json.NewDecoder(post(t, server, body, nil).Body); u.End == ""; printed += len(u.Output) {
			u = update{}
			must(t, decoder.Decode(&u))
		}
		if !strings.Contains(u.End, want) || !u.Failed {
			t.Errorf("%s: it ended with %q", body, u.End)
		}
		return printed
	}
	server := serve(t, limits)
	end(server, "var kept []byte; func main() { kept = make([]byte, 2<<20) }", "the heap limit is 1.0 MiB")
	if printed := end(server, `func main() { for { print("abcdefg") } }`, "limit of 100 B of output"); printed != 100 {
		t.Errorf("%d bytes were printed", printed)
	}
	for _, size := range []int{1 << 10, 1 << 14} {
		if got := post(t, server, strings.Repeat(" ", size), nil).StatusCode; got != http.StatusRequestEntityTooLarge {
			t.Errorf("a large source: status %d", got)
		}
	}
	endless := post(t, server, "func main() { for {} }", nil)
	refused := post(t, server, "func main() {}", nil)
	if text, _ := io.ReadAll(refused.Body); refused.StatusCode != http.StatusTooManyRequests {
		t.Errorf("a second run: %s", text)
	}
	endless.Body.Close()
	limits.Time = time.Second
	end(serve(t, limits), "func main() { for {} }", "limit of 1s")
}

func TestEachLessonEndsAsItsTextSays(t *testing.T) {
	const clean, floats = "Nothing is lost, and no garbage survives.", "Nothing is lost. Garbage that survives this cycle: "
	lost := func(name string) string { return "Lost: " + name + ", freed while still reachable." }
	want := [][2]string{
		{lost("c"), clean}, {lost("y"), clean}, {floats + "c.", clean}, {floats + "c.", clean},
		{clean, lost("kid")}, {clean, lost("c")}, {floats + "dead, more.", clean},
	}
	for i, l := range lessons() {
		for j, v := range l.Variants {
			if must(t, v.play(catalogue.BuiltIn())); v.Story.Outcome != want[i][j] {
				t.Errorf("%s, %s: %s", l.Title, v.Label, v.Story.Outcome)
			}
		}
	}
}

func TestMapShowsWhatMostOfACellIs(t *testing.T) {
	blocks := make([]gc.Block, 9)
	blocks[0] = gc.Block{Young: gc.Lines{0b11}, Mature: gc.Lines{0b11_11_00}, Marked: gc.Lines{0b11_00_00}}
	blocks[7].Large[7] = 3 << 62
	m := newHeapMap(blocks)
	if m.LinesPerCell != 2 || m.Cells != "ymk"+strings.Repeat(".", maxCells-4)+"l" || m.Lines != [5]int{2, 2, 2, 2, 8*512 - 8} {
		t.Fatalf("%+v", m)
	}
}

func TestPageKnowsTheKindsOfEvent(t *testing.T) {
	if gc.EventPause != 1 || gc.EventMajor != 3 || gc.EventMarker != 4 {
		t.Fatal("web/record.js has the old numbers")
	}
}

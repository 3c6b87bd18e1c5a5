// Command service counts words over HTTP, in a pool of guests that it does not trust.
//
//	go run ./examples/service
//	curl -d 'to be or not to be' localhost:8080/count/hamlet
//	curl -d 'spin!' localhost:8080/count/hamlet
//	curl localhost:8080/debug/vars
package main

import (
	"context"
	_ "embed"
	"errors"
	"expvar"
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"time"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
)

//go:generate go run ../../cmd/wasmgc build guest/guest.go -o guest.wasm

//go:embed guest.wasm
var guest []byte

func main() {
	address := flag.String("listen", "localhost:8080", "the `address` to serve on")
	size := flag.Int("guests", 8, "the `number` of guests in the pool")
	deadline := flag.Duration("deadline", 250*time.Millisecond, "how long a request may take")
	flag.Parse()

	handler, err := newHandler(wazero.NewRuntime(context.Background()), *size, *deadline)
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("serving on %s", *address)
	log.Fatal((&http.Server{Addr: *address, Handler: handler, ReadTimeout: 10 * time.Second}).ListenAndServe())
}

func newHandler(runtime wazero.Runtime, size int, deadline time.Duration) (http.Handler, error) {
	if size < 1 {
		return nil, errors.New("the pool needs at least one guest")
	}
	module, err := host.Compile(context.Background(), runtime, guest, host.Config{MaxMemory: 16 << 20, OnEvent: record})
	if err != nil {
		return nil, err
	}
	guests := newPool(module, size)
	mux := http.NewServeMux()
	mux.Handle("GET /debug/vars", expvar.Handler())
	mux.HandleFunc("POST /count/{key}", func(w http.ResponseWriter, r *http.Request) {
		text, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 1<<20))
		if err != nil {
			http.Error(w, "the text must be whole, and 1 MiB at most", http.StatusBadRequest)
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), deadline)
		defer cancel()
		switch results, err := guests.call(ctx, r.PathValue("key"), "count", text); {
		case errors.Is(err, context.DeadlineExceeded):
			http.Error(w, "the guest took too long", http.StatusGatewayTimeout)
		case errors.Is(err, gc.ErrOutOfMemory):
			http.Error(w, "the guest ran out of memory", http.StatusInsufficientStorage)
		case err != nil:
			log.Printf("the guest failed: %q", err)
			http.Error(w, "the guest failed", http.StatusInternalServerError)
		default:
			fmt.Fprintln(w, results[0], "different words")
		}
	})
	return mux, nil
}
